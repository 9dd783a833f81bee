// Annealing a subset of replicas. Nothing is fused and sums are in the twin's order, so every processor walks alike.
#pragma once

#include <vector>

#include "hmc/detail/model.hpp"
#include "hmc/detail/simd.hpp"

namespace hmc::detail {

// See SubsetCost in arrays.py. The points are a whole number of groups of eight.
struct SubsetCost {
    const double *pairs, *singles;
    const float *z, *wanted, *weights;
    size_t replicas, points;
};

struct Swaps {
    const std::int64_t *places, *candidates;
    const double* limits;
    size_t count;
};

}  // namespace hmc::detail

#define HMC_LOOPS "anneal.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

inline void anneal(const SubsetCost& cost, const Swaps& swaps, std::int64_t* subset, size_t n) {
    HMC_DISPATCH(anneal(cost, swaps, subset, n));
}

}  // namespace hmc::detail
