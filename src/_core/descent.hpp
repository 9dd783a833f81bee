// The direction of a step of L-BFGS. Recorded seeds depend on every bit, so sums are in the twin's order.
#pragma once

#include <vector>

#include "hmc/detail/model.hpp"
#include "hmc/detail/simd.hpp"

#define HMC_LOOPS "descent.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

inline void descend(const std::vector<const double*>& steps, const std::vector<const double*>& changes,
                    double* direction, size_t size) {
    HMC_DISPATCH(descend(steps, changes, direction, size));
}

}  // namespace hmc::detail
