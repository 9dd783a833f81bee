// One plane at a point on the grid, for `count` of a block's members from its member `skip` on.
// Extrapolation magnifies errors, so it asks for `all_digits`.
HMC_FN void run_values(const Block& block, size_t plane, const Stencil& stencil, size_t skip, size_t count,
                       double floor, bool all_digits, double* out) {
    const double* values = block.plane(plane);
    if (!block.draws && block.width > 1) return weigh_all(stencil, {values + skip, block.width, count, floor}, out);
    if (!block.draws) return (void)std::fill_n(out, count, weigh(stencil, {values, 1, 1, floor}, 0, 1)[0]);
    size_t row = block.first_draw + skip;
    const size_t end = row + count;
    if (block.linked) return linked_run(block, values, stencil, row, end, floor, all_digits, out);
    // Interpolation and displacement are both linear, so only the terms need interpolating.
    auto* terms = static_cast<double*>(__builtin_alloca(block.width * sizeof(double)));
    terms[0] = 0;  // GCC cannot see that there is always a column
    weigh_all(stencil, {values, block.width, block.width, -HUGE_VAL}, terms);
    const double base = shifted_base(block.draws->features, terms);
    for (; row < end; row += count, out += count) {
        alignas(64) double d[1][panel];
        displaced_panel<1>(block.draws->features, &terms, &base, block.draws->at(row - row % panel), d);
        count = keep(d[0], row, end, floor, out);
    }
}

// One member of a block at up to 16 knots.
HMC_FN void knot_values(const Block& block, size_t plane, const std::int64_t* rows, size_t count, size_t skip,
                        double* out) {
    const double* values = block.plane(plane);
    if (!block.draws) {
        for (size_t i = 0; i < count; ++i) out[i] = values[rows[i] * block.width + (block.width > 1 ? skip : 0)];
        return;
    }
    for (size_t i = 0; i < count; ++i)
        for (size_t t = 0; t < block.width; t += 8) __builtin_prefetch(values + rows[i] * block.width + t);
    Features own = block.draws->features;
    const size_t terms = own.terms();
    auto* factors = static_cast<double*>(__builtin_alloca((terms + own.dimension) * sizeof(double)));
    const double* draws = block.draws->at(block.first_draw + skip);
    for (size_t i = 0; i < own.dimension; ++i) factors[terms + i] = draws[i * panel];
    own.draws = factors + terms, own.scale = 1;
    own.fill(0, factors, 1);
    double d[16] = {}, links[16] = {};
    for (size_t i = 0; i < count; ++i) {
        const double* knot = values + rows[i] * block.width;
        d[i] = knot[0] + dot(factors, knot + 1, terms);
        if (block.linked) links[i] = knot[1 + terms];
    }
    for (size_t i = 0; block.linked && i < count; i += lanes) store(d + i, with_link(load(d + i), load(links + i)));
    for (size_t i = 0; i < count; ++i) out[i] = block.linked ? d[i] * values[rows[i] * block.width + 2 + terms] : d[i];
}
