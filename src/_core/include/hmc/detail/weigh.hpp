// The values at a point, from its stencil and a table with a row for each knot.
#pragma once

#include "mesh.hpp"
#include "simd.hpp"

namespace hmc::detail {

struct Table {
    const double* values;
    size_t row_step, columns;
    double floor;  // smaller results are raised to this
};

}  // namespace hmc::detail

#define HMC_LOOPS "weigh.inl"
#include "each_isa.inc"
