// One point's values in up to `lanes` columns. Two sums halve the chain of dependent additions.
HMC_INLINE V weigh(const Stencil& stencil, const Table& table, size_t column, size_t count) {
    const double* values = table.values + column;
    const size_t row_step = table.row_step;
    V even = splat(0), odd = splat(0);
#pragma GCC unroll 8
    for (int i = 0; i < 16; i += 2) {
        even = mul_add(splat(stencil.weight[i]), load_partial(values + stencil.row[i] * row_step, count), even);
        odd = mul_add(splat(stencil.weight[i + 1]), load_partial(values + stencil.row[i + 1] * row_step, count), odd);
    }
    return max(splat(table.floor), even + odd);
}
