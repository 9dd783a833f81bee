// Interpolation at one point at a time, with the bits that `interpolate` gives.
//
// A single call is a chain of steps that wait for one another. The longest, the search for the interval, is
// replaced by a table that is indexed by the leading bits of the variable and read while its logarithm is computed.
#pragma once

#include <vector>

#include "hmc/detail/continuation.hpp"
#include "interpolate.hpp"

namespace hmc::detail {

class QuickAxis {
    const double* t = nullptr;
    std::int64_t count = 0;
    int shift = 44;
    std::uint64_t first = 0;
    std::vector<std::int32_t> starts;  // an interval at or before that of any value with these leading bits
    double latest_value = -1;          // loops over flavours, or over x at one Q, ask for a value again
    Axis latest{nullptr, 0, 0, false, 0};

    static std::uint64_t bits_of(double value) {
        std::uint64_t bits;
        std::memcpy(&bits, &value, sizeof bits);
        return bits;
    }

public:
    QuickAxis(const double* logarithms, std::int64_t n) : t(logarithms), count(n) {
        const auto just_above = [&](std::int64_t i) { return bits_of(std::exp(t[i] + 1e-9)); };
        while ((just_above(n - 1) >> shift) - (just_above(0) >> shift) > 32 * static_cast<std::uint64_t>(n)) ++shift;
        first = just_above(0) >> shift;
        starts.resize((just_above(n - 1) >> shift) - first + 1, std::max<std::int64_t>(0, n - 2));
        size_t place = 0;
        for (std::int64_t i = 0; i + 2 < n; ++i)
            for (const size_t end = (just_above(i + 1) >> shift) - first; place <= end; ++place) starts[place] = i;
    }

    const Axis& at(double value, bool cubic) {
        if (value == latest_value) return latest;
        const std::uint64_t key = std::max(bits_of(value) >> shift, first) - first;
        std::int64_t i = starts[std::min<std::uint64_t>(key, starts.size() - 1)];
        const double logarithm = std::log(value);
        while (i + 2 < count && t[i + 1] <= logarithm) ++i;
        latest_value = value;
        return latest = Axis(t, count, logarithm, cubic, i);
    }
};

// It remembers the latest point, so only one thread may use it at a time.
struct QuickMesh {
    Mesh mesh{};
    std::vector<QuickAxis> along_x, along_q;  // for each patch

    void prepare(const Mesh& given) {
        mesh = given;
        along_x.clear(), along_q.clear();
        for (size_t p = 0; p < mesh.count; ++p) {
            along_x.emplace_back(mesh.log_x + mesh.patches[p].x_start, mesh.patches[p].x_count);
            along_q.emplace_back(mesh.log_q2 + mesh.patches[p].q_start, mesh.patches[p].q_count);
        }
    }
};

}  // namespace hmc::detail

#define HMC_LOOPS "pointwise.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

// The table's columns at a positive x and Q^2.
inline void at_point(QuickMesh& quick, const Table& table, double x, double q2, double* out) {
    HMC_DISPATCH(at_point(quick, table, x, q2, out));
}

// Likewise off the grid, unless the point is beyond the last x. `scratch` has room for three rows.
inline bool off_grid(QuickMesh& quick, const Table& table, double x, double q2, double* out, double* scratch) {
    const Place place(quick.mesh, x, q2);
    if (place.large_x) return false;
    Table unclipped = table;
    unclipped.floor = -HUGE_VAL;
    const auto inside = [&](double own_x, double own_q2, double* values) {
        at_point(quick, unclipped, own_x, own_q2, values);
    };
    continued(quick.mesh, place, x, q2, inside, table.columns, out, scratch);
    for (size_t column = 0; column < table.columns; ++column) out[column] = std::max(out[column], table.floor);
    return true;
}

// Likewise for a table with one column and a single x knot.
inline double at_scale(QuickMesh& quick, const double* values, double q2) {
    return HMC_DISPATCH(at_scale(quick, values, q2));
}

}  // namespace hmc::detail
