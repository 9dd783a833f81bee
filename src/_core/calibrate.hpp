// How far the replicas' one-sided deviations are from their targets, and the gradient of that by the features.
#pragma once

#include <vector>

#include "product.hpp"

namespace hmc::detail {

struct ErrorTargets {
    const double *up, *down;  // one for each column, padded to whole panels
    double sharpness, tolerance, tail_weight;
};

inline constexpr size_t calibration_width = 4 * panel;             // the columns of one task
inline constexpr size_t calibration_step = calibration_width + 8;  // a power of two would crowd a few sets of the cache

}  // namespace hmc::detail

#define HMC_LOOPS "calibrate.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

// The columns go in a fixed number of groups, whose gradients are added in order. So threads change no bit.
inline void calibration_residuals(const Features& features, const TermTable& term_table, const ErrorTargets& targets,
                                  double* residuals, double* gradient, int threads) {
    const size_t tasks = ceil_div(term_table.columns, calibration_width), per_group = ceil_div(tasks, 8);
    const size_t groups = ceil_div(tasks, per_group), size = features.rows * term_table.terms;
    std::vector<double> parts(groups * size);
    threads = threads_for(2.0 * size * term_table.columns, threads);
    parallel_for(tasks, per_group, threads, [&](size_t first, size_t last) {
        HMC_DISPATCH(calibrate_columns(features, term_table, targets, first * calibration_width,
                                       std::min(term_table.columns, last * calibration_width), residuals,
                                       &parts[first / per_group * size]));
    });
    std::fill_n(gradient, size, 0.0);
    for (size_t group = 0; group < groups; ++group)
        for (size_t i = 0; i < size; ++i) gradient[i] += parts[group * size + i];
}

}  // namespace hmc::detail
