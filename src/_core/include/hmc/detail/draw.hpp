// Normal draws that depend on (seed, stream, replica, eigenvector) alone, on every machine.
// The bits are Philox4x64-10 (Salmon et al., SC'11); the quantile is Wichura's AS 241.
// Recorded seeds rely on every operation here: none may change.
#pragma once

#include <array>

#include "parallel.hpp"
#include "simd.hpp"

namespace hmc::detail {

using std::size_t;
using Words = std::array<std::uint64_t, 4>;
__extension__ typedef unsigned __int128 uint128;

// AS 241: three ratios of polynomials, each numerator then denominator, highest power first.
// clang-format off
inline constexpr double quantile_ratios[48] = {
    2.5090809287301226727e3, 3.3430575583588128105e4, 6.7265770927008700853e4, 4.5921953931549871457e4,
    1.3731693765509461125e4, 1.9715909503065514427e3, 1.3314166789178437745e2, 3.3871328727963666080,
    5.2264952788528545610e3, 2.8729085735721942674e4, 3.9307895800092710610e4, 2.1213794301586595867e4,
    5.3941960214247511077e3, 6.8718700749205790830e2, 4.2313330701600911252e1, 1.0,
    7.74545014278341407640e-4, 2.27238449892691845833e-2, 2.41780725177450611770e-1, 1.27045825245236838258,
    3.64784832476320460504, 5.76949722146069140550, 4.63033784615654529590, 1.42343711074968357734,
    1.05075007164441684324e-9, 5.47593808499534494600e-4, 1.51986665636164571966e-2, 1.48103976427480074590e-1,
    6.89767334985100004550e-1, 1.67638483018380384940, 2.05319162663775882187, 1.0,
    2.01033439929228813265e-7, 2.71155556874348757815e-5, 1.24266094738807843860e-3, 2.65321895265761230930e-2,
    2.96560571828504891230e-1, 1.78482653991729133580, 5.46378491116411436990, 6.65790464350110377720,
    2.04426310338993978564e-15, 1.42151175831644588870e-7, 1.84631831751005468180e-5, 7.86869131145613259100e-4,
    1.48753612908506148525e-2, 1.36929880922735805310e-1, 5.99832206555887937690e-1, 1.0,
};
// clang-format on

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

// The probabilities of which one replica's draws are the quantiles, `step` apart.
inline void uniform_draws(std::uint64_t seed, std::uint64_t stream, std::uint64_t replica, size_t dimension,
                          double* out, size_t step) {
    for (size_t i = 0; i < dimension; i += 4) {
        const Words bits = philox({replica, i / 4, 0, 0}, seed, stream);
        for (size_t j = 0; j < 4 && i + j < dimension; ++j)
            out[(i + j) * step] = (std::int64_t(bits[j] >> 12) + 0.5) * 0x1p-52;
    }
}

}  // namespace hmc::detail

#define HMC_LOOPS "draw.inl"
#include "each_isa.inc"

namespace hmc::detail {

// Replaces probabilities by their normal quantiles.
inline void normal_quantiles(double* values, size_t count) { HMC_DISPATCH(normal_quantiles(values, count)); }

// Row k of `out` is replica first + k.
inline void normal_draws(std::uint64_t seed, std::uint64_t stream, std::uint64_t first, size_t rows, size_t dimension,
                         double* out, int threads) {
    parallel_for(rows, 2048, threads, [&](size_t begin, size_t end) {
        for (size_t k = begin; k < end; ++k) uniform_draws(seed, stream, first + k, dimension, out + k * dimension, 1);
        normal_quantiles(out + begin * dimension, (end - begin) * dimension);
    });
}

}  // namespace hmc::detail
