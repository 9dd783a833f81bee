// The arrays that describe an ensemble. Replica k has, in column j,
//
//     amplitude[j] * link_j( base[j] + sum_t feature_t(R_k) * coefficient[t, j] ).
#pragma once

#include <algorithm>
#include <cstddef>

namespace hmc::detail {

using std::size_t;

// The features of a row of draws, with r = scale * R.
enum Form : int {
    form_linear,     // r
    form_quadratic,  // r, then r^2
    form_split,      // max(r, 0), then max(-r, 0)
};

// A link of 1 + lambda is exp(asinh(lambda d) / lambda), which runs from exp(d) to the guard d + sqrt(1 + d^2).
inline constexpr double link_none = 0, link_exp = 1, link_guard = 2;

inline constexpr size_t panel = 32;      // columns that lie together in memory
inline constexpr size_t tile_rows = 6;   // rows of the product that stay in registers
inline constexpr size_t band_rows = 24;  // rows that share one pass over the coefficients
inline constexpr size_t row_stride = 8;  // doubles between two terms in a tile's features

struct Features {
    const double* draws;  // (rows, dimension)
    size_t rows, dimension;
    int form;
    double scale;
    const double* centre;  // (terms), subtracted from the features; may be null

    size_t terms() const { return form == form_linear ? dimension : 2 * dimension; }

    // Writes the features of one row, `step` apart.
    void fill(size_t row, double* out, size_t step) const {
        const double* draw = draws + row * dimension;
        const auto put = [&](size_t t, double value) { out[t * step] = centre ? value - centre[t] : value; };
        for (size_t i = 0; i < dimension; ++i) {
            const double r = scale * draw[i];
            put(i, form == form_split ? std::max(r, 0.0) : r);
            if (form != form_linear) put(dimension + i, form == form_split ? std::max(-r, 0.0) : r * r);
        }
    }
};

struct TermTable {
    const double* panels;  // (ceil(columns / panel), 1 + terms, panel): the base, then the coefficients
    size_t columns, terms;
    const double* link;       // one for each column, padded to whole panels; null for none anywhere
    const double* amplitude;  // likewise

    const double* at(size_t column) const { return panels + column / panel * (1 + terms) * panel + column % panel; }
};

}  // namespace hmc::detail
