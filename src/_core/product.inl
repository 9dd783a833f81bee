struct AddSink {
    double* out;
    size_t step, end;

    HMC_INLINE void operator()(const Tile& tile, size_t row, size_t rows, size_t column) const {
        for (size_t r = 0; r < rows; ++r)
            for (size_t j = 0; j < strip_width && column + j < end; j += lanes) {
                double* place = out + (row + r) * step + column + j;
                const size_t count = end - column - j;
                store_partial(place, load_partial(place, count) + load(tile.values[r] + j), count);
            }
    }
};

// out += left * right, for some columns. The rows of both `right` and `out` lie `step` apart.
HMC_FN void add_piece(const Features& left, const double* right, size_t columns, size_t step, double* panels,
                      double* out) {
    const TermTable term_table{panels, columns, left.dimension, nullptr, nullptr};
    const size_t padded = ceil_div(columns, panel) * panel;
    for (size_t t = 0; t <= term_table.terms; ++t)
        for (size_t j = 0; j < padded; j += lanes) {
            const V value = t > 0 && j < columns ? load_partial(right + (t - 1) * step + j, columns - j) : splat(0);
            store(const_cast<double*>(term_table.at(j)) + t * panel, value);
        }
    AddSink sink{out, step, columns};
    sweep(left, 0, left.rows, term_table, 0, columns, sink);
}

// For N vectors of columns, the last of which has `count` lanes.
template <size_t N>
HMC_INLINE void sum_pair(const double* a, const double* b, size_t sums, size_t columns, size_t count, double* out) {
    V total[N] = {};
    for (size_t r = 0; r < sums; ++r, a += columns, b += columns)
        HMC_EACH(k)
        total[k] = mul_add(load_partial(a + k * lanes, count), load_partial(b + k * lanes, count), total[k]);
    HMC_EACH(k) store_partial(out + k * lanes, total[k], count);
}

HMC_FN void pair_sums(const double* a, size_t a_rows, const double* b, size_t b_rows, size_t sums, size_t columns,
                      double* out) {
    for (size_t j = 0; j < a_rows; ++j)
        for (size_t i = 0; i < b_rows; ++i, out += columns) {
            const double *own = a + j * sums * columns, *other = b + i * sums * columns;
            size_t k = 0;
            for (; k + 4 * lanes <= columns; k += 4 * lanes)
                sum_pair<4>(own + k, other + k, sums, columns, lanes, out + k);
            for (; k < columns; k += lanes) sum_pair<1>(own + k, other + k, sums, columns, columns - k, out + k);
        }
}
