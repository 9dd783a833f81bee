// Long sums are halved, and short ones go into eight interleaved parts, as in NumPy's pairwise summation.
HMC_FN double pairwise_dot(const double* a, const double* b, size_t size) {
    if (size > 128) {
        const size_t half = size / 16 * 8;
        return pairwise_dot(a, b, half) + pairwise_dot(a + half, b + half, size - half);
    }
    V parts[8 / lanes] = {};
    size_t i = 0;
    for (; i + 8 <= size; i += 8)
        for (size_t k = 0; k < 8 / lanes; ++k) parts[k] += load(a + i + k * lanes) * load(b + i + k * lanes);
    double part[8];
    std::memcpy(part, parts, sizeof part);
    double sum = ((part[0] + part[1]) + (part[2] + part[3])) + ((part[4] + part[5]) + (part[6] + part[7]));
    for (; i < size; ++i) sum += a[i] * b[i];
    return sum;
}

HMC_INLINE void add_multiple(double* __restrict to, double factor, const double* other, size_t size) {
    for (size_t i = 0; i < size; ++i) to[i] += factor * other[i];
}

HMC_FN void descend(const std::vector<const double*>& steps, const std::vector<const double*>& changes,
                    double* __restrict direction, size_t size) {
    if (steps.empty()) return;
    std::vector<double> curvatures(steps.size()), alphas(steps.size());
    for (size_t k = steps.size(); k-- > 0;) {
        curvatures[k] = pairwise_dot(steps[k], changes[k], size);
        alphas[k] = pairwise_dot(steps[k], direction, size) / curvatures[k];
        add_multiple(direction, -alphas[k], changes[k], size);
    }
    const double scale = curvatures.back() / pairwise_dot(changes.back(), changes.back(), size);
    for (size_t i = 0; i < size; ++i) direction[i] *= scale;
    for (size_t k = 0; k < steps.size(); ++k)
        add_multiple(direction, alphas[k] - pairwise_dot(changes[k], direction, size) / curvatures[k], steps[k], size);
}
