// The product of the draws' features and the expansion's coefficients, tile by tile.
#pragma once

#include <vector>

#include "model.hpp"
#include "parallel.hpp"
#include "simd.hpp"

namespace hmc::detail {

// Columns whose coefficients fill about half a megabyte, and so stay in the L2 cache.
inline size_t chunk_columns(size_t terms) { return std::max<size_t>(1, 2048 / (1 + terms)) * panel; }

// The threads worth starting for a job of this many multiplications.
inline int threads_for(double work, int threads) { return work < 4e6 ? 1 : threads; }

}  // namespace hmc::detail

#define HMC_LOOPS "displace.inl"
#include "each_isa.inc"

namespace hmc::detail {

// out[k * out_step + j] = column j of replica k.
inline void displace(const Features& features, const TermTable& term_table, double* out, size_t out_step, int threads) {
    const size_t width = chunk_columns(term_table.terms), height = 42 * band_rows;
    const size_t across = ceil_div(term_table.columns, width), down = ceil_div(features.rows, height);
    threads = threads_for(1.0 * features.rows * term_table.columns * term_table.terms, threads);
    parallel_for(across * down, 1, threads, [&](size_t task, size_t) {
        const size_t row = task / across * height, column = task % across * width;
        HMC_DISPATCH(displace(features, row, std::min(features.rows, row + height), term_table, column,
                              std::min(term_table.columns, column + width), out + row * out_step + column, out_step));
    });
}

// The mean of each feature over the rows. Summing in blocks keeps a million rows accurate.
inline void feature_means(const Features& features, double* means) {
    const size_t terms = features.terms();
    std::vector<double> row(terms), block(terms);
    std::fill_n(means, terms, 0.0);
    for (size_t begin = 0; begin < features.rows; begin += 1024) {
        std::fill(block.begin(), block.end(), 0.0);
        for (size_t k = begin; k < std::min(features.rows, begin + 1024); ++k) {
            features.fill(k, row.data(), 1);
            for (size_t t = 0; t < terms; ++t) block[t] += row[t];
        }
        for (size_t t = 0; t < terms; ++t) means[t] += block[t];
    }
    for (size_t t = 0; t < terms; ++t) means[t] /= features.rows;
}

}  // namespace hmc::detail
