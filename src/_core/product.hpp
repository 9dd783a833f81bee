// A plain matrix product whose bits depend neither on the threads nor on the width of the registers.
#pragma once

#include <memory>
#include <vector>

#include "hmc/detail/displace.hpp"

namespace hmc::detail {

struct Matrix {
    const double* values;
    size_t rows, columns;
};

// Doubles that start on a cache line. They are not initialised.
class AlignedBuffer {
    std::unique_ptr<double[]> buffer;

public:
    explicit AlignedBuffer(size_t size) : buffer(new double[size + 8]) {}
    double* data() { return buffer.get() + -reinterpret_cast<std::uintptr_t>(buffer.get()) % 64 / sizeof(double); }
};

}  // namespace hmc::detail

#define HMC_LOOPS "product.inl"
#include "hmc/detail/each_isa.inc"

namespace hmc::detail {

// out[j, i, k] = sum_r a[j, r, k] * b[i, r, k].
inline void pair_sums(const double* a, size_t a_rows, const double* b, size_t b_rows, size_t sums, size_t columns,
                      double* out) {
    HMC_DISPATCH(pair_sums(a, a_rows, b, b_rows, sums, columns, out));
}

// out += left * right. Each piece of `right` is put into panels, and used, while it is in the cache.
inline void add_product(const Matrix& left, const Matrix& right, double* out, int threads) {
    constexpr size_t depth = 128, width = 8 * panel, height = 42 * band_rows;
    const size_t across = ceil_div(right.columns, width), tasks = across * ceil_div(left.rows, height);
    threads = threads_for(8.0 * ceil_div(left.rows, 8) * right.rows * right.columns, threads);
    parallel_for(tasks, ceil_div(tasks, 8 * threads), threads, [&](size_t first_task, size_t last_task) {
        AlignedBuffer buffer((1 + std::min(depth, right.rows)) * width);
        std::vector<double> factors;
        double* panels = buffer.data();
        for (size_t task = first_task; task < last_task; ++task) {
            const size_t row = task / across * height, rows = std::min(height, left.rows - row);
            const size_t column = task % across * width, columns = std::min(width, right.columns - column);
            for (size_t first = 0; first < right.rows; first += depth) {
                const size_t terms = std::min(depth, right.rows - first);
                factors.resize(rows * terms);
                for (size_t r = 0; r < rows; ++r)
                    std::copy_n(left.values + (row + r) * left.columns + first, terms, &factors[r * terms]);
                const Features features{factors.data(), rows, terms, form_linear, 1.0, nullptr};
                HMC_DISPATCH(add_piece(features, right.values + first * right.columns + column, columns, right.columns,
                                       panels, out + row * right.columns + column));
            }
        }
    });
}

}  // namespace hmc::detail
