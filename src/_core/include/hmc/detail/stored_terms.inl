// The table's columns at the point.
HMC_INLINE void weigh_all(const Stencil& stencil, const Table& table, double* out) {
    if (table.columns < lanes) return store_partial(out, weigh(stencil, table, 0, table.columns), table.columns);
    for (size_t c = 0; c < table.columns; c += lanes) {
        const size_t at = std::min(c, table.columns - lanes);  // the last vector overlaps the one before
        store(out + at, weigh(stencil, table, at, lanes));
    }
}

HMC_INLINE double dot(const double* a, const double* b, size_t count) {
    V even = splat(0), odd = splat(0);
    size_t t = 0;
    for (; t + 2 * lanes <= count; t += 2 * lanes) {
        even = mul_add(load(a + t), load(b + t), even);
        odd = mul_add(load(a + t + lanes), load(b + t + lanes), odd);
    }
    double sum = 0;
    for (; t < count; ++t) sum += a[t] * b[t];
    even += odd;
    for (size_t lane = 0; lane < lanes; ++lane) sum += even[lane];
    return sum;
}

// The base less the shift, Eq. (21).
HMC_INLINE double shifted_base(const Features& features, const double* terms) {
    return features.centre ? terms[0] - dot(features.centre, terms + 1, features.terms()) : terms[0];
}

// Eqs. (22), (24) and (27), for some rows of terms and the next N vectors of replicas in a panel.
template <int form, size_t Rows, size_t N>
HMC_INLINE void displaced(const double* const* terms, const double* bases, const double* draws, size_t dimension,
                          double (*out)[panel], size_t offset) {
    V sum[Rows][N];
#pragma GCC unroll 4
    for (size_t row = 0; row < Rows; ++row) HMC_EACH(k) sum[row][k] = splat(bases[row]);
    for (size_t i = 1; i <= dimension; ++i, draws += panel)
#pragma GCC unroll 4
        for (size_t row = 0; row < Rows; ++row) {
            const V a = splat(terms[row][i]), b = splat(form == form_linear ? 0 : terms[row][dimension + i]);
            HMC_EACH(k) {
                const V r = load(draws + offset + k * lanes);
                const V slope = form == form_linear ? a : form == form_quadratic ? mul_add(b, r, a) : r > 0 ? a : -b;
                sum[row][k] = mul_add(r, slope, sum[row][k]);
            }
        }
#pragma GCC unroll 4
    for (size_t row = 0; row < Rows; ++row) HMC_EACH(k) store(out[row] + offset + k * lanes, sum[row][k]);
}

template <size_t Rows>
HMC_INLINE void displaced_panel(const Features& features, const double* const* terms, const double* bases,
                                const double* draws, double (*out)[panel]) {
    constexpr size_t N = std::min(8 / Rows, panel / lanes);
    const size_t dimension = features.dimension;
    for (size_t offset = 0; offset < panel; offset += N * lanes)
        if (features.form == form_linear) displaced<form_linear, Rows, N>(terms, bases, draws, dimension, out, offset);
        else if (features.form == form_split)
            displaced<form_split, Rows, N>(terms, bases, draws, dimension, out, offset);
        else displaced<form_quadratic, Rows, N>(terms, bases, draws, dimension, out, offset);
}

// Of the panel that holds `row` of the draws, the values that a run up to `end` wants. Returns how many they are.
HMC_INLINE size_t keep(const double* values, size_t row, size_t end, double floor, double* out) {
    const size_t skip = row % panel, count = std::min(panel - skip, end - row);
    if (count == panel)
        for (size_t k = 0; k < panel; k += lanes) store(out + k, max(splat(floor), load(values + k)));
    else
        for (size_t k = 0; k < count; ++k) out[k] = std::max(values[skip + k], floor);
    return count;
}
