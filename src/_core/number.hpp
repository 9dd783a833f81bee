// One decimal number to the nearest double, in any locale. Nothing is read at or past `end`.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <string>

#include "powers.hpp"

namespace hmc::detail {

inline constexpr std::ptrdiff_t longest_number = 1100;  // characters; an exact double needs 1077

inline bool is_digit(char c) { return static_cast<unsigned char>(c - '0') < 10; }
inline bool is_sign(char c) { return c == '+' || c == '-'; }
inline bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\r'; }

inline const char* skip_digits(const char* p, const char* end) {
    while (p < end && is_digit(*p)) ++p;
    return p;
}

// digits * 10^exponent by one wide multiplication. False if that cannot decide the rounding.
inline bool scale_decimal(std::uint64_t digits, long exponent, double& value) {
    if (digits == 0) return value = 0, true;
    if (exponent < -Powers::reach || exponent > Powers::reach) return false;
    const int zeros = __builtin_clzll(digits);
    const uint128 product = uint128{digits << zeros} * powers.mantissa[Powers::reach + exponent];
    std::uint64_t top = static_cast<std::uint64_t>(product >> 64);
    const int lift = !(top >> 63);
    top <<= lift;
    // The table and the product are both rounded down, so the truth lies less than 5 above `top`.
    if (1024 - (top & 2047) <= 4) return false;
    const int biased = powers.exponent[Powers::reach + exponent] + 127 - zeros - lift + 1023;
    if (biased < 1 || biased > 2045) return false;
    // The mantissa's leading bit adds one to the exponent field, and so may a carry from rounding.
    const std::uint64_t bits = (std::uint64_t(biased - 1) << 52) + (((top >> 10) + 1) >> 1);
    std::memcpy(&value, &bits, sizeof value);
    return true;
}

// The digits of [begin, end), without the point, times 10^exponent.
inline double convert(const char* begin, const char* end, long exponent) {
    std::uint64_t digits = 0;
    int significant = 0;
    for (const char* p = begin; p < end; ++p)
        if (*p != '.') {
            significant += significant > 0 || *p != '0';
            digits = digits * 10 + (*p - '0');
        }
    double value;
    if (significant <= 19 && scale_decimal(digits, exponent, value)) return value;
    // With no decimal point in it, the text means the same to strtod in every locale.
    std::string text(begin, end);
    text.erase(std::remove(text.begin(), text.end(), '.'), text.end());
    return std::strtod((text + 'e' + std::to_string(exponent)).c_str(), nullptr);
}

// Reads the exponent at p, if there is one, and returns its end; null if it is malformed.
inline const char* read_exponent(const char* p, const char* end, bool whole_part, bool point, long& exponent) {
    exponent = 0;
    if (p == end) return p;
    const bool letter = (*p | 0x20) == 'e' || (*p | 0x20) == 'd';
    const char* sign = p + letter;
    const char* first = sign + (sign < end && is_sign(*sign));
    const char* last = skip_digits(first, end);
    const bool runs_on = last < end && *last == '.';
    if (letter && last == first) return nullptr;
    // Fortran drops the letter to fit three digits: 1.0-100.
    if (!letter && !(point && first > sign && last - first == 3 && !runs_on)) return p;
    // In 1.0e+002.0e+00 the last digit starts the next number.
    if (runs_on && whole_part && last - first >= 3) --last;
    for (const char* digit = first; digit < last; ++digit) exponent = std::min(exponent * 10 + (*digit - '0'), 99999L);
    if (*sign == '-') exponent = -exponent;
    return last;
}

// Reads any spelling of a number and returns its end; null if it is malformed or not finite.
inline const char* read_number(const char* p, const char* end, double& value) {
    const char* digits = p + is_sign(*p);
    const char* point = skip_digits(digits, end);
    const bool has_point = point < end && *point == '.';
    const char* stop = has_point ? skip_digits(point + 1, end) : point;
    if (stop - digits == has_point || stop - digits > longest_number) return nullptr;
    long exponent;
    const char* next = read_exponent(stop, end, point > digits, has_point, exponent);
    // Only an exponent shows where a number stops if another follows with no blank or sign.
    if (!next || (next == stop && next < end && *next == '.')) return nullptr;
    value = convert(digits, stop, exponent - (stop - point - has_point));
    if (*p == '-') value = -value;
    return std::isfinite(value) ? next : nullptr;
}

// The spelling of nearly all real files: d.ddddddde+dd with that many decimals, a two- or
// three-digit exponent, and white space after it. Needs 20 readable bytes. Null if it is another.
template <int Decimals>
inline const char* read_common(const char* p, double& value) {
    const bool negative = *p == '-';
    if (negative) ++p;
    const char* e = p + 2 + Decimals;
    if (p[1] != '.' || (*e | 0x20) != 'e' || !is_digit(*p) || !is_sign(e[1]) || !is_digit(e[2]) || !is_digit(e[3]))
        return nullptr;
    int exponent = (e[2] - '0') * 10 + (e[3] - '0');
    const char* next = e + 4;
    if (is_digit(*next)) exponent = exponent * 10 + (*next++ - '0');
    if (static_cast<unsigned char>(*next) > ' ') return nullptr;

    std::uint64_t word;
    std::memcpy(&word, p + 2, 8);
    word = (word ^ 0x3030303030303030u) << 8 * (8 - Decimals);
    if ((word | (word + 0x0606060606060606u)) & 0xf0f0f0f0f0f0f0f0u) return nullptr;  // a byte above 9
    // Join neighbouring digits, then pairs, then fours.
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ffu;
    word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffffu;
    word = (word * 10000 + (word >> 32)) & 0xffffffffu;
    word += (*p - '0') * static_cast<std::uint64_t>(powers.parts[Powers::near + Decimals].high);

    const int power = (e[1] == '-' ? -exponent : exponent) - Decimals;
    // Up to 10^22 both operands are exact, so the one rounding of the division is the right one.
    if (power <= 0 && power >= -22) value = static_cast<std::int64_t>(word) / powers.parts[Powers::near - power].high;
    else if (!scale_decimal(word, power, value)) return nullptr;
    if (negative) value = -value;
    return next;
}

}  // namespace hmc::detail
