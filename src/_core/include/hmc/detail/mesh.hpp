// Cubic Hermite interpolation in ln x and ln Q^2.
//
// With slopes from finite differences the result is linear in the values at 4 x 4 knots. The 16
// weights are found once for each point and then serve every member and flavour.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace hmc::detail {

using std::size_t;

// A rectangle of knots: where its own start in the arrays of the Mesh, and how many it has.
struct Patch {
    std::int64_t x_start, x_count, q_start, q_count, row_start;
};

struct Mesh {
    const Patch* patches;  // by rising Q
    size_t count;
    const double* lowest_q2;  // for each patch
    const double *log_x, *log_q2;
    const std::int64_t* rows;  // for each patch (x_count, q_count): the knot's row in the table
};

struct Stencil {
    std::int64_t row[16];
    double weight[16];
};

struct Axis {
    std::int64_t knot[4];
    double weight[4];

    // The last knot at or below, short of the end; found without branches.
    static std::int64_t interval(const double* t, std::int64_t n, double at) {
        std::int64_t i = 0;
        for (std::int64_t span = n - 1; span > 1; span -= span / 2) i += t[i + span / 2] <= at ? span / 2 : 0;
        return i;
    }

    Axis(const double* t, std::int64_t n, double at, bool cubic) : Axis(t, n, at, cubic, interval(t, n, at)) {}

    Axis(const double* t, std::int64_t n, double at, bool cubic, std::int64_t i) : knot{}, weight{0, 1, 0, 0} {
        if (n < 2) return;
        const bool first = i == 0, last = i == n - 2;
        knot[0] = i - !first, knot[1] = i, knot[2] = i + 1, knot[3] = i + 1 + !last;
        const double width = t[i + 1] - t[i], u = std::min(1.0, std::max(0.0, (at - t[i]) / width)), v = 1 - u;
        weight[1] = v, weight[2] = u;
        if (!cubic) return;
        // The cubic is the straight line plus a term for each end slope's excess over the chord's.
        // That excess is half the difference of two chords, and nothing at the edge of a patch.
        const double left = first ? 0 : 0.5 * u * v * v, right = last ? 0 : -0.5 * u * u * v;
        const double before = first ? 0 : left * width / (t[i] - t[i - 1]);
        const double beyond = last ? 0 : right * width / (t[i + 2] - t[i + 1]);
        weight[0] = -before, weight[3] = beyond;
        weight[1] += before + left + right, weight[2] -= beyond + left + right;
    }
};

inline size_t patch_at(const Mesh& mesh, double q2) {
    size_t p = 0;
    for (size_t next = 1; next < mesh.count; ++next) p += q2 >= mesh.lowest_q2[next];
    return p;
}

inline void find_stencil(const Mesh& mesh, double x, double q2, Stencil& stencil) {
    const Patch& patch = mesh.patches[patch_at(mesh, q2)];
    const bool cubic = patch.q_count != 2;
    const Axis along_x(mesh.log_x + patch.x_start, patch.x_count, std::log(x), cubic);
    const Axis along_q(mesh.log_q2 + patch.q_start, patch.q_count, std::log(q2), cubic);
    for (int i = 0; i < 4; ++i)
        for (int j = 0; j < 4; ++j) {
            stencil.row[4 * i + j] = mesh.rows[patch.row_start + along_x.knot[i] * patch.q_count + along_q.knot[j]];
            stencil.weight[4 * i + j] = along_x.weight[i] * along_q.weight[j];
        }
}

}  // namespace hmc::detail
