// Values off the grid, by the MSTW extrapolation (arXiv:0901.0002), which is LHAPDF's "continuation".
#pragma once

#include "mesh.hpp"

namespace hmc::detail {

// A point that misses the grid by this, relatively, is a rounding error and counts as inside.
inline constexpr double edge_tolerance = 1e-12;

// Where a point lies. Nothing continues a grid beyond its last x.
class Place {
public:
    const double* log_x_knots;  // of the patch that serves the point
    double log_x, log_q2, log_q2_max;
    bool small_x, large_x, small_q, large_q;

    Place(const Mesh& mesh, double x, double q2) : log_x(std::log(x)), log_q2(std::log(q2)) {
        const Patch &own = mesh.patches[patch_at(mesh, q2)], &last = mesh.patches[mesh.count - 1];
        log_x_knots = mesh.log_x + own.x_start;
        log_q2_max = mesh.log_q2[last.q_start + last.q_count - 1];
        small_x = log_x < log_x_knots[0] - edge_tolerance;
        large_x = log_x > log_x_knots[own.x_count - 1] + edge_tolerance;
        small_q = log_q2 < mesh.log_q2[0] - edge_tolerance;
        large_q = log_q2 > log_q2_max + edge_tolerance;
    }

    bool is_outside() const { return small_x || large_x || small_q || large_q; }
};

inline bool can_be_continued(const Mesh& mesh) {
    const auto is_thin = [](const Patch& patch) { return patch.x_count < 2 || patch.q_count < 2; };
    return std::none_of(mesh.patches, mesh.patches + mesh.count, is_thin);
}

// From the values at the edge to those at `steps` times the way to the next knot, straight in the logarithm of the
// variable: ln f where f is safely positive, and otherwise f.
inline void continue_line(double steps, const double* inner, double* values, size_t count) {
    for (size_t k = 0; k < count; ++k)
        values[k] = values[k] > 1e-3 && inner[k] > 1e-3 ? values[k] * std::pow(inner[k] / values[k], steps)
                                                        : values[k] + steps * (inner[k] - values[k]);
}

// inside(x, q2, out) gives `count` unclipped values, and takes a point off the grid for the nearest on it.
// `scratch` has room for three times as many. The three steps are nested: large Q, small x, small Q.
template <class Inside>
void continued(const Mesh& mesh, const Place& place, double x, double q2, const Inside& inside, size_t count,
               double* out, double* scratch) {
    const auto to_large_q = [&](double own_x, double own_q2, double* values) {
        inside(own_x, own_q2, values);
        if (!place.large_q) return;
        const Patch& last = mesh.patches[mesh.count - 1];
        const double inner = mesh.log_q2[last.q_start + last.q_count - 2];
        inside(own_x, std::max(std::exp(inner), mesh.lowest_q2[mesh.count - 1]), scratch);
        continue_line((place.log_q2 - place.log_q2_max) / (inner - place.log_q2_max), scratch, values, count);
    };
    const auto to_small_x = [&](double own_q2, double* values) {
        to_large_q(x, own_q2, values);
        if (!place.small_x) return;
        const double* knots = place.log_x_knots;
        to_large_q(std::exp(knots[1]), own_q2, scratch + count);
        continue_line((place.log_x - knots[0]) / (knots[1] - knots[0]), scratch + count, values, count);
    };
    const double q2_min = mesh.lowest_q2[0], ratio = q2 / q2_min;
    to_small_x(std::max(q2, q2_min), out);
    if (!place.small_q) return;
    // f falls as a power of Q^2, which moves from its value at the edge to 1 as Q^2 goes to zero.
    double* above = scratch + 2 * count;
    to_small_x(1.01 * q2_min, above);
    for (size_t k = 0; k < count; ++k) {
        const double power = std::abs(out[k]) >= 1e-5 ? std::max(-2.5, (above[k] - out[k]) / out[k] / 0.01) : 1.0;
        out[k] *= std::pow(ratio, power * ratio + 1 - ratio);
    }
}

// The first knot of a table of alpha_s that lies above its lowest.
inline size_t second_knot(const Mesh& mesh, size_t knots) {
    size_t second = 1;
    while (second + 1 < knots && mesh.log_q2[second] <= mesh.log_q2[0]) ++second;
    return second;
}

// Below its table, alpha_s goes on as this power of Q^2.
inline double coupling_power(const Mesh& mesh, size_t second, double at_first, double at_second) {
    return std::log(at_second / at_first) / (mesh.log_q2[second] - mesh.log_q2[0]);
}

}  // namespace hmc::detail
