// Per instruction set: the vector types, and the few operations that C++ has no operator for.
//
//   V, U, U32, U16   a register of doubles, and the same bits as unsigned integers
//   F, HalfF         a register of floats, and as many floats as V has doubles
//   lanes            doubles in a register
//   strip            registers across one row of a product tile
//   fused            whether mul_add rounds once; all sets that do give the same bits
//   mul32            the products of the low halves of 64-bit lanes
//   mul_high16       the upper halves of the products of 16-bit lanes
//   all_below        whether every lane is below a limit; NaN is not
//   load_pairs       the first and the second word from an address for each lane, by plain loads: where the
//                    processor is patched against Downfall, a gather takes several times as long
//   zip, unzip       between (a0 b0 a1 b1 ...) and (a0 a1 ...), (b0 b1 ...)
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "isa.hpp"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "hmc reads and writes text as little-endian words");

// One step for each of N vectors. A long chain of steps on one vector fills the processor's queue with work that
// has to wait, so several vectors take each step together.
#define HMC_EACH(k) _Pragma("GCC unroll 8") for (std::size_t k = 0; k < N; ++k)

#define HMC_VECTOR_TYPES(bytes)                                    \
    typedef double V __attribute__((vector_size(bytes)));          \
    typedef std::uint64_t U __attribute__((vector_size(bytes)));   \
    typedef std::uint32_t U32 __attribute__((vector_size(bytes))); \
    typedef std::uint16_t U16 __attribute__((vector_size(bytes))); \
    typedef float F __attribute__((vector_size(bytes)));           \
    typedef float HalfF __attribute__((vector_size(bytes / 2)));   \
    inline constexpr std::size_t lanes = bytes / 8;

#if defined(__x86_64__)
#include <immintrin.h>
#define HMC_TARGET_AVX512 __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,avx2,fma")))
#define HMC_TARGET_AVX2 __attribute__((target("avx2,fma")))

// The masked forms stand in where GCC 12 warns about the plain ones' undefined operand.
namespace hmc::detail::avx512 {
HMC_VECTOR_TYPES(64)
inline constexpr std::size_t strip = 4;
inline constexpr bool fused = true;
#define HMC_OP HMC_TARGET_AVX512 inline __attribute__((always_inline))
HMC_OP V splat(double x) { return _mm512_set1_pd(x); }
HMC_OP V mul_add(V a, V b, V c) { return _mm512_fmadd_pd(a, b, c); }
HMC_OP F mul_add(F a, F b, F c) { return _mm512_fmadd_ps(a, b, c); }
HMC_OP V sqrt(V a) { return _mm512_maskz_sqrt_pd(0xff, a); }
HMC_OP V min(V a, V b) { return _mm512_maskz_min_pd(0xff, a, b); }
HMC_OP V max(V a, V b) { return _mm512_maskz_max_pd(0xff, a, b); }
HMC_OP bool any(U mask) { return _mm512_test_epi64_mask((__m512i)mask, (__m512i)mask) != 0; }
HMC_OP U mul32(U a, std::uint32_t b) { return (U)_mm512_maskz_mul_epu32(0xff, (__m512i)a, _mm512_set1_epi64(b)); }
HMC_OP U16 mul_high16(U16 a, U16 b) { return (U16)_mm512_mulhi_epu16((__m512i)a, (__m512i)b); }
HMC_OP bool all_below(V a, double limit) { return _mm512_cmp_pd_mask(a, splat(limit), _CMP_NLT_UQ) == 0; }
HMC_OP __m512i four_pairs(const void* const* at) {
    __m512i pairs = _mm512_maskz_broadcast_i32x4(0xffff, _mm_load_si128((const __m128i*)at[0]));
    pairs = _mm512_mask_broadcast_i32x4(pairs, 0x00f0, _mm_load_si128((const __m128i*)at[2]));
    pairs = _mm512_mask_broadcast_i32x4(pairs, 0x0f00, _mm_load_si128((const __m128i*)at[4]));
    return _mm512_mask_broadcast_i32x4(pairs, 0xf000, _mm_load_si128((const __m128i*)at[6]));
}
HMC_OP void load_pairs(const void* const* at, U& a, U& b) {
    const __m512i even = four_pairs(at), odd = four_pairs(at + 1);
    a = (U)_mm512_maskz_unpacklo_epi64(0xff, even, odd);
    b = (U)_mm512_maskz_unpackhi_epi64(0xff, even, odd);
}
HMC_OP U pick(U a, U index, U b) { return (U)_mm512_permutex2var_epi64((__m512i)a, (__m512i)index, (__m512i)b); }
HMC_OP void zip(U a, U b, U& first, U& second) {
    first = pick(a, U{0, 8, 1, 9, 2, 10, 3, 11}, b);
    second = pick(a, U{4, 12, 5, 13, 6, 14, 7, 15}, b);
}
HMC_OP void unzip(U first, U second, U& a, U& b) {
    a = pick(first, U{0, 2, 4, 6, 8, 10, 12, 14}, second);
    b = pick(first, U{1, 3, 5, 7, 9, 11, 13, 15}, second);
}
#undef HMC_OP
}  // namespace hmc::detail::avx512

namespace hmc::detail::avx2 {
HMC_VECTOR_TYPES(32)
inline constexpr std::size_t strip = 2;
inline constexpr bool fused = true;
#define HMC_OP HMC_TARGET_AVX2 inline __attribute__((always_inline))
HMC_OP V splat(double x) { return _mm256_set1_pd(x); }
HMC_OP V mul_add(V a, V b, V c) { return _mm256_fmadd_pd(a, b, c); }
HMC_OP F mul_add(F a, F b, F c) { return _mm256_fmadd_ps(a, b, c); }
HMC_OP V sqrt(V a) { return _mm256_sqrt_pd(a); }
HMC_OP V min(V a, V b) { return _mm256_min_pd(a, b); }
HMC_OP V max(V a, V b) { return _mm256_max_pd(a, b); }
HMC_OP bool any(U mask) { return !_mm256_testz_si256((__m256i)mask, (__m256i)mask); }
HMC_OP U mul32(U a, std::uint32_t b) { return (U)_mm256_mul_epu32((__m256i)a, _mm256_set1_epi64x(b)); }
HMC_OP U16 mul_high16(U16 a, U16 b) { return (U16)_mm256_mulhi_epu16((__m256i)a, (__m256i)b); }
HMC_OP bool all_below(V a, double limit) {
    return _mm256_movemask_pd(_mm256_cmp_pd(a, splat(limit), _CMP_NLT_UQ)) == 0;
}
HMC_OP void load_pairs(const void* const* at, U& a, U& b) {
    const __m256i even = _mm256_loadu2_m128i((const __m128i*)at[2], (const __m128i*)at[0]);
    const __m256i odd = _mm256_loadu2_m128i((const __m128i*)at[3], (const __m128i*)at[1]);
    a = (U)_mm256_unpacklo_epi64(even, odd);
    b = (U)_mm256_unpackhi_epi64(even, odd);
}
HMC_OP void zip(U a, U b, U& first, U& second) {
    const __m256i even = _mm256_unpacklo_epi64((__m256i)a, (__m256i)b);
    const __m256i odd = _mm256_unpackhi_epi64((__m256i)a, (__m256i)b);
    first = (U)_mm256_permute2x128_si256(even, odd, 0x20);
    second = (U)_mm256_permute2x128_si256(even, odd, 0x31);
}
HMC_OP void unzip(U first, U second, U& a, U& b) {
    const __m256i even = _mm256_permute2x128_si256((__m256i)first, (__m256i)second, 0x20);
    const __m256i odd = _mm256_permute2x128_si256((__m256i)first, (__m256i)second, 0x31);
    a = (U)_mm256_unpacklo_epi64(even, odd);
    b = (U)_mm256_unpackhi_epi64(even, odd);
}
#undef HMC_OP
}  // namespace hmc::detail::avx2
#endif

// What NEON and portable code spell alike, both having two lanes.
namespace hmc::detail::pair {
HMC_VECTOR_TYPES(16)
inline V splat(double x) { return V{x, x}; }
// As on x86, the second operand wins when either is NaN.
inline V min(V a, V b) { return a < b ? a : b; }
inline V max(V a, V b) { return a > b ? a : b; }
inline bool any(U mask) { return (mask[0] | mask[1]) != 0; }
inline bool all_below(V a, double limit) { return a[0] < limit && a[1] < limit; }
inline void zip(U a, U b, U& first, U& second) {
    first = U{a[0], b[0]};
    second = U{a[1], b[1]};
}
inline void unzip(U first, U second, U& a, U& b) { zip(first, second, a, b); }
inline void load_pairs(const void* const* at, U& a, U& b) {
    U first, second;
    std::memcpy(&first, at[0], sizeof first);
    std::memcpy(&second, at[1], sizeof second);
    unzip(first, second, a, b);
}
}  // namespace hmc::detail::pair

#if defined(__aarch64__)
#include <arm_neon.h>
namespace hmc::detail::neon {
using namespace pair;
inline constexpr std::size_t strip = 4;
inline constexpr bool fused = true;
inline V mul_add(V a, V b, V c) { return (V)vfmaq_f64((float64x2_t)c, (float64x2_t)a, (float64x2_t)b); }
inline F mul_add(F a, F b, F c) { return (F)vfmaq_f32((float32x4_t)c, (float32x4_t)a, (float32x4_t)b); }
inline V sqrt(V a) { return (V)vsqrtq_f64((float64x2_t)a); }
inline U mul32(U a, std::uint32_t b) { return (U)vmull_n_u32(vmovn_u64((uint64x2_t)a), b); }
inline U16 mul_high16(U16 a, U16 b) {
    const uint16x8_t x = (uint16x8_t)a, y = (uint16x8_t)b;
    return (U16)vuzp2q_u16((uint16x8_t)vmull_u16(vget_low_u16(x), vget_low_u16(y)), (uint16x8_t)vmull_high_u16(x, y));
}
}  // namespace hmc::detail::neon
#endif

namespace hmc::detail::portable {
using namespace pair;
inline constexpr std::size_t strip = 2;
inline constexpr bool fused = false;
inline V mul_add(V a, V b, V c) { return a * b + c; }
inline F mul_add(F a, F b, F c) { return a * b + c; }
inline V sqrt(V a) { return V{std::sqrt(a[0]), std::sqrt(a[1])}; }
inline U mul32(U a, std::uint32_t b) { return U{(a[0] & 0xffffffffu) * b, (a[1] & 0xffffffffu) * b}; }
inline U16 mul_high16(U16 a, U16 b) {
    U16 high{};
    for (int i = 0; i < 8; ++i) high[i] = static_cast<std::uint16_t>(std::uint32_t{a[i]} * b[i] >> 16);
    return high;
}
}  // namespace hmc::detail::portable

#undef HMC_VECTOR_TYPES

#define HMC_LOOPS "math.inl"
#include "each_isa.inc"

namespace hmc::detail {
inline bool isa_is_fused() { return HMC_DISPATCH(fused); }
}  // namespace hmc::detail
