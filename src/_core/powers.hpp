// Powers of ten to more than double precision, worked out by the compiler.
#pragma once

#include <cstdint>

namespace hmc::detail {

__extension__ typedef unsigned __int128 uint128;

struct Powers {
    static constexpr int reach = 350, size = 2 * reach + 1;  // entry reach + k is 10^k
    std::uint64_t mantissa[size] = {};                       // the leading 64 bits, rounded down
    int exponent[size] = {};                                 // 10^k = mantissa * 2^exponent
    static constexpr int near = 128;                         // entry near + k is 10^k = high + low, to 2^-104
    struct alignas(16) Parts {
        double high, low;
    } parts[2 * near] = {};

    constexpr Powers() {
        // Each step keeps 124 bits or more and rounds down, so 350 steps lose under 2^-114.
        for (int direction = -1; direction <= 1; direction += 2) {
            uint128 bits = uint128{1} << 127;
            int shift = -127;
            for (int k = 0; k <= reach; ++k) {
                record(direction * k, bits, shift);
                bits = direction > 0 ? (bits >> 4) * 10 : bits / 10;
                shift += direction > 0 ? 4 : 0;
                for (; !(bits >> 127); --shift) bits <<= 1;
            }
        }
    }

private:
    constexpr void record(int k, uint128 bits, int shift) {
        mantissa[reach + k] = static_cast<std::uint64_t>(bits >> 64);
        exponent[reach + k] = shift + 64;
        if (k < -near || k >= near) return;
        double unit = 1;
        for (int i = 0; i < shift + 75; ++i) unit *= 2;
        for (int i = 0; i > shift + 75; --i) unit /= 2;
        const std::uint64_t top = std::uint64_t(bits >> 75), rest = std::uint64_t(bits >> 22) % (1ull << 53);
        const bool up = rest >> 52;
        parts[near + k].high = (top + up) * unit;
        parts[near + k].low = (rest * 0x1p-53 - up) * unit;
    }
};

inline constexpr Powers powers{};

}  // namespace hmc::detail
