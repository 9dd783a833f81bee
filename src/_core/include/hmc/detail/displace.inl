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

// From d to asinh(softness d) / softness, in place. `inverse` is 1 / softness.
template <size_t N>
HMC_INLINE void soften(V (&d)[N], const V (&softness)[N], const V (&inverse)[N]) {
    V size[N];
    HMC_EACH(k) size[k] = softness[k] * d[k];
    HMC_EACH(k) size[k] = abs(size[k]) + sqrt(mul_add(size[k], size[k], splat(1)));
    log_of_normal(size, splat(0));
    HMC_EACH(k) size[k] *= inverse[k];
    HMC_EACH(k) d[k] = d[k] < 0 ? -size[k] : size[k];
}

// The last step of the links that end in exp, in place.
template <size_t N>
HMC_INLINE void exponentiate(V (&d)[N], V link) {
    const U done = (U)(link == link_none) | (U)(link == link_guard);
    if (!any(~done)) return;
    V y[N];
    // The other lanes get exp(0): a result that underflows is slow to compute.
    HMC_EACH(k) y[k] = done ? splat(0) : d[k];
    exp_each(y);
    HMC_EACH(k) d[k] = done ? d[k] : y[k];
}

// Applies one vector of links.
HMC_INLINE V with_link(V x, V link) {
    const U soft = (U)(link > link_exp) & (U)(link < link_guard), guarded = (U)(link == link_guard);
    V d[] = {x};
    if (any(soft)) {
        const V softness[] = {soft ? link - link_exp : splat(1)}, inverse[] = {1 / softness[0]};
        soften(d, softness, inverse);
        d[0] = soft ? d[0] : x;
    }
    if (any(guarded)) d[0] = guarded ? soft_positive(x) : d[0];
    exponentiate(d, link);
    return d[0];
}

// The same steps for the columns of a tile, and their amplitudes.
//
// Columns that need a root or a logarithm are scattered among those that do not. So their values are packed into
// whole vectors for that step, and put back. Every value gets the same bits, whichever others it is among.
class Links {
    static constexpr size_t together = 3, most = tile_rows * strip_width + together * lanes;
    const double *link_, *amplitude_;
    size_t soft_count_ = 0, guard_count_ = 0;
    unsigned char soft_[strip_width], guard_[strip_width];
    alignas(64) double softness_[most], inverse_[most];  // for each packed value

    static HMC_INLINE void pad(double* end) {
        for (size_t k = 0; k < together; ++k) store(end + k * lanes, splat(0));
    }

    static HMC_INLINE size_t pack(const Tile& tile, const unsigned char* columns, size_t count, double* packed) {
        for (size_t c = 0; c < count; ++c)
#pragma GCC unroll 8
            for (size_t r = 0; r < tile_rows; ++r) packed[c * tile_rows + r] = tile.values[r][columns[c]];
        pad(packed + count * tile_rows);
        return count * tile_rows;
    }

    static HMC_INLINE void unpack(Tile& tile, const unsigned char* columns, size_t count, const double* packed) {
        for (size_t c = 0; c < count; ++c)
#pragma GCC unroll 8
            for (size_t r = 0; r < tile_rows; ++r) tile.values[r][columns[c]] = packed[c * tile_rows + r];
    }

    HMC_INLINE void bend(Tile& tile) const {
        alignas(64) double d[most];
        const size_t count = pack(tile, soft_, soft_count_, d);
        for (size_t i = 0; i < count; i += together * lanes) {
            constexpr size_t N = together;
            V x[N], softness[N], inverse[N];
            HMC_EACH(k) x[k] = load(d + i + k * lanes);
            HMC_EACH(k) softness[k] = load(softness_ + i + k * lanes);
            HMC_EACH(k) inverse[k] = load(inverse_ + i + k * lanes);
            soften(x, softness, inverse);
            HMC_EACH(k) store(d + i + k * lanes, x[k]);
        }
        unpack(tile, soft_, soft_count_, d);
    }

    HMC_INLINE void guard(Tile& tile) const {
        alignas(64) double d[most];
        const size_t count = pack(tile, guard_, guard_count_, d);
        for (size_t i = 0; i < count; i += lanes) store(d + i, soft_positive(load(d + i)));
        unpack(tile, guard_, guard_count_, d);
    }

public:
    HMC_INLINE void choose(const double* link, const double* amplitude) {
        link_ = link, amplitude_ = amplitude, soft_count_ = guard_count_ = 0;
        for (size_t j = 0; j < strip_width; ++j) {
            soft_[soft_count_] = guard_[guard_count_] = j;
            soft_count_ += (link[j] > link_exp) & (link[j] < link_guard);
            guard_count_ += link[j] == link_guard;
        }
        for (size_t c = 0; c < soft_count_; ++c) {
            const double softness = link[soft_[c]] - link_exp;
            std::fill_n(softness_ + c * tile_rows, tile_rows, softness);
            std::fill_n(inverse_ + c * tile_rows, tile_rows, 1 / softness);
        }
        pad(softness_ + soft_count_ * tile_rows);
        pad(inverse_ + soft_count_ * tile_rows);
    }

    HMC_INLINE void apply(Tile& tile) const {
        if (soft_count_) bend(tile);
        if (guard_count_) guard(tile);
        for (size_t j = 0; j < strip_width; j += lanes) {
            constexpr size_t N = tile_rows;
            V y[N];
            HMC_EACH(r) y[r] = load(tile.values[r] + j);
            exponentiate(y, load(link_ + j));
            HMC_EACH(r) store(tile.values[r] + j, load(amplitude_ + j) * y[r]);
        }
    }
};

// Every value is summed in the order of its terms, whatever tile it falls in. That is why the
// result does not depend on threads, slices or the width of the registers.
template <size_t Rows>
HMC_INLINE void multiply(const double* features, const TermTable& term_table, size_t column, const double* next,
                         Tile& tile) {
    const double* b = term_table.at(column);
    V sum[Rows][strip];
#pragma GCC unroll 8
    for (size_t r = 0; r < Rows; ++r)
#pragma GCC unroll 4
        for (size_t s = 0; s < strip; ++s) sum[r][s] = load(b + s * lanes);
    for (size_t t = term_table.terms; t > 0; --t, features += row_stride) {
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
HMC_INLINE void band(const double* features, size_t first, size_t count, const TermTable& term_table, size_t begin,
                     size_t end, Sink& sink) {
    Tile tile;
    const size_t panel_size = (1 + term_table.terms) * panel;
    Links links;
    for (size_t column = begin - begin % strip_width; column < end; column += strip_width) {
        if (term_table.link) links.choose(term_table.link + column, term_table.amplitude + column);
        for (size_t row = 0; row < count; row += tile_rows) {
            const size_t rows = std::min(tile_rows, count - row);
            const double* own = features + row / tile_rows * term_table.terms * row_stride;
            // Each of the four tiles fetches a quarter of the next panel: one cache line for each term.
            const double* next = term_table.at(column - column % panel) + panel_size + row / tile_rows * 8;
            if (rows == 1) multiply<1>(own, term_table, column, next, tile);
            else multiply<tile_rows>(own, term_table, column, next, tile);
            for (size_t r = 1; term_table.link && rows == 1 && r < tile_rows; ++r)
                std::fill_n(tile.values[r], strip_width, 0.0);
            if (term_table.link) links.apply(tile);
            sink(tile, first + row, rows, column);
        }
    }
}

// The same for every band of the rows [first, last).
template <class Sink>
HMC_INLINE void sweep(const Features& features, size_t first, size_t last, const TermTable& term_table, size_t begin,
                      size_t end, Sink& sink) {
    const size_t tile_size = term_table.terms * row_stride;
    std::vector<double> block(band_rows / tile_rows * tile_size);
    for (size_t row = first; row < last; row += band_rows) {
        const size_t rows = std::min(band_rows, last - row);
        for (size_t r = 0; r < rows; ++r)
            features.fill(row + r, block.data() + r / tile_rows * tile_size + r % tile_rows, row_stride);
        band(block.data(), row, rows, term_table, begin, end, sink);
    }
}

struct StoreSink {
    double* out;
    size_t step, first, begin, end;

    HMC_INLINE void operator()(const Tile& tile, size_t row, size_t rows, size_t column) const {
        double* to = out + (row - first) * step + (column - begin);
        const bool more = column + 3 * strip_width <= end;
        for (size_t r = 0; r < rows; ++r, to += step) {
            // A band has more rows than the processor's own prefetcher follows.
            for (size_t j = 0; more && j < strip_width; j += 8) __builtin_prefetch(to + 2 * strip_width + j, 1);
            for (size_t j = 0; j < strip_width && column + j < end; j += lanes)
                store_partial(to + j, load(tile.values[r] + j), end - column - j);
        }
    }
};

// out[0] is row `first` of column `begin`, which starts a panel.
HMC_FN void displace(const Features& features, size_t first, size_t last, const TermTable& term_table, size_t begin,
                     size_t end, double* out, size_t step) {
    StoreSink sink{out, step, first, begin, end};
    sweep(features, first, last, term_table, begin, end, sink);
}

// Up to tile_rows rows, from features that are already laid out as (terms, row_stride). Allocates nothing.
HMC_FN void displace_band(const double* features, size_t rows, const TermTable& term_table, double* out, size_t step) {
    StoreSink sink{out, step, 0, 0, term_table.columns};
    band(features, 0, rows, term_table, 0, term_table.columns, sink);
}

// Applies one link to all of a row.
HMC_FN void link_row(double* row, size_t count, double link) {
    for (size_t j = 0; j < count; j += lanes)
        store_partial(row + j, with_link(load_partial(row + j, count - j), splat(link)), count - j);
}
