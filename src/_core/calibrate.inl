// The miss of one vector of columns. `y` holds the replicas' values and gets the miss's derivatives by them.
// `relative` marks the columns that are rescaled to their mean, not shifted. The twin has the formulas.
HMC_INLINE V column_residual(double* y, size_t rows, U relative, V up, V down, const ErrorTargets& targets) {
    constexpr size_t step = calibration_step;
    constexpr double tiny = 1e-12;
    const V zero = splat(0), one = splat(1);
    const double share = 1.0 / rows;
    V mean = zero;
    for (size_t r = 0; r < rows; ++r) mean += load(y + r * step);
    mean *= share;
    const V unit = sqrt(up * down), factor = 1 / (relative ? mean * unit : unit);

    V above = zero, below = zero, sign = zero, fourth = zero;
    for (size_t r = 0; r < rows; ++r) {
        const V e = (load(y + r * step) - mean) * factor, square = e * e;
        const V t = max(-one, min(one, targets.sharpness * e));
        store(y + r * step, e);
        above += e > 0 ? square : zero;
        below += e > 0 ? zero : square;
        sign += t * (3 - t * t);
        fourth += square * square;
    }
    above = above * share + tiny, below = below * share + tiny;
    const V high = 0.5 + sign * (share * (0.25 - tiny)), low = 1 - high;
    const V miss_up = 0.5 * log(above * down / (high * up)), miss_down = 0.5 * log(below * up / (low * down));
    const V root_up = sqrt(miss_up * miss_up + targets.tolerance * targets.tolerance);
    const V root_down = sqrt(miss_down * miss_down + targets.tolerance * targets.tolerance);
    const V variance = above + below, kurtosis = fourth * share / (variance * variance);
    const V excess = max(kurtosis - 3, zero), root_tail = sqrt(1 + excess * excess);

    const V by_up = miss_up / root_up * share, by_down = miss_down / root_down * share;
    const V by_tail = 4 * targets.tail_weight * share * excess / (root_tail * variance);
    const V linear_up = by_up / above - by_tail * kurtosis, linear_down = by_down / below - by_tail * kurtosis;
    const V cubic = by_tail / variance, by_sign = 0.375 * targets.sharpness * (by_down / low - by_up / high);
    const V lever = relative ? unit : zero;
    V by_mean = zero;
    for (size_t r = 0; r < rows; ++r) {
        const V e = load(y + r * step), t = max(-one, min(one, targets.sharpness * e));
        const V slope = e * ((e > 0 ? linear_up : linear_down) + cubic * e * e) + by_sign * (1 - t * t);
        store(y + r * step, slope);
        by_mean += slope * (1 + lever * e);
    }
    by_mean *= share;
    for (size_t r = 0; r < rows; ++r) store(y + r * step, (load(y + r * step) - by_mean) * factor);
    return root_up + root_down + targets.tail_weight * (root_tail - 1);
}

// The same for columns with links. `d` holds the displacements and gets the derivatives; `y` is a buffer like it.
HMC_INLINE V linked_residual(double* d, double* y, size_t rows, V link, V up, V down, const ErrorTargets& targets) {
    constexpr size_t step = calibration_step;
    const U linked = (U)(link != link_none);
    const V softness = linked ? link - link_exp : splat(0);
    for (size_t r = 0; r < rows; ++r) store(y + r * step, load(d + r * step));
    for (size_t r = 0; r < rows; ++r) store(d + r * step, with_link(load(d + r * step), link));
    const bool soft = any((U)(softness > 0));
    for (size_t r = 0; r < rows; ++r) {
        const V u = softness * load(y + r * step), value = linked ? load(d + r * step) : splat(1);
        store(y + r * step, soft ? value / sqrt(1 + u * u) : value);
    }
    const V residual = column_residual(d, rows, linked, up, down, targets);
    for (size_t r = 0; r < rows; ++r) store(d + r * step, load(d + r * step) * load(y + r * step));
    return residual;
}

// Fills residuals[begin, end) and adds these columns' part to the gradient (rows, terms).
HMC_FN void calibrate_columns(const Features& features, const TermTable& term_table, const ErrorTargets& targets,
                              size_t begin, size_t end, double* residuals, double* gradient) {
    constexpr size_t width = calibration_step;
    const size_t rows = features.rows, terms = term_table.terms;
    const TermTable unlinked{term_table.panels, term_table.columns, terms, nullptr, nullptr};
    AlignedBuffer values(rows * width), spare(term_table.link ? rows * width : 0);
    const size_t transposed_size = ceil_div(terms, panel) * (1 + width) * panel;
    AlignedBuffer transposed(transposed_size);
    double* d = values.data();
    std::fill_n(d, rows * width, 0.0);
    std::fill_n(transposed.data(), transposed_size, 0.0);
    for (size_t first = begin; first < end; first += calibration_width) {
        const size_t count = std::min(calibration_width, end - first);
        displace(features, 0, rows, unlinked, first, first + count, d, width);
        for (size_t j = 0; j < count; j += lanes) {
            const V up = load(targets.up + first + j), down = load(targets.down + first + j);
            const V residual = term_table.link ? linked_residual(d + j, spare.data() + j, rows,
                                                                 load(term_table.link + first + j), up, down, targets)
                                               : column_residual(d + j, rows, U{}, up, down, targets);
            store_partial(residuals + first + j, residual, count - j);
        }
        for (size_t r = 0; r < rows; ++r) std::fill(d + r * width + count, d + (r + 1) * width, 0.0);
        const TermTable backward{transposed.data(), terms, width, nullptr, nullptr};
        for (size_t t = 0; t < terms; ++t) {
            double* column = const_cast<double*>(backward.at(t));
            for (size_t j = 0; j < count; ++j) column[(1 + j) * panel] = term_table.at(first + j)[(1 + t) * panel];
        }
        AddSink sink{gradient, terms, terms};
        sweep(Features{d, rows, width, form_linear, 1.0, nullptr}, 0, rows, backward, 0, terms, sink);
    }
}
