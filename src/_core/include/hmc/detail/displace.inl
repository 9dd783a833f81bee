inline constexpr size_t strip_width = strip * lanes;

// Up to tile_rows replicas by strip_width columns.
struct Tile {
    alignas(64) double values[tile_rows][strip_width];
};

// u + sqrt(1 + u^2), written without the cancellation at negative u.
HMC_INLINE V soft_positive(V u) {
    const V large = abs(u) + sqrt(mul_add(u, u, splat(1)));
    return u < 0 ? 1 / large : large;
}

// Applies a vector of links and amplitudes, in place, to `count` vectors that lie `step` apart.
HMC_INLINE void apply_link(double* d, size_t count, size_t step, V link, V amplitude) {
    if (!any((U)(link != link_exp))) {
        for (size_t r = 0; r < count; ++r) store(d + r * step, amplitude * exp(load(d + r * step)));
    } else if (!any((U)(link != link_guard))) {
        for (size_t r = 0; r < count; ++r) store(d + r * step, amplitude * soft_positive(load(d + r * step)));
    } else if (const U between = (U)(link > link_exp) & (U)(link < link_guard); any(between)) {
        // Every lane gets the bits that it would get among lanes of its own link.
        const V softness = between ? link - link_exp : splat(1), inverse = 1 / softness;
        const bool guarded = any((U)(link == link_guard));
        // Root, logarithm and exponential each wait for the one before, so several rows take each step together.
        constexpr size_t most = 8;
        for (size_t first = 0; first < count; first += most, d += most * step) {
            const size_t rows = std::min(most, count - first);
            V large[most], size[most];
            for (size_t r = 0; r < rows; ++r) {
                const V u = softness * load(d + r * step);
                large[r] = abs(u) + sqrt(mul_add(u, u, splat(1)));
            }
            for (size_t r = 0; r < rows; ++r) size[r] = log(large[r]) * inverse;
            for (size_t r = 0; r < rows; ++r) {
                const V x = load(d + r * step);
                V y = exp(between ? (x < 0 ? -size[r] : size[r]) : link == link_exp ? x : splat(0));
                if (guarded) y = link == link_guard ? (x < 0 ? 1 / large[r] : large[r]) : y;
                store(d + r * step, amplitude * (link == link_none ? x : y));
            }
        }
    } else {
        for (size_t r = 0; r < count; ++r) {
            const V x = load(d + r * step);
            // Lanes of another link get exp(0): a result that underflows is slow to compute.
            const V y = link == link_guard ? soft_positive(x) : exp(link == link_exp ? x : splat(0));
            store(d + r * step, amplitude * (link == link_none ? x : y));
        }
    }
}

// Every value is summed in the order of its terms, whatever tile it falls in. That is why the
// result does not depend on threads, slices or the width of the registers.
template <size_t Rows>
HMC_INLINE void multiply(const double* features, const Field& field, size_t column, const double* next, Tile& tile) {
    const double* b = field.at(column);
    V sum[Rows][strip];
#pragma GCC unroll 8
    for (size_t r = 0; r < Rows; ++r)
#pragma GCC unroll 4
        for (size_t s = 0; s < strip; ++s) sum[r][s] = load(b + s * lanes);
    for (size_t t = field.terms; t > 0; --t, features += row_stride) {
        b += panel, next += panel;
        __builtin_prefetch(next, 0, 2);
        V coefficient[strip];
#pragma GCC unroll 4
        for (size_t s = 0; s < strip; ++s) coefficient[s] = load(b + s * lanes);
#pragma GCC unroll 8
        for (size_t r = 0; r < Rows; ++r)
#pragma GCC unroll 4
            for (size_t s = 0; s < strip; ++s) sum[r][s] = mul_add(splat(features[r]), coefficient[s], sum[r][s]);
    }
#pragma GCC unroll 8
    for (size_t r = 0; r < Rows; ++r)
#pragma GCC unroll 4
        for (size_t s = 0; s < strip; ++s) store(tile.values[r] + s * lanes, sum[r][s]);
}

// Hands sink(tile, row, rows, column) the tiles of a band of rows that cover the columns [begin, end).
// The tiles above one another come in turn, so all but the first find their coefficients in the L1 cache.
template <class Sink>
HMC_INLINE void band(const double* features, size_t first, size_t count, const Field& field, size_t begin, size_t end,
                     Sink& sink) {
    Tile tile;
    const size_t panel_size = (1 + field.terms) * panel;
    for (size_t column = begin - begin % strip_width; column < end; column += strip_width)
        for (size_t row = 0; row < count; row += tile_rows) {
            const size_t rows = std::min(tile_rows, count - row);
            const double* own = features + row / tile_rows * field.terms * row_stride;
            // Each of the four tiles fetches a quarter of the next panel: one cache line for each term.
            const double* next = field.at(column - column % panel) + panel_size + row / tile_rows * 8;
            if (rows == 1) multiply<1>(own, field, column, next, tile);
            else multiply<tile_rows>(own, field, column, next, tile);
            if (field.link)
                for (size_t j = 0; j < strip_width; j += lanes)
                    apply_link(tile.values[0] + j, rows, strip_width, load(field.link + column + j),
                               load(field.amplitude + column + j));
            sink(tile, first + row, rows, column);
        }
}

// The same for every band of the rows [first, last).
template <class Sink>
HMC_INLINE void sweep(const Features& features, size_t first, size_t last, const Field& field, size_t begin, size_t end,
                      Sink& sink) {
    const size_t tile_size = field.terms * row_stride;
    std::vector<double> block(band_rows / tile_rows * tile_size);
    for (size_t row = first; row < last; row += band_rows) {
        const size_t rows = std::min(band_rows, last - row);
        for (size_t r = 0; r < rows; ++r)
            features.fill(row + r, block.data() + r / tile_rows * tile_size + r % tile_rows, row_stride);
        band(block.data(), row, rows, field, begin, end, sink);
    }
}

struct StoreSink {
    double* out;
    size_t step, first, begin, end;

    HMC_INLINE void operator()(const Tile& tile, size_t row, size_t rows, size_t column) const {
        for (size_t r = 0; r < rows; ++r)
            for (size_t j = 0; j < strip_width && column + j < end; j += lanes)
                store_some(out + (row + r - first) * step + (column + j - begin), load(tile.values[r] + j),
                           end - column - j);
    }
};

// out[0] is row `first` of column `begin`, which starts a panel.
HMC_FN void displace(const Features& features, size_t first, size_t last, const Field& field, size_t begin, size_t end,
                     double* out, size_t step) {
    StoreSink sink{out, step, first, begin, end};
    sweep(features, first, last, field, begin, end, sink);
}

// Up to tile_rows rows, from features that are already laid out as (terms, row_stride). Allocates nothing.
HMC_FN void displace_band(const double* features, size_t rows, const Field& field, double* out, size_t step) {
    StoreSink sink{out, step, 0, 0, field.columns};
    band(features, 0, rows, field, 0, field.columns, sink);
}

// Applies one link to all of a row.
HMC_FN void link_row(double* row, size_t count, double link) {
    for (size_t j = 0; j < count; j += lanes) {
        double some[lanes];
        store(some, load_some(row + j, count - j));
        apply_link(some, 1, lanes, splat(link), splat(1));
        store_some(row + j, load(some), count - j);
    }
}
