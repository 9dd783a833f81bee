// The parts of a .hmc file, as they are evaluated. docs/hmc-files.md has the format.
#pragma once

#include <mutex>
#include <vector>

#include "continuation.hpp"
#include "draw.hpp"
#include "memory.hpp"
#include "model.hpp"

namespace hmc::detail {

// Subgrids that share their x knots. Rows run over the subgrids, then x, then Q.
class Knots {
    std::vector<Patch> patches_;
    std::vector<double> lowest_q2_, log_x_, log_q2_;
    std::vector<std::int64_t> rows_;

public:
    Mesh mesh;
    double x_min, x_max, q2_min, q2_max;

    Knots(const double* x, size_t x_count, const double* q, const std::vector<size_t>& subgrids) {
        std::vector<std::int64_t> first_row, row_step;  // for each Q knot
        for (size_t size : subgrids) {
            const size_t start = first_row.size();
            // LHAPDF sees a threshold only where a Q knot is repeated.
            if (start == 0 || q[start - 1] >= q[start]) {
                patches_.push_back({0, std::int64_t(x_count), std::int64_t(start), 0, std::int64_t(start * x_count)});
                lowest_q2_.push_back(q[start] * q[start]);
            }
            patches_.back().q_count += size;
            for (size_t j = 0; j < size; ++j) first_row.push_back(start * x_count + j), row_step.push_back(size);
        }
        for (const Patch& patch : patches_)
            for (size_t i = 0; i < x_count; ++i)
                for (std::int64_t j = patch.q_start; j < patch.q_start + patch.q_count; ++j)
                    rows_.push_back(first_row[j] + i * row_step[j]);
        for (size_t i = 0; i < x_count; ++i) log_x_.push_back(std::log(x[i]));
        for (size_t j = 0; j < first_row.size(); ++j) log_q2_.push_back(std::log(q[j] * q[j]));
        mesh = {patches_.data(), patches_.size(), lowest_q2_.data(), log_x_.data(), log_q2_.data(), rows_.data()};
        x_min = x[0], x_max = x[x_count - 1];
        q2_min = lowest_q2_[0], q2_max = q[first_row.size() - 1] * q[first_row.size() - 1];
    }
    Knots(const Knots&) = delete;

    size_t rows() const { return rows_.size(); }
    bool covers(double x, double q2) const { return x >= x_min && x <= x_max && q2 >= q2_min && q2 <= q2_max; }
};

struct Seed {
    std::uint64_t seed, stream, first;
};

// The scaled draws r as (panels, dimension, panel). A panel is filled when it is first asked for, so a job pays only
// for the members that it uses.
class DrawTable {
    Seed seed_;
    Pages panels_, ready_;
    mutable std::mutex filling_;

    __attribute__((noinline)) void fill(size_t number, double* out) const {
        const std::lock_guard<std::mutex> lock(filling_);
        if (ready_.as<char>()[number]) return;
        const size_t dimension = features.dimension, first = number * panel;
        for (size_t k = 0; k < panel; ++k)
            if (!features.draws)
                uniform_draws(seed_.seed, seed_.stream, seed_.first + first + k, dimension, out + k, panel);
            else if (first + k < features.rows)
                for (size_t i = 0; i < dimension; ++i) out[i * panel + k] = features.draws[(first + k) * dimension + i];
        if (!features.draws) normal_quantiles(out, dimension * panel);
        for (size_t i = 0; i < dimension * panel; ++i) out[i] *= features.scale;
        __atomic_store_n(ready_.as<char>() + number, 1, __ATOMIC_RELEASE);
    }

public:
    const Features features;  // its draws are null if the seed gives them

    DrawTable(const Features& given, Seed seed)
        : seed_(seed),
          panels_(ceil_div(given.rows, panel) * panel * given.dimension * sizeof(double)),
          ready_(ceil_div(given.rows, panel)),
          features(given) {}

    // One row's first draw. The next row's follows it within a panel, and its own next lies `panel` further on.
    const double* at(size_t row) const {
        double* own = panels_.as<double>() + row / panel * panel * features.dimension;
        if (!__atomic_load_n(ready_.as<char>() + row / panel, __ATOMIC_ACQUIRE)) fill(row / panel, own);
        return own + row % panel;
    }
};

enum class Outside { continuation, nearest, error, never };  // never: hmc lacks the member's Interpolator

// How a member is evaluated beyond interpolating it.
struct Rules {
    Outside outside;
    double floor;
};

// Consecutive members on the same knots. Their values are (planes, knots, width), and for each knot
//
//   without draws   the value of each member, or one for all
//   with draws      the base and the coefficients of model.hpp, then the link and the amplitude if they are `linked`
struct Block {
    size_t first, count;
    const Knots* knots;
    std::vector<size_t> planes;  // for each flavour
    const double* values;
    size_t width;
    const DrawTable* draws;
    size_t first_draw;
    bool linked;
    Rules rules;

    const double* plane(size_t number) const { return values + number * knots->rows() * width; }
};

// Single members' values at the knots that they have been asked for, as those cost far more than interpolating.
// Threads share it without a lock: an entry is a value and a check word, which fits only that value and that member.
class KnotCache {
    static constexpr size_t ways = 8;
    size_t columns_ = 0;
    Pages words_;

public:
    class Line {
        std::uint64_t *words_, key_;

    public:
        Line(std::uint64_t* words, size_t member) : words_(words), key_((member + 1) * 0x9e3779b97f4a7c15u) {}

        // Returns zero if the value is the member's.
        std::uint64_t read(size_t row, double& value) const {
            const std::uint64_t bits = __atomic_load_n(words_ + 2 * row, __ATOMIC_RELAXED);
            std::memcpy(&value, &bits, sizeof bits);
            return bits ^ key_ ^ __atomic_load_n(words_ + 2 * row + 1, __ATOMIC_RELAXED);
        }

        void write(size_t row, double value) const {
            std::uint64_t bits;
            std::memcpy(&bits, &value, sizeof bits);
            __atomic_store_n(words_ + 2 * row, bits, __ATOMIC_RELAXED);
            __atomic_store_n(words_ + 2 * row + 1, bits ^ key_, __ATOMIC_RELAXED);
        }
    };

    KnotCache() = default;
    explicit KnotCache(size_t columns) : columns_(columns), words_(ways * columns * 2 * sizeof(std::uint64_t)) {}

    Line line(size_t member, size_t first_column) const {
        return {words_.as<std::uint64_t>() + 2 * (member % ways * columns_ + first_column), member};
    }
};

}  // namespace hmc::detail
