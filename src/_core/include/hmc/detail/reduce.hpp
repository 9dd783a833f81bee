// Sums over replicas, column by column, of the deviations d from a pivot near the mean.
// Taking the pivot out first keeps the variance accurate when it is small beside the mean.
#pragma once

#include "displace.hpp"

namespace hmc::detail {

// The rows of a table of sums: over d > 0 (up) and d < 0 (down), of w, w d and w d^2,
// and the nearest d on each side, which start at plus and minus infinity.
enum Sum : size_t {
    weight_up,
    weight_down,
    first_up,
    first_down,
    second_up,
    second_down,
    near_up,
    near_down,
    sum_count
};

struct Sums {
    double* table;          // (sum_count, stride), added to
    size_t stride;          // the columns, padded to whole panels
    const double* pivot;    // (stride)
    const double* weights;  // one for each replica; null for ones
};

}  // namespace hmc::detail

#define HMC_LOOPS "reduce.inl"
#include "each_isa.inc"

namespace hmc::detail {

// Threads share out columns, never rows, so that each sum is taken in one order.
inline size_t reduce_grain(size_t columns, size_t most, int threads) {
    return std::min(most, ceil_div(ceil_div(columns, panel), threads) * panel);
}

// Adds the rows of values[k * step + j].
inline void accumulate(const double* values, size_t rows, size_t columns, size_t step, const Sums& sums, int threads) {
    threads = threads_for(16.0 * rows * columns, threads);
    parallel_for(columns, reduce_grain(columns + 1, 32 * panel, threads), threads,
                 [&](size_t begin, size_t end) { HMC_DISPATCH(accumulate(values, rows, step, begin, end, sums)); });
}

// Adds replicas that are computed on the way. With `total_only`, the table is the one row of sum w d.
inline void accumulate_replicas(const Features& features, const TermTable& term_table, const Sums& sums,
                                bool total_only, int threads) {
    threads = threads_for(1.0 * features.rows * term_table.columns * term_table.terms, threads);
    const size_t grain = reduce_grain(term_table.columns + 1, chunk_columns(term_table.terms), threads);
    parallel_for(term_table.columns, grain, threads, [&](size_t begin, size_t end) {
        HMC_DISPATCH(accumulate_replicas(features, term_table, begin, end, sums, total_only));
    });
}

}  // namespace hmc::detail
