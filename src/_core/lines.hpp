// Lines in which some numbers stand twice.
#pragma once

#include "format.hpp"

namespace hmc::detail {

// Prints lines whose cell i is value order[i] of the line. Most sets have c = cbar and b = bbar, so
// a line has fewer values than cells; each is formatted once and its text copied.
class LinePrinter {
public:
    explicit LinePrinter(const std::vector<size_t>& order)
        : width(*std::max_element(order.begin(), order.end()) + 1),
          order_(order),
          plain_(width == order.size() && std::is_sorted(order.begin(), order.end())),
          batch_(ceil_div(format_block, 8 * width) * 8),
          blanks_(batch_ * width + 8, std::uint64_t{' '} << 56),
          cells_(batch_ * width * widest_cell + overrun) {}

    const size_t width;  // the values of a line

    // Returns the end of the text, or null if a value is not finite.
    char* print(const double* values, size_t lines, char* out) {
        if (plain_) return format_lines(values, lines * width, width, out);
        for (size_t line = 0; line < lines; line += batch_) {
            const size_t count = std::min(batch_, lines - line);
            // The copies below go down the columns, an order that the processor does not foresee.
            for (size_t byte = 0; byte < count * order_.size() * cell; byte += 64) __builtin_prefetch(out + byte, 1);
            const char* end =
                HMC_DISPATCH(format_span(values + line * width, count * width, blanks_.data(), cells_.data()));
            if (!end) return nullptr;
            out = end == cells_.data() + count * width * cell ? copy_even(count, out) : copy_uneven(count, out);
        }
        return out;
    }

private:
    char* copy_even(size_t lines, char* out) const {
        const size_t step = order_.size() * cell;
        for (size_t first = 0, last; first < order_.size(); first = last) {
            for (last = first + 1; last < order_.size() && order_[last] == order_[last - 1] + 1;) ++last;
            HMC_DISPATCH(copy_cells(cells_.data() + order_[first] * cell, width * cell, out + first * cell, step, lines,
                                    last - first));
        }
        for (size_t line = 1; line <= lines; ++line) out[line * step - 1] = '\n';
        return out + lines * step;
    }

    // For the rare batch with a wider cell in it.
    char* copy_uneven(size_t lines, char* out) const {
        std::vector<const char*> starts(width + 1, cells_.data());
        for (size_t line = 0; line < lines; ++line) {
            starts[0] = starts[width];
            for (size_t i = 0; i < width; ++i)
                starts[i + 1] = starts[i] + (starts[i][cell - 1] == ' ' ? cell : widest_cell);
            for (size_t column : order_) out = std::copy(starts[column], starts[column + 1], out);
            out[-1] = '\n';
        }
        return out;
    }

    const std::vector<size_t>& order_;
    bool plain_;
    size_t batch_;  // lines; they fill whole vectors
    std::vector<std::uint64_t> blanks_;
    std::vector<char> cells_;
};

}  // namespace hmc::detail
