// Adds `rows` vectors, `step` apart and `count` lanes long, to the sums at `column`.
HMC_INLINE void add_rows(const double* values, size_t step, size_t count, size_t row, size_t rows, const Sums& sums,
                         size_t column) {
    const V pivot = load(sums.pivot + column), zero = splat(0);
    V s[sum_count];
#pragma GCC unroll 8
    for (size_t i = 0; i < sum_count; ++i) s[i] = load(sums.table + i * sums.stride + column);
    for (size_t r = 0; r < rows; ++r) {
        const V w = splat(sums.weights ? sums.weights[row + r] : 1);
        const V d = load_partial(values + r * step, count) - pivot;
        const V up = max(zero, d), down = min(zero, d), wd = w * d;
        s[weight_up] = d > 0 ? s[weight_up] + w : s[weight_up];
        s[weight_down] = d < 0 ? s[weight_down] + w : s[weight_down];
        s[first_up] = mul_add(w, up, s[first_up]);
        s[first_down] = mul_add(w, down, s[first_down]);
        s[second_up] = mul_add(wd, up, s[second_up]);
        s[second_down] = mul_add(wd, down, s[second_down]);
        s[near_up] = d > 0 ? min(d, s[near_up]) : s[near_up];
        s[near_down] = d < 0 ? max(d, s[near_down]) : s[near_down];
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < sum_count; ++i) store(sums.table + i * sums.stride + column, s[i]);
}

HMC_FN void accumulate(const double* values, size_t rows, size_t step, size_t begin, size_t end, const Sums& sums) {
    for (size_t row = 0; row < rows; row += 8)
        for (size_t j = begin; j < end; j += lanes)
            add_rows(values + row * step + j, step, end - j, row, std::min<size_t>(8, rows - row), sums, j);
}

struct MomentSink {
    const Sums& sums;

    HMC_INLINE void operator()(const Tile& tile, size_t row, size_t rows, size_t column) const {
        for (size_t j = 0; j < strip_width; j += lanes)
            add_rows(tile.values[0] + j, strip_width, lanes, row, rows, sums, column + j);
    }
};

struct TotalSink {
    const Sums& sums;

    HMC_INLINE void operator()(const Tile& tile, size_t row, size_t rows, size_t column) const {
        for (size_t j = 0; j < strip_width; j += lanes) {
            const V pivot = load(sums.pivot + column + j);
            V total = load(sums.table + column + j);
            for (size_t r = 0; r < rows; ++r)
                total =
                    mul_add(splat(sums.weights ? sums.weights[row + r] : 1), load(tile.values[r] + j) - pivot, total);
            store(sums.table + column + j, total);
        }
    }
};

HMC_FN void accumulate_replicas(const Features& features, const TermTable& term_table, size_t begin, size_t end,
                                const Sums& sums, bool total_only) {
    TotalSink total{sums};
    MomentSink moments{sums};
    if (total_only) sweep(features, 0, features.rows, term_table, begin, end, total);
    else sweep(features, 0, features.rows, term_table, begin, end, moments);
}
