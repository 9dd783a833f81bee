// The table's columns at the point.
HMC_INLINE void weigh_all(const Stencil& stencil, const Table& table, double* out) {
    if (table.columns < lanes) return store_some(out, weigh(stencil, table, 0, table.columns), table.columns);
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

// total += weight * link(d), for a panel of replicas at one knot.
HMC_INLINE void add_linked(const double* d, double link, double weight, double* total) {
    constexpr size_t N = 4;
    for (size_t offset = 0; offset < panel; offset += N * lanes) {
        V y[N];
        HMC_EACH(k) y[k] = load(d + offset + k * lanes);
        if (link == link_guard) HMC_EACH(k) y[k] = soft_positive(y[k]);
        else if (link != link_none) {
            if (link != link_exp) {
                const double softness = link - link_exp, inverse = 1 / softness;
                V size[N];
                HMC_EACH(k) size[k] = softness * y[k];
                HMC_EACH(k) size[k] = abs(size[k]) + sqrt(mul_add(size[k], size[k], splat(1)));
                log_of_normal(size, splat(0));
                HMC_EACH(k) y[k] = inverse * (y[k] < 0 ? -size[k] : size[k]);
            }
            exp_each(y);
        }
        HMC_EACH(k) store(total + offset + k * lanes, mul_add(splat(weight), y[k], load(total + offset + k * lanes)));
    }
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

// A link is not linear, so it is applied at each knot.
HMC_INLINE void linked_run(const Block& block, const double* plane, const Stencil& stencil, size_t row, size_t end,
                           double floor, double* out) {
    constexpr size_t together = 4;
    const Features& features = block.draws->features;
    const double* terms[16];
    double bases[16] = {}, weights[16];
    size_t knots = 0;
    for (size_t i = 0; i < 16; ++i) {
        terms[i] = terms[knots] = plane + stencil.row[i] * block.width;
        bases[knots] = shifted_base(features, terms[knots]);
        weights[knots] = stencil.weight[i] * terms[knots][block.width - 1];
        knots += weights[knots] != 0;
    }
    for (size_t count; row < end; row += count, out += count) {
        alignas(64) double d[together][panel], total[panel] = {};
        const double* draws = block.draws->at(row - row % panel);
        for (size_t i = 0; i < knots; i += together) {
            displaced_panel<together>(features, terms + i, bases + i, draws, d);
            for (size_t j = i; j < std::min(knots, i + together); ++j)
                add_linked(d[j - i], terms[j][block.width - 2], weights[j], total);
        }
        count = keep(total, row, end, floor, out);
    }
}

// One plane at a point on the grid, for `count` of a block's members from its member `skip` on.
HMC_FN void run_values(const Block& block, size_t plane, const Stencil& stencil, size_t skip, size_t count,
                       double floor, double* out) {
    const double* values = block.plane(plane);
    if (!block.draws && block.width > 1) return weigh_all(stencil, {values + skip, block.width, count, floor}, out);
    if (!block.draws) return (void)std::fill_n(out, count, weigh(stencil, {values, 1, 1, floor}, 0, 1)[0]);
    size_t row = block.first_draw + skip;
    const size_t end = row + count;
    if (block.linked) return linked_run(block, values, stencil, row, end, floor, out);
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
    for (size_t i = 0; block.linked && i < count; i += lanes) apply_link(d + i, 1, lanes, load(links + i));
    for (size_t i = 0; i < count; ++i) out[i] = block.linked ? d[i] * values[rows[i] * block.width + 2 + terms] : d[i];
}
