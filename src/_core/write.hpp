// Displace, format and write, fused: a replica's numbers go from registers to text to its file.
//
// A call fills a group of files side by side. For each stretch of columns, the coefficients are
// fetched once and serve every file of the group from the cache.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <vector>

#include "format.hpp"
#include "hmc/detail/displace.hpp"

namespace hmc::detail {

// Writes that end on multiples of this let Linux use large pages for its file cache.
inline constexpr size_t write_size = 131072;
inline constexpr int not_finite = -1;  // beside errno's values

// A member file is its own head, then each section's values, each followed by that section's text.
struct Section {
    size_t end;  // the column after its last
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

    // Writes the text up to the last whole write_size, or all of it, and keeps the rest pending.
    int write(const char* begin, const char* end, bool all) {
        const char* stop = all ? end : end - (end - begin) % write_size;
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
};

}  // namespace hmc::detail

#define HMC_LOOPS "write.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

class GroupWriter {
public:
    GroupWriter(const Features& features, const Field& field, size_t per_line, const std::vector<Section>& sections)
        : features_(features), field_(field), per_line_(per_line), sections_(sections),
          after_(separators(per_line, format_block)), files_(features.rows) {}

    // Returns 0, an errno or not_finite.
    int run(const std::vector<std::string>& paths, const std::vector<std::string>& heads) {
        size_t body = field_.columns * cell;
        for (const Section& section : sections_) body += section.text.size();
        for (size_t k = 0; k < files_.size(); ++k) {
            if (const int error = files_[k].open(paths[k], heads[k].size() + body)) return error;
            files_[k].pending = heads[k];
        }
        size_t begin = 0;
        for (const Section& section : sections_)
            while (begin < section.end) {
                // Just enough panels to fill the next write.
                const size_t missing = write_size - files_[0].pending.size() % write_size;
                const size_t end = std::min(section.end, ceil_div(begin + ceil_div(missing, cell), panel) * panel);
                for (size_t row = 0; row < files_.size(); row += band_rows)
                    if (const int error = write_band(row, begin, end, end == section.end ? section.text : "")) return error;
                begin = end;
            }
        for (Output& file : files_)
            if (const int error = file.close()) return error;
        return 0;
    }

private:
    int write_band(size_t row, size_t begin, size_t end, const std::string& text) {
        const size_t rows = std::min(band_rows, files_.size() - row);
        char* cursors[band_rows];
        for (size_t r = 0; r < rows; ++r) {
            const std::string& pending = files_[row + r].pending;
            const size_t room = pending.size() + (end - begin) * widest_cell + overrun + text.size();
            if (buffers_[r].size() < room) buffers_[r].resize(room);
            cursors[r] = std::copy(pending.begin(), pending.end(), buffers_[r].data());
        }
        HMC_DISPATCH(format_band(features_, row, rows, field_, begin, end, after_.data(), per_line_, cursors));
        for (size_t r = 0; r < rows; ++r) {
            if (!cursors[r]) return not_finite;
            const char* stop = std::copy(text.begin(), text.end(), cursors[r]);
            if (const int error = files_[row + r].write(buffers_[r].data(), stop, end == field_.columns)) return error;
        }
        return 0;
    }

    const Features& features_;
    const Field& field_;
    size_t per_line_;
    const std::vector<Section>& sections_;
    std::vector<std::uint64_t> after_;
    std::vector<Output> files_;
    std::vector<char> buffers_[band_rows];
};

inline int write_replicas(const Features& features, const Field& field, size_t per_line,
                          const std::vector<Section>& sections, const std::vector<std::string>& paths,
                          const std::vector<std::string>& heads) {
    return GroupWriter(features, field, per_line, sections).run(paths, heads);
}

}  // namespace hmc::detail
