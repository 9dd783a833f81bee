// Interpolation of many columns (members or flavours) at many points.
#pragma once

#include "hmc/detail/displace.hpp"
#include "hmc/detail/weigh.hpp"

#define HMC_LOOPS "interpolate.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

// out[c * out_step + p] = column c at point p. Points off the mesh get the value at its edge.
inline void interpolate(const Mesh& mesh, const Table& table, const double* x, const double* q2, size_t points,
                        double* out, size_t out_step, int threads) {
    threads = threads_for(64.0 * points * (table.columns + 16), threads);
    parallel_for(points, 2048, threads, [&](size_t begin, size_t end) {
        HMC_DISPATCH(interpolate(mesh, table, x + begin, q2 + begin, end - begin, out + begin, out_step));
    });
}

// Sets used[row] for each row that interpolating at these points reads.
inline void mark_rows(const Mesh& mesh, const double* x, const double* q2, size_t points, unsigned char* used) {
    Stencil stencil;
    for (size_t p = 0; p < points; ++p) {
        find_stencil(mesh, x[p], q2[p], stencil);
        for (std::int64_t row : stencil.row) used[row] = 1;
    }
}

}  // namespace hmc::detail
