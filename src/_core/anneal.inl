// The weighted squared residuals of the width, the skewness and the kurtosis, after `in` has taken the place of `out`.
// `moved` gets the means of the four powers.
HMC_FN double shape_cost(const SubsetCost& cost, size_t n, const float* __restrict means, const float* __restrict in,
                         const float* __restrict out, float* __restrict moved, float* __restrict squares) {
    const size_t p = cost.points;
    const float share = 1.0f / n, unbiased = n / (n - 1.0f);
    const float* __restrict wanted = cost.wanted, * __restrict weights = cost.weights;
#pragma GCC ivdep
    for (size_t j = 0; j < p; ++j) {
        const float a = in[j], b = out[j], a2 = a * a, b2 = b * b;
        const float m1 = means[j] + (a - b) * share, m2 = means[p + j] + (a2 - b2) * share;
        const float m3 = means[2 * p + j] + (a2 * a - b2 * b) * share;
        const float m4 = means[3 * p + j] + (a2 * a2 - b2 * b2) * share;
        moved[j] = m1, moved[p + j] = m2, moved[2 * p + j] = m3, moved[3 * p + j] = m4;
        const float square = m1 * m1, variance = std::fabs(m2 - square) * unbiased + 1e-8f;
        const float width = std::sqrt(variance), inverse = 1.0f / (variance * variance);
        const float skewness = (m3 - m1 * (3 * m2 - 2 * square)) * inverse * width;
        const float kurtosis = (m4 - m1 * (4 * m3 - m1 * (6 * m2 - 3 * square))) * inverse;
        const float d1 = (width - wanted[j]) * weights[j], d2 = (skewness - wanted[p + j]) * weights[p + j];
        const float d3 = (kurtosis - wanted[2 * p + j]) * weights[2 * p + j];
        squares[j] = d1 * d1 + d2 * d2 + d3 * d3;
    }
    float parts[8] = {};
    for (size_t j = 0; j < p; j += 8)
        for (size_t k = 0; k < 8; ++k) parts[k] += squares[j + k];
    double sum = 0;
    for (const float part : parts) sum += part;
    return sum;
}

HMC_FN void anneal(const SubsetCost& cost, const Swaps& swaps, std::int64_t* subset, size_t n) {
    const size_t p = cost.points, count = cost.replicas;
    std::vector<float> means(4 * p), moved(4 * p), squares(p), nothing(p);
    std::vector<double> pulls(cost.singles, cost.singles + count);
    std::vector<char> taken(count);
    double shape = 0;
    for (size_t place = 0; place < n; ++place) {
        const size_t member = subset[place];
        shape = shape_cost(cost, n, means.data(), cost.z + member * p, nothing.data(), moved.data(), squares.data());
        means.swap(moved), taken[member] = true;
        for (size_t r = 0; r < count; ++r) pulls[r] += cost.pairs[member * count + r];
    }
    for (size_t step = 0; step < swaps.count; ++step) {
        const size_t in = swaps.candidates[step], out = subset[swaps.places[step]];
        if (taken[in]) continue;
        const double *row_in = cost.pairs + in * count, *row_out = cost.pairs + out * count;
        const double change = 2 * (pulls[in] - pulls[out] - row_out[in]) + (row_in[in] + row_out[out]);
        if (change > swaps.limits[step] + 0.1 * shape) continue;
        const double after =
            shape_cost(cost, n, means.data(), cost.z + in * p, cost.z + out * p, moved.data(), squares.data());
        if (!(change + (after - shape) < swaps.limits[step])) continue;
        means.swap(moved), shape = after, subset[swaps.places[step]] = in, taken[in] = true, taken[out] = false;
        for (size_t r = 0; r < count; ++r) pulls[r] += row_in[r] - row_out[r];
    }
}
