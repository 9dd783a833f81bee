// Numbers as text: "% .8e" and a separator, correctly rounded, in any locale.
// That is a cell of 16 bytes. A three-digit exponent takes the place of the leading blank, so only
// a negative number with such an exponent needs 17.
#pragma once

#include <algorithm>
#include <cstdio>
#include <vector>

#include "hmc/detail/simd.hpp"
#include "powers.hpp"

namespace hmc::detail {

using std::size_t;

inline constexpr size_t cell = 16, widest_cell = 17;
inline constexpr size_t format_block = 256;  // values formatted in one call
inline constexpr size_t overrun = 8 * cell;  // what the last vector may write past the end

// The exact way, for the few values that the vector code declines. Null if not finite.
inline char* format_one(double value, char separator, char* out) {
    if (!std::isfinite(value)) return nullptr;
    char text[48];
    const int length = std::snprintf(text, sizeof text, "%.8e", std::fabs(value));
    // The decimal point is the locale's and may be several bytes, so count back from the exponent.
    const char* tail = std::strrchr(text, 'e') - 8;
    const size_t tail_size = text + length - tail;
    if (std::signbit(value)) *out++ = '-';
    else if (tail_size == 12) *out++ = ' ';
    *out++ = text[0];
    *out++ = '.';
    std::memcpy(out, tail, tail_size);
    out[tail_size] = separator;
    return out + tail_size + 1;
}

// What a double's sign and binary exponent, its top twelve bits, say about its text.
struct Scales {
    struct alignas(16) Entry {
        double factor;  // makes it positive with nine or ten digits; NaN where the exponent may need three
        char text[8];   // for ten digits and then for nine: the exponent's sign and digits, and the number's sign
    } entries[4096];

    Scales() {
        for (int top = 0; top < 4096; ++top) {
            const int binary = top % 2048;
            const int decimal = binary ? static_cast<int>(std::floor((binary - 1023) * 0.30102999566398120)) : 0;
            const bool fits = binary && decimal >= -99 && decimal < 99, negative = top >= 2048;
            Entry& entry = entries[top];
            entry.factor = fits ? (negative ? -1 : 1) * powers.parts[Powers::near + 8 - decimal].high : NAN;
            for (int longer = 0; longer < 2; ++longer) {
                const int size = std::abs(decimal + longer) % 100;
                const char text[4] = {decimal + longer < 0 ? '-' : '+', char('0' + size / 10), char('0' + size % 10),
                                      negative ? '-' : ' '};
                std::memcpy(entry.text + 4 * !longer, text, sizeof text);
            }
        }
    }

    const void* of(const double* value) const {
        std::uint16_t top;
        std::memcpy(&top, reinterpret_cast<const char*>(value) + 6, sizeof top);
        return reinterpret_cast<const char*>(entries) + (top & 0xfff0);
    }
};

inline const Scales scales;

// Not constants, or the compiler would turn each multiplication into a longer run of shifts and additions.
inline std::uint16_t digit_factors[] = {5243, 100, 6554, 2559};

// The character after each value of a line, in the top byte, and enough more to read on past its end.
inline std::vector<std::uint64_t> separators(size_t per_line, size_t more) {
    std::vector<std::uint64_t> after(per_line + more + 8);
    for (size_t i = 0; i < after.size(); ++i) after[i] = std::uint64_t((i + 1) % per_line ? ' ' : '\n') << 56;
    return after;
}

}  // namespace hmc::detail

#define HMC_LOOPS "format.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

// Returns the end of the text, or null if a value is not finite. `out` holds count * widest_cell + overrun.
inline char* format_lines(const double* values, size_t count, size_t per_line, char* out) {
    const auto after = separators(per_line, format_block);
    for (size_t j = 0; j < count && out; j += format_block)
        out =
            HMC_DISPATCH(format_span(values + j, std::min(format_block, count - j), after.data() + j % per_line, out));
    return out;
}

}  // namespace hmc::detail
