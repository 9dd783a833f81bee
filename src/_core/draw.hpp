// Normal draws that depend on (seed, stream, replica, eigenvector) alone, on every machine.
// The bits are Philox4x64-10 (Salmon et al., SC'11); the quantile is Wichura's AS 241.
// Recorded seeds rely on every operation here: none may change.
#pragma once

#include <array>

#include "hmc/detail/parallel.hpp"
#include "hmc/detail/simd.hpp"
#include "powers.hpp"

namespace hmc::detail {

using std::size_t;
using Words = std::array<std::uint64_t, 4>;

inline Words philox(Words c, std::uint64_t key0, std::uint64_t key1) {
    for (int round = 0; round < 10; ++round) {
        const uint128 a = uint128{0xD2E7470EE14C6C93u} * c[0], b = uint128{0xCA5A826395121157u} * c[2];
        c = {std::uint64_t(b >> 64) ^ c[1] ^ key0, std::uint64_t(b), std::uint64_t(a >> 64) ^ c[3] ^ key1,
             std::uint64_t(a)};
        key0 += 0x9E3779B97F4A7C15u;
        key1 += 0xBB67AE8584CAA73Bu;
    }
    return c;
}

}  // namespace hmc::detail

#define HMC_LOOPS "draw.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

// Replaces probabilities by their normal quantiles. `ratios` is AS 241's table, (3, 2, 8).
inline void normal_quantiles(double* values, size_t count, const double* ratios) {
    HMC_DISPATCH(normal_quantiles(values, count, ratios));
}

// Row k of `out` is replica first + k.
inline void normal_draws(std::uint64_t seed, std::uint64_t stream, std::uint64_t first, size_t rows, size_t dimension,
                         const double* ratios, double* out, int threads) {
    parallel_for(rows, 2048, threads, [&](size_t begin, size_t end) {
        for (size_t k = begin; k < end; ++k)
            for (size_t i = 0; i < dimension; i += 4) {
                const Words bits = philox({first + k, i / 4, 0, 0}, seed, stream);
                for (size_t j = 0; j < 4 && i + j < dimension; ++j)
                    out[k * dimension + i + j] = (std::int64_t(bits[j] >> 12) + 0.5) * 0x1p-52;
            }
        normal_quantiles(out + begin * dimension, (end - begin) * dimension, ratios);
    });
}

}  // namespace hmc::detail
