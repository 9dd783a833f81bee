// The CRC-32 of zlib and gzip, at about the speed of memory where the processor helps.
#pragma once

#include <array>

#include "simd.hpp"

#if defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#endif

namespace hmc::detail {

// These three take and return the register, which is the complement of the checksum.
inline std::uint32_t crc_by_table(std::uint32_t state, const unsigned char* data, std::size_t size) {
    static constexpr auto table = [] {
        std::array<std::uint32_t, 256> entries{};
        for (std::uint32_t byte = 0; byte < 256; ++byte) {
            std::uint32_t rest = byte;
            for (int bit = 0; bit < 8; ++bit) rest = rest >> 1 ^ (rest & 1 ? 0xedb88320u : 0);
            entries[byte] = rest;
        }
        return entries;
    }();
    for (std::size_t i = 0; i < size; ++i) state = state >> 8 ^ table[(state ^ data[i]) & 0xff];
    return state;
}

#if defined(__x86_64__)
// Multiplying by x^512 modulo the polynomial moves 64 bytes onto the next 64, and leaves the remainder as it is.
__attribute__((target("pclmul"))) inline std::uint32_t crc_by_folding(std::uint32_t state, const unsigned char* data,
                                                                      std::size_t size) {
    const __m128i powers = _mm_set_epi64x(0x1c6e41596, 0x154442bd4);
    __m128i folded[4], next;
    std::memcpy(folded, data, 64);
    folded[0] ^= _mm_cvtsi32_si128(static_cast<int>(state));
    for (data += 64, size -= 64; size >= 64; data += 64, size -= 64)
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) {
            std::memcpy(&next, data + 16 * i, 16);
            folded[i] =
                next ^ _mm_clmulepi64_si128(folded[i], powers, 0x00) ^ _mm_clmulepi64_si128(folded[i], powers, 0x11);
        }
    unsigned char rest[64];
    std::memcpy(rest, folded, 64);
    return crc_by_table(crc_by_table(0, rest, 64), data, size);
}
#elif defined(__aarch64__)
inline std::uint32_t crc_by_instruction(std::uint32_t state, const unsigned char* data, std::size_t size) {
    for (std::uint64_t word; size >= 8; data += 8, size -= 8) {
        std::memcpy(&word, data, 8);
        __asm__(".arch_extension crc\n\tcrc32x %w0, %w0, %x1" : "+r"(state) : "r"(word));
    }
    return crc_by_table(state, data, size);
}
#endif

inline std::uint32_t checksum(const unsigned char* data, std::size_t size) {
#if defined(__x86_64__)
    if (size >= 64 && processor().carryless_product) return ~crc_by_folding(~0u, data, size);
#elif defined(__aarch64__) && defined(__linux__)
    if (getauxval(AT_HWCAP) & 1 << 7) return ~crc_by_instruction(~0u, data, size);  // HWCAP_CRC32
#elif defined(__aarch64__) && defined(__APPLE__)
    return ~crc_by_instruction(~0u, data, size);
#endif
    return ~crc_by_table(~0u, data, size);
}

}  // namespace hmc::detail
