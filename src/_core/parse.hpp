// The rows of numbers in one block of a grid file.
#pragma once

#include <vector>

#include "format.hpp"
#include "number.hpp"

#define HMC_LOOPS "parse.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

enum Outcome : int { parsed, bad_number, bad_row, extra_row };

struct Parsed {
    size_t rows;    // those that were read whole
    size_t offset;  // of the closing "---" or the end; after a fault, of the line that has it
    int outcome;
};

// Reads the numbers of one line, up to `most` of them, and moves p to its end.
// Returns how many there are (most + 1 if more), or -1 at one that is malformed.
inline std::ptrdiff_t parse_line(const char*& p, const char* end, size_t most, double* out) {
    for (size_t count = 0;; ++count) {
        while (p < end && is_blank(*p)) ++p;
        if (p < end && *p == '#') p = std::find(p, end, '\n');
        if (p == end || *p == '\n') return count;
        double value;
        const char* next = nullptr;
        if (end - p >= 20 && !(next = read_common<8>(p, value)) && !(next = read_common<7>(p, value)))
            next = read_common<6>(p, value);
        if (!next && !(next = read_number(p, end, value))) return -1;
        if (count == most) return most + 1;
        out[count] = value;
        p = next;
    }
}

// Reads up to `rows` lines of `per_line` numbers, past blank lines and comments, as far as "---".
inline Parsed parse_rows(const char* text, size_t size, size_t per_line, size_t rows, double* out) {
    const char *p = text, *end = text + size;
    const auto after = separators(per_line, 0);
    size_t row = 0;
    while (p < end) {
        const size_t left = std::min(rows - row, (end - p) / (per_line * cell));
        if (left > 0 && p[per_line * cell - 1] == '\n') {
            const size_t done = HMC_DISPATCH(parse_cells(p, left * per_line, after.data(), per_line, out + row * per_line));
            row += done / per_line;
            p += done / per_line * per_line * cell;
        }
        const size_t line = p - text;
        while (p < end && is_blank(*p)) ++p;
        if (end - p >= 3 && std::memcmp(p, "---", 3) == 0) return {row, size_t(p - text), parsed};
        const std::ptrdiff_t count = parse_line(p, end, row < rows ? per_line : 0, out + row * per_line);
        if (count < 0) return {row, line, bad_number};
        if (count > 0 && row == rows) return {row, line, extra_row};
        if (count > 0 && size_t(count) != per_line) return {row, line, bad_row};
        row += count > 0;
        p += p < end;
    }
    return {row, size, parsed};
}

}  // namespace hmc::detail
