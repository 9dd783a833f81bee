// The members of a .hmc file at any x and Q, as LHAPDF gives them on the written set.
#pragma once

#include <cstdio>
#include <optional>

#include "contents.hpp"
#include "displace.hpp"
#include "weigh.hpp"

#define HMC_LOOPS "stored_terms.inl"
#include "each_isa.inc"
#define HMC_LOOPS "stored_links.inl"
#include "each_isa.inc"
#define HMC_LOOPS "stored.inl"
#include "each_isa.inc"

namespace hmc::detail {

// A value as the written set has it, to nine digits. Far off the grid, the others would show in the sixth.
inline double as_written(double value) {
    constexpr int reach = 40;
    static constexpr auto powers = [] {  // of ten, from -reach on
        std::array<double, 2 * reach + 1> table{};
        double power = 1;
        for (int e = 0; e <= reach; ++e, power *= 10) table[reach + e] = power, table[reach - e] = 1 / power;
        return table;
    }();
    const double size = std::abs(value);
    if (!(size > 1e-30 && size < 1e30)) return value;
    int exponent = int(std::floor(std::ilogb(size) * 0.30102999566398));
    exponent += size >= powers[reach + exponent + 1];
    return std::rint(value * powers[reach + 8 - exponent]) / powers[reach + 8 - exponent];
}

// Nothing here allocates, unless it throws.
class Stored {
    static constexpr int near = 32;
    int columns_[2 * near];  // those of the PDG IDs from -near on
    KnotCache cache_;

    int find(int pid) const {
        const auto& flavors = contents.flavors;
        const auto found = std::find(flavors.begin(), flavors.end(), pid ? pid : 21);
        return found == flavors.end() ? -1 : int(found - flavors.begin());
    }

    static const Block* block_in(const std::vector<Block>& blocks, size_t member) {
        const auto ends_before = [&](const Block& block) { return block.first + block.count <= member; };
        const auto found = std::partition_point(blocks.begin(), blocks.end(), ends_before);
        return found != blocks.end() && found->first <= member ? &*found : nullptr;
    }

    [[noreturn]] __attribute__((noinline)) void refuse(double x, double q2, const char* cause) const {
        char point[80];
        std::snprintf(point, sizeof point, ": x = %g, Q^2 = %g GeV^2 ", x, q2);
        throw Error(name + point + cause);
    }

    // Whether the point needs the continuation. If not, interpolating gives the value at the nearest edge.
    bool is_continued(const Block& block, Outside outside, double x, double q2) const {
        if (outside == Outside::never) throw Error(name + ": hmc has only the Interpolator logcubic");
        if (block.knots->covers(x, q2)) return false;
        const Place place(block.knots->mesh, x, q2);
        if (outside == Outside::nearest || !place.is_outside()) return false;
        if (outside == Outside::error || place.large_x || !can_be_continued(block.knots->mesh))
            refuse(x, q2, "is outside the grid");
        return true;
    }

    // One member at the stencil's knots.
    void at_knots(const Block& block, size_t plane, const Stencil& stencil, size_t member, double* values) const {
        if (!block.draws) return HMC_DISPATCH(knot_values(block, plane, stencil.row, 16, member - block.first, values));
        const KnotCache::Line line = cache_.line(member, plane * block.knots->rows());
        std::uint64_t is_missing = 0;
#pragma GCC unroll 16
        for (int i = 0; i < 16; ++i) is_missing |= line.read(stencil.row[i], values[i]);
        if (!is_missing) return;
        HMC_DISPATCH(knot_values(block, plane, stencil.row, 16, member - block.first, values));
        for (int i = 0; i < 16; ++i) line.write(stencil.row[i], values[i]);
    }

    static double weighed(const Stencil& stencil, const double* values) {
        double sums[4] = {};
#pragma GCC unroll 16
        for (int i = 0; i < 16; ++i) sums[i % 4] += stencil.weight[i] * values[i];
        return (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }

    // inside(stencil, out) gives `count` unclipped values on the grid.
    template <class Inside>
    static void continue_values(const Block& block, double floor, double x, double q2, const Inside& inside,
                                size_t count, double* out, double* scratch) {
        const Mesh& mesh = block.knots->mesh;
        const auto at = [&](double own_x, double own_q2, double* values) {
            Stencil stencil;
            find_stencil(mesh, own_x, own_q2, stencil);
            inside(stencil, values);
        };
        continued(mesh, Place(mesh, x, q2), x, q2, at, count, out, scratch);
        for (size_t k = 0; k < count; ++k) out[k] = std::max(out[k], floor);
    }

public:
    const std::string name;
    const Contents contents;

    Stored(std::string_view bytes, std::string own_name) : name(std::move(own_name)), contents(bytes) {
        for (int pid = -near; pid < near; ++pid) columns_[pid + near] = find(pid);
        cache_ = KnotCache(contents.most_columns);
    }

    // A flavour's place in contents.flavors, or -1.
    int column(int pid) const { return -near <= pid && pid < near ? columns_[pid + near] : find(pid); }

    const Block& block_of(size_t member) const { return *block_in(contents.xf, member); }

    void require_physical(double x, double q2) const {
        if (!(x >= 0 && x <= 1 && q2 >= 0)) refuse(x, q2, "is unphysical");
    }

    // One member of a block in some columns.
    void member_xf(const Block& block, Rules rules, size_t member, const int* columns, size_t count, double x,
                   double q2, double* out) const {
        double knots[16];
        if (!is_continued(block, rules.outside, x, q2)) {
            Stencil stencil;
            find_stencil(block.knots->mesh, x, q2, stencil);
            for (size_t k = 0; k < count; ++k) {
                at_knots(block, block.planes[columns[k]], stencil, member, knots);
                out[k] = std::max(weighed(stencil, knots), rules.floor);
            }
            return;
        }
        const auto inside = [&](const Stencil& stencil, double* values) {
            for (size_t k = 0; k < count; ++k) {
                at_knots(block, block.planes[columns[k]], stencil, member, knots);
                std::transform(knots, knots + 16, knots, as_written);
                values[k] = weighed(stencil, knots);
            }
        };
        auto* scratch = static_cast<double*>(__builtin_alloca(3 * count * sizeof(double)));
        continue_values(block, rules.floor, x, q2, inside, count, out, scratch);
    }

    // A run of a block's members in one column.
    void run_xf(const Block& block, Rules rules, size_t first, size_t count, int column, double x, double q2,
                double* out) const {
        const size_t plane = block.planes[column], skip = first - block.first;
        if (!is_continued(block, rules.outside, x, q2)) {
            Stencil stencil;
            find_stencil(block.knots->mesh, x, q2, stencil);
            return HMC_DISPATCH(run_values(block, plane, stencil, skip, count, rules.floor, false, out));
        }
        constexpr size_t most = 256;
        double scratch[3 * most], knot[most];
        for (size_t done = 0; done < count; done += most) {
            const size_t chunk = std::min(most, count - done);
            const auto inside = [&](const Stencil& stencil, double* values) {
                std::fill_n(values, chunk, 0.0);
                for (int i = 0; i < 16; ++i) {
                    if (std::abs(stencil.weight[i]) < 1e-13) continue;  // most are, on an edge
                    Stencil alone{{}, {1}};
                    std::fill_n(alone.row, 16, stencil.row[i]);
                    HMC_DISPATCH(run_values(block, plane, alone, skip + done, chunk, -HUGE_VAL, true, knot));
                    for (size_t k = 0; k < chunk; ++k) values[k] += stencil.weight[i] * as_written(knot[k]);
                }
            };
            continue_values(block, rules.floor, x, q2, inside, chunk, out + done, scratch);
        }
    }

    // Any run of members in one flavour, each by its own rules. An absent flavour is zero.
    void xf(size_t first, size_t count, int pid, double x, double q2, double* out) const {
        require_physical(x, q2);
        const int own = column(pid);
        if (own < 0 || !count) return (void)std::fill_n(out, count, 0.0);
        const Block* block = &block_of(first);
        if (count == 1) return member_xf(*block, block->rules, first, &own, 1, x, q2, out);
        for (size_t chunk; count; first += chunk, count -= chunk, out += chunk, ++block) {
            chunk = std::min(count, block->first + block->count - first);
            run_xf(*block, block->rules, first, chunk, own, x, q2, out);
        }
    }

    // Constant above the table and a power of Q^2 below it, as in LHAPDF.
    void alphas(size_t first, size_t count, double q2, double* out) const {
        if (!(q2 >= 0)) throw Error(name + ": alpha_s needs a scale of zero or more");
        for (size_t chunk; count; first += chunk, count -= chunk, out += chunk) {
            const Block* block = block_in(contents.alphas, first);
            if (!block)
                throw Error(name + ": member " + std::to_string(first) +
                            " has no valid table of alpha_s, of type ipol");
            chunk = std::min(count, block->first + block->count - first);
            const Knots& knots = *block->knots;
            if (q2 >= knots.q2_min) {
                Stencil stencil;
                find_stencil(knots.mesh, 1, q2, stencil);
                HMC_DISPATCH(run_values(*block, 0, stencil, first - block->first, chunk, -HUGE_VAL, true, out));
                continue;
            }
            const std::int64_t rows[] = {0, std::int64_t(second_knot(knots.mesh, knots.rows()))};
            for (size_t k = 0; k < chunk; ++k) {
                double ends[2];
                HMC_DISPATCH(knot_values(*block, 0, rows, 2, first - block->first + k, ends));
                out[k] = ends[0] * std::pow(q2 / knots.q2_min, coupling_power(knots.mesh, rows[1], ends[0], ends[1]));
            }
        }
    }
};

}  // namespace hmc::detail
