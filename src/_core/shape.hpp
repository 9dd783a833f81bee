// The `matched` sampler's measures of the moments of its features and of the shape of displacements, and their
// gradient. Recorded seeds depend on every bit, so the operations are the twin's, in its order.
#pragma once

#include "product.hpp"

namespace hmc::detail {

struct Shape {
    double sharpness;
    const double* limits;  // (2, columns padded to whole panels)
    double* residuals;     // likewise
    size_t stride;
    TermTable forward, backward;
};

struct Moments {
    const double* weights;  // (features, features)
    double bound;
};

// The terms of the sum that is minimised.
struct Squares {
    double *means, *covariances, *outliers, *shapes;
};

inline constexpr double root_half = 0.70710678118654757;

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
// The thread that is done first calls `also`.
template <class Work>
void shape_gradient(const Matrix& z, const Shape& shape, double* gradient, int threads, Work also) {
    const TermTable &forward = shape.forward, &backward = shape.backward;
    threads = threads_for(2.0 * z.rows * forward.columns * z.columns, threads);
    const size_t across = ceil_div(forward.columns, panel), step = ceil_div(z.columns, panel) * panel;
    // Handing sums to another core is slow, so threads get one task each. One alone takes what fits its cache.
    const size_t tasks = threads > 1 ? std::min<size_t>(across, threads) : ceil_div(across, 4);
    const size_t width = ceil_div(across, tasks) * panel + 8;
    AlignedBuffer sums(z.rows * step), buffer((threads > 1 ? tasks : 1) * z.rows * width);
    std::fill_n(sums.data(), z.rows * step, 0.0);
    struct alignas(64) Progress {
        std::atomic<size_t> rows{0};
    };
    std::vector<Progress> done(1 + tasks);
    done[0].rows = z.rows;
    parallel_for(tasks + 1, 1, threads, [&](size_t task, size_t) {
        if (task == tasks) return also();
        struct Release {
            Progress& own;
            ~Release() { own.rows = SIZE_MAX; }
        } even_after_a_failure{done[task + 1]};
        const size_t begin = across * task / tasks * panel;
        const size_t end = std::min(forward.columns, across * (task + 1) / tasks * panel);
        double* slopes = buffer.data() + (threads > 1 ? task : 0) * z.rows * width;
        HMC_DISPATCH(shape_columns(z, shape, begin, end, slopes, width, true));
        for (size_t row = 0; row < z.rows; row += tile_rows) {
            const Strided left{slopes + row * width, std::min(tile_rows, z.rows - row), end - begin, width, 1};
            while (done[task].rows.load(std::memory_order_acquire) < row + left.rows) std::this_thread::yield();
            for (size_t t = 0; t < z.columns; t += panel)
                HMC_DISPATCH(continue_sums(left, backward.at(t) + (1 + begin) * panel, panel,
                                           std::min(panel, z.columns - t), sums.data() + row * step + t, step));
            done[task + 1].rows.store(row + left.rows, std::memory_order_release);
        }
    });
    for (size_t row = 0; row < z.rows; ++row)
        std::copy_n(sums.data() + row * step, z.columns, gradient + row * z.columns);
}

inline void shape_residuals(const Matrix& z, const Shape& shape) {
    constexpr size_t step = panel + 8;
    AlignedBuffer buffer(z.rows * step);
    for (size_t j = 0; j < shape.forward.columns; j += panel)
        HMC_DISPATCH(
            shape_columns(z, shape, j, std::min(shape.forward.columns, j + panel), buffer.data(), step, false));
}

// `shape` may be null.
inline void match_residuals(const Matrix& draws, const Moments& moments, const Shape* shape, double shape_weight,
                            const Squares& squares, double* gradient, int threads) {
    const size_t size = 2 * draws.rows * draws.columns;
    AlignedBuffer features(size), by_moments(size), by_shape(shape ? size : 0);
    HMC_DISPATCH(standardise(draws, features.data()));
    const Matrix z{features.data(), draws.rows, 2 * draws.columns};
    const auto of_moments = [&] { HMC_DISPATCH(moment_residuals(z, moments.weights, squares, by_moments.data())); };
    if (shape) {
        shape_gradient(z, *shape, by_shape.data(), threads, of_moments);
        const double *square = shape->residuals, *sign = shape->residuals + shape->stride;
        for (size_t j = 0; j < shape->forward.columns; ++j)
            squares.shapes[j] = square[j] * square[j] + sign[j] * sign[j];
    } else of_moments();
    HMC_DISPATCH(by_draws(draws, moments.bound, by_moments.data(), shape ? by_shape.data() : nullptr,
                          2 * shape_weight / draws.rows, squares.outliers, gradient));
}

}  // namespace hmc::detail
