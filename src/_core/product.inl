struct AddSink {
    double* out;
    size_t step, end;

    HMC_INLINE void operator()(const Tile& tile, size_t row, size_t rows, size_t column) const {
        for (size_t r = 0; r < rows; ++r)
            for (size_t j = 0; j < strip_width && column + j < end; j += lanes) {
                double* place = out + (row + r) * step + column + j;
                const size_t count = end - column - j;
                store_some(place, load_some(place, count) + load(tile.values[r] + j), count);
            }
    }
};

// out += left * right, for some columns. The rows of both `right` and `out` lie `step` apart.
HMC_FN void add_piece(const Features& left, const double* right, size_t columns, size_t step, double* panels,
                      double* out) {
    const Field field{panels, columns, left.dimension, nullptr, nullptr};
    const size_t padded = ceil_div(columns, panel) * panel;
    for (size_t t = 0; t <= field.terms; ++t)
        for (size_t j = 0; j < padded; j += lanes) {
            const V value = t > 0 && j < columns ? load_some(right + (t - 1) * step + j, columns - j) : splat(0);
            store(const_cast<double*>(field.at(j)) + t * panel, value);
        }
    AddSink sink{out, step, columns};
    sweep(left, 0, left.rows, field, 0, columns, sink);
}
