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

// Copies a line whose numbers are all as long as ours, but spaced otherwise, into cells.
// Returns the next line, or null if this one is not like that. parse_cells checks the digits.
inline const char* copy_to_cells(const char* p, const char* end, size_t per_line, char* cells) {
    for (size_t i = 0; i < per_line; ++i, cells += cell) {
        while (p < end && *p == ' ') ++p;
        if (end - p < 20) return nullptr;
        const char sign = *p == '-' ? *p++ : ' ';
        if (static_cast<unsigned char>(p[cell - 2]) > ' ') return nullptr;
        cells[0] = sign;
        std::memcpy(cells + 1, p, cell);
        cells[cell - 1] = i + 1 < per_line ? ' ' : '\n';
        p += cell - 2;
    }
    while (p < end && is_blank(*p)) ++p;
    return p < end && *p == '\n' ? p + 1 : nullptr;
}

// Reads lines with vectors for as long as their numbers have eight decimals and a two-digit exponent.
class FastLines {
public:
    explicit FastLines(size_t per_line)
        : per_line_(per_line), line_(per_line * cell), after_(separators(per_line, 8)) {}

    // Moves p past up to `rows` lines, and returns how many.
    size_t read(const char*& p, const char* end, size_t rows, double* out) {
        if (!isa_is_fused()) return 0;
        size_t done = parse(p, std::min(rows, (end - p) / line_), out);  // hmc's own files are cells already
        p += done * line_;
        for (size_t taken = batch; taken == batch; done += taken) {
            const char* starts[batch + 1] = {p};
            cells_.resize(batch * line_ + 1);
            size_t copied = 0;
            while (copied < std::min(batch, rows - done) &&
                   (starts[copied + 1] = copy_to_cells(starts[copied], end, per_line_, cells_.data() + copied * line_)))
                ++copied;
            taken = parse(cells_.data(), copied, out + done * per_line_);
            p = starts[taken];
        }
        return done;
    }

private:
    static constexpr size_t batch = 32;  // lines; they fill whole vectors

    size_t parse(const char* cells, size_t rows, double* out) const {
        if (rows == 0 || cells[line_ - 1] != '\n') return 0;
        return HMC_DISPATCH(parse_cells(cells, rows * per_line_, after_.data(), per_line_, out)) / per_line_;
    }

    size_t per_line_, line_;
    std::vector<std::uint64_t> after_;
    std::vector<char> cells_;
};

// Reads up to `rows` lines of `per_line` numbers, past blank lines and comments, as far as "---".
inline Parsed parse_rows(const char* text, size_t size, size_t per_line, size_t rows, double* out) {
    const char *p = text, *end = text + size;
    FastLines fast(per_line);
    size_t row = 0, next_try = 0;
    while (p < end) {
        if (row >= next_try) {
            const size_t done = fast.read(p, end, rows - row, out + row * per_line);
            row += done;
            next_try = row + (done ? 1 : 32);  // a file in another format should not pay for a try on every line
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
