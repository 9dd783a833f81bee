// The `matched` sampler's measure of the shape of displacements, and its gradient by the features.
// Recorded seeds depend on every bit, so the operations are the twin's, in its order.
#pragma once

#include <memory>

#include "product.hpp"

namespace hmc::detail {

struct Shape {
    double sharpness;
    const double* limits;  // (2, columns padded to whole panels)
    double* misses;        // likewise
    size_t stride;
};

}  // namespace hmc::detail

#define HMC_LOOPS "shape.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

// Threads share out first the columns and then the rows. Without a gradient there is only the first part.
inline void shape_misses(const Features& features, const Field& forward, const Shape& shape, const Field& backward,
                         double* gradient, int threads) {
    const size_t rows = features.rows, across = ceil_div(forward.columns, panel);
    threads = threads_for(2.0 * rows * forward.columns * forward.terms, threads);
    const size_t height = ceil_div(ceil_div(rows, tile_rows), threads) * tile_rows;
    const size_t down = gradient ? ceil_div(rows, height) : 0, width = ceil_div(across, 4 * threads);
    const size_t groups = ceil_div(across, width);
    const std::unique_ptr<double[]> slopes(new double[gradient ? rows * forward.columns : 0]);
    std::atomic<size_t> finished{0};
    parallel_for(groups + down, 1, threads, [&](size_t task, size_t) {
        if (task < groups) {
            struct Count {
                std::atomic<size_t>& counter;
                ~Count() { ++counter; }
            } even_after_a_failure{finished};
            const size_t begin = task * width * panel, end = std::min(forward.columns, begin + width * panel);
            HMC_DISPATCH(shape_columns(features, forward, shape, begin, end, gradient ? slopes.get() : nullptr));
            return;
        }
        while (finished < groups) std::this_thread::yield();  // tasks start in order, so those are all under way
        const size_t row = (task - groups) * height;
        const Features slope{slopes.get(), rows, forward.columns, form_linear, 1.0, nullptr};
        HMC_DISPATCH(displace(slope, row, std::min(rows, row + height), backward, 0, backward.columns,
                              gradient + row * backward.columns, backward.columns));
    });
}

}  // namespace hmc::detail
