// Displace, format and write, fused: a replica's numbers go from the cache to text to its file.
//
// A call fills a group of files side by side. For each stretch of lines, one pass over the coefficients
// serves a band of replicas, and one buffer that stays in the cache takes the text of each in turn.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <memory>
#include <string>
#include <vector>

#include "hmc/detail/displace.hpp"
#include "lines.hpp"

namespace hmc::detail {

// Writes that end on multiples of this let Linux use large pages for its file cache.
inline constexpr size_t write_size = 256 * 1024;
inline constexpr int not_finite = -1;  // beside errno's values

// A member file is its own head, then each section's lines, each followed by that section's text.
struct Section {
    size_t end;  // the line after its last
    std::string text;
};

class Output {
public:
    Output() = default;
    Output(const Output&) = delete;
    ~Output() { close(); }

    std::string pending;  // text that has not filled a write yet

    int open(const std::string& path, [[maybe_unused]] size_t least_size) {
        descriptor_ = ::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (descriptor_ < 0) return errno;
#if defined(__linux__)
        // Only a hint, which saves the file system from finding blocks at each write.
        [[maybe_unused]] const int ignored = ::fallocate(descriptor_, 0, 0, least_size);
#endif
        return 0;
    }

    // The bytes from here to the next multiple of write_size.
    size_t missing() const { return write_size - (size_ + pending.size()) % write_size; }

    // Writes the text as far as the last multiple of write_size, or all of it, and keeps the rest pending.
    int write(const char* begin, const char* end, bool all) {
        const size_t length = end - begin;
        const char* stop = all ? end : end - std::min(length, (size_ + length) % write_size);
        size_ += stop - begin;
        while (begin < stop) {
            const ssize_t written = ::write(descriptor_, begin, stop - begin);
            if (written < 0 && errno != EINTR) return errno;
            begin += std::max<ssize_t>(written, 0);
        }
        pending.assign(stop, end);
        return 0;
    }

    int close() {
        const int status = descriptor_ >= 0 && ::close(descriptor_) != 0 ? errno : 0;
        descriptor_ = -1;
        return status;
    }

private:
    int descriptor_ = -1;
    size_t size_ = 0;
};

class GroupWriter {
public:
    GroupWriter(const Features& features, const TermTable& term_table, const std::vector<size_t>& order,
                const std::vector<Section>& sections)
        : features_(features),
          term_table_(term_table),
          sections_(sections),
          per_line_(order.size()),
          printer_(order),
          files_(features.rows),
          // Room for the longest stretch; not a power of two, which would crowd the cache.
          step_((ceil_div(ceil_div(write_size, per_line_ * cell) * printer_.width, panel) + 1) * panel + 8),
          values_(new double[band_rows * step_ + 8]) {}

    // Returns 0, an errno or not_finite.
    int run(const std::vector<std::string>& paths, const std::vector<std::string>& heads) {
        size_t body = sections_.back().end * per_line_ * cell;
        for (const Section& section : sections_) body += section.text.size();
        for (size_t k = 0; k < files_.size(); ++k) {
            if (const int error = files_[k].open(paths[k], heads[k].size() + body)) return error;
            files_[k].pending = heads[k];
        }
        size_t begin = 0;
        for (const Section& section : sections_)
            while (begin < section.end) {
                // Just enough lines to fill the next write.
                const size_t end = std::min(section.end, begin + ceil_div(files_[0].missing(), per_line_ * cell));
                for (size_t row = 0; row < files_.size(); row += band_rows)
                    if (const int error = write_band(row, begin, end, end == section.end ? section.text : ""))
                        return error;
                begin = end;
            }
        for (Output& file : files_)
            if (const int error = file.close()) return error;
        return 0;
    }

private:
    // Appends the lines [begin, end), and then the text, to the files of one band. A section's end is
    // always written out, so that little is ever pending.
    int write_band(size_t row, size_t begin, size_t end, const std::string& text) {
        const size_t rows = std::min(band_rows, files_.size() - row);
        const size_t from = begin * printer_.width, to = end * printer_.width, start = from - from % panel;
        double* values = values_.get() + -reinterpret_cast<std::uintptr_t>(values_.get()) % 64 / sizeof(double);
        HMC_DISPATCH(displace(features_, row, row + rows, term_table_, start, to, values, step_));

        for (size_t r = 0; r < rows; ++r) {
            Output& file = files_[row + r];
            const size_t buffer = file.pending.size() + (end - begin) * per_line_ * widest_cell + overrun + text.size();
            if (text_.size() < buffer) text_.resize(buffer);
            char* cursor = std::copy(file.pending.begin(), file.pending.end(), text_.data());
            if (!(cursor = printer_.print(values + r * step_ + (from - start), end - begin, cursor))) return not_finite;
            cursor = std::copy(text.begin(), text.end(), cursor);
            if (const int error = file.write(text_.data(), cursor, !text.empty() || end == sections_.back().end))
                return error;
        }
        return 0;
    }

    const Features& features_;
    const TermTable& term_table_;
    const std::vector<Section>& sections_;
    size_t per_line_;
    LinePrinter printer_;
    std::vector<Output> files_;
    size_t step_;
    std::unique_ptr<double[]> values_;  // aligned by hand: glibc reuses large aligned blocks badly
    std::vector<char> text_;
};

inline int write_replicas(const Features& features, const TermTable& term_table, const std::vector<size_t>& order,
                          const std::vector<Section>& sections, const std::vector<std::string>& paths,
                          const std::vector<std::string>& heads) {
    return GroupWriter(features, term_table, order, sections).run(paths, heads);
}

}  // namespace hmc::detail
