// The `matched` sampler's measures of the moments of its features and of the shape of displacements, and their
// gradients by the features. Recorded seeds depend on every bit, so the operations are the twin's, in its order.
#pragma once

#include "product.hpp"

namespace hmc::detail {

struct Shape {
    double sharpness;
    const double* limits;  // (2, columns padded to whole panels)
    double* misses;        // likewise
    size_t stride;
};

// A left factor that is read where it lies.
struct Strided {
    const double* values;
    size_t rows, terms, row_step, term_step;
};

}  // namespace hmc::detail

#define HMC_LOOPS "shape.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

// Threads share out the columns. The gradient's sums run over the columns in order, so each task takes them over
// from the one before it, tile by tile. Tasks start in order, so that one is under way.
inline void shape_misses(const Matrix& z, const Field& forward, const Shape& shape, const Field& backward,
                         double* gradient, int threads) {
    threads = threads_for(2.0 * z.rows * forward.columns * z.columns, threads);
    const size_t across = ceil_div(forward.columns, panel), step = ceil_div(z.columns, panel) * panel;
    // Handing sums to another core is slow, so threads get one task each. One alone takes what fits its cache.
    const size_t tasks = threads > 1 ? std::min<size_t>(across, threads) : ceil_div(across, 4);
    const size_t width = ceil_div(across, tasks) * panel + 8;
    AlignedRoom sums(gradient ? z.rows * step : 0), room((threads > 1 ? tasks : 1) * z.rows * width);
    std::fill_n(sums.data(), gradient ? z.rows * step : 0, 0.0);
    struct alignas(64) Progress {
        std::atomic<size_t> rows{0};
    };
    std::vector<Progress> done(1 + tasks);
    done[0].rows = z.rows;
    parallel_for(tasks, 1, threads, [&](size_t task, size_t) {
        struct Release {
            Progress& own;
            ~Release() { own.rows = SIZE_MAX; }
        } even_after_a_failure{done[task + 1]};
        const size_t begin = across * task / tasks * panel;
        const size_t end = std::min(forward.columns, across * (task + 1) / tasks * panel);
        double* slopes = room.data() + (threads > 1 ? task : 0) * z.rows * width;
        HMC_DISPATCH(shape_columns(z, forward, shape, begin, end, slopes, width, gradient != nullptr));
        for (size_t row = 0; gradient && row < z.rows; row += tile_rows) {
            const Strided left{slopes + row * width, std::min(tile_rows, z.rows - row), end - begin, width, 1};
            while (done[task].rows.load(std::memory_order_acquire) < row + left.rows) std::this_thread::yield();
            for (size_t t = 0; t < z.columns; t += panel)
                HMC_DISPATCH(continue_sums(left, backward.at(t) + (1 + begin) * panel, panel,
                                           std::min(panel, z.columns - t), sums.data() + row * step + t, step));
            done[task + 1].rows.store(row + left.rows, std::memory_order_release);
        }
    });
    for (size_t row = 0; gradient && row < z.rows; ++row)
        std::copy_n(sums.data() + row * step, z.columns, gradient + row * z.columns);
}

inline void moment_misses(const Matrix& z, const double* weights, double* mean, double* excess, double* gradient) {
    HMC_DISPATCH(moment_misses(z, weights, mean, excess, gradient));
}

}  // namespace hmc::detail
