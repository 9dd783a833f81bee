// The direction of a step of L-BFGS. Recorded seeds depend on every bit, so sums are in the twin's order.
#pragma once

#include <cstddef>
#include <vector>

namespace hmc::detail {

using std::size_t;

// Long sums are halved, and short ones go into eight interleaved parts, as in NumPy's pairwise summation.
inline double pairwise_dot(const double* a, const double* b, size_t size) {
    if (size > 128) {
        const size_t half = size / 16 * 8;
        return pairwise_dot(a, b, half) + pairwise_dot(a + half, b + half, size - half);
    }
    typedef double Two __attribute__((vector_size(16), aligned(8), may_alias));
    Two parts[4] = {};
    size_t i = 0;
    for (; i + 8 <= size; i += 8)
        for (size_t k = 0; k < 4; ++k) parts[k] += ((const Two*)(a + i))[k] * ((const Two*)(b + i))[k];
    const auto both = [&](size_t k) { return parts[k][0] + parts[k][1]; };
    double sum = (both(0) + both(1)) + (both(2) + both(3));
    for (; i < size; ++i) sum += a[i] * b[i];
    return sum;
}

inline void descend(const std::vector<const double*>& steps, const std::vector<const double*>& changes,
                    double* __restrict direction, size_t size) {
    const auto add = [&](double factor, const double* other) {
        for (size_t i = 0; i < size; ++i) direction[i] += factor * other[i];
    };
    if (steps.empty()) return;
    std::vector<double> curvatures(steps.size()), alphas(steps.size());
    for (size_t k = steps.size(); k-- > 0;) {
        curvatures[k] = pairwise_dot(steps[k], changes[k], size);
        alphas[k] = pairwise_dot(steps[k], direction, size) / curvatures[k];
        add(-alphas[k], changes[k]);
    }
    const double scale = curvatures.back() / pairwise_dot(changes.back(), changes.back(), size);
    for (size_t i = 0; i < size; ++i) direction[i] *= scale;
    for (size_t k = 0; k < steps.size(); ++k)
        add(alphas[k] - pairwise_dot(changes[k], direction, size) / curvatures[k], steps[k]);
}

}  // namespace hmc::detail
