// From values on the Hessian members to the coefficients of the Taylor expansion.
#pragma once

#include "model.hpp"
#include "parallel.hpp"
#include "simd.hpp"

namespace hmc::detail {

enum Space : int {
    space_linear,      // X = f
    space_log,         // X = ln f; all values must be positive
    space_guarded,     // X = ln f where that is sound, else the guard; zero where f0 <= 0
    space_observable,  // as guarded, on |f|, in columns of one sign; linear in the others
};

// ln f counts as unsound past either limit: on the largest |b| scale^2, and on the variance of ln f.
inline constexpr double curvature_limit = 0.15, variance_limit = 1.0;

// Where the smooth recipe's lambda and kappa start to rise with `low` and with `size`, and the range of `size`
// that they rise over.
struct Onset {
    double low_start, size_start, size_width;
};
inline constexpr Onset link_onset{0.15, 0.3, 1.2}, power_onset{0.5, 0.6, 1.0};
inline constexpr double smallest_power = 0x1p-10;  // a smaller one counts as 0, since dividing by it would cost digits

struct Hessian {
    const double* values;
    size_t member_step, column_step;
    size_t dimension;
    bool pairs;    // two members for each eigenvector, or one
    double floor;  // smaller values are raised to this
    int form, space;
    double scale;
    const std::int64_t* chosen = nullptr;  // the columns to expand, in rising order; null for all
    bool smooth = false;                   // the guard sets in gradually, not at a threshold

    size_t terms() const { return form == form_linear ? dimension : 2 * dimension; }
};

}  // namespace hmc::detail

#define HMC_LOOPS "expand.inl"
#include "each_isa.inc"

namespace hmc::detail {

// Fills the arrays of a TermTable. `link` and `amplitude` are unused in the linear space.
inline void expand(const Hessian& hessian, size_t columns, double* panels, double* link, double* amplitude,
                   int threads) {
    const size_t rows = 1 + hessian.terms();
    parallel_for(columns, 128 * panel, threads, [&](size_t begin, size_t end) {
        for (size_t j = begin; j < end; j += panel)
            HMC_DISPATCH(
                expand(hessian, j, std::min(panel, end - j), panel, panels + j * rows, link + j, amplitude + j));
    });
}

}  // namespace hmc::detail
