// Up to tile_rows rows by N vectors of continue_sums. Rows past the last repeat it, and are not stored.
template <size_t N>
HMC_INLINE void continue_tile(const Strided& left, size_t first, const double* right, size_t right_step, double* out,
                              size_t out_step) {
    const double* factors[tile_rows];
    V sum[tile_rows][N];
#pragma GCC unroll 8
    for (size_t r = 0; r < tile_rows; ++r) {
        const size_t row = std::min(first + r, left.rows - 1);
        factors[r] = left.values + row * left.row_step;
        HMC_EACH(k) sum[r][k] = load(out + row * out_step + k * lanes);
    }
    const size_t term_step = left.term_step;
    for (size_t t = left.terms, at = 0; t > 0; --t, at += term_step, right += right_step) {
        V coefficient[N];
        HMC_EACH(k) coefficient[k] = load(right + k * lanes);
#pragma GCC unroll 8
        for (size_t r = 0; r < tile_rows; ++r)
            HMC_EACH(k) sum[r][k] = mul_add(splat(factors[r][at]), coefficient[k], sum[r][k]);
    }
    const size_t rows = left.rows - first;
#pragma GCC unroll 8
    for (size_t r = 0; r < tile_rows; ++r)
        if (r < rows) HMC_EACH(k) store(out + (first + r) * out_step + k * lanes, sum[r][k]);
}

// out += left * right, one term after another as in `displace`, for small matrices that are not worth packing.
// The rows of `right` and `out` are padded to whole vectors.
HMC_FN void continue_sums(const Strided& left, const double* right, size_t right_step, size_t columns, double* out,
                          size_t out_step) {
    for (size_t j = 0; j < columns; j += strip_width)
        for (size_t row = 0; row < left.rows; row += tile_rows) {
            const size_t vectors = ceil_div(columns - j, lanes);
            if (vectors >= strip) continue_tile<strip>(left, row, right + j, right_step, out + j, out_step);
            else if (vectors == 3) continue_tile<3>(left, row, right + j, right_step, out + j, out_step);
            else if (vectors == 2) continue_tile<2>(left, row, right + j, right_step, out + j, out_step);
            else continue_tile<1>(left, row, right + j, right_step, out + j, out_step);
        }
}

// Fills the residuals of the columns [begin, end) and, if wanted, their slopes, in rows that lie `step` apart.
HMC_FN void shape_columns(const Matrix& z, const Shape& shape, size_t begin, size_t end, double* slopes, size_t step,
                          bool sloped) {
    const TermTable& term_table = shape.forward;
    const size_t rows = z.rows;
    const double sharpness = shape.sharpness;
    AlignedBuffer roots(rows * lanes);
    double* const cubes = roots.data();
    for (size_t j = begin; j < end; j += lanes) {
        double* column = slopes + (j - begin);
        if (j % panel == 0) {
            for (size_t r = 0; r < rows; ++r)
                for (size_t i = 0; i < panel; i += lanes) store(column + r * step + i, splat(0));
            continue_sums({z.values, rows, z.columns, z.columns, 1}, term_table.at(j) + panel, panel, panel, column,
                          step);
        }
        V square = splat(0), sign = splat(0);
        for (size_t r = 0; r < rows; ++r) {
            const V d = load(column + r * step), inverse = 1 / sqrt(1 + sharpness * sharpness * d * d);
            square += d * abs(d), sign += sharpness * d * inverse;
            store(cubes + r * lanes, inverse * inverse * inverse);
        }
        square = square / double(rows) - load(shape.limits + j);
        sign = sign / double(rows) - load(shape.limits + shape.stride + j);
        store(shape.residuals + j, square);
        store(shape.residuals + shape.stride + j, sign);
        for (size_t r = 0; sloped && r < rows; ++r)
            store(column + r * step,
                  abs(load(column + r * step)) * (2 * square) + load(cubes + r * lanes) * (sharpness * sign));
    }
}

HMC_FN void moment_residuals(const Matrix& z, const double* weights, const Squares& squares,
                             double* __restrict gradient) {
    constexpr size_t height = 20 * tile_rows;
    const size_t size = z.columns, step = ceil_div(size, lanes) * lanes;
    const double count = z.rows;
    AlignedBuffer chunk(height * step), square(size * step);
    double *part = chunk.data(), *sums = square.data();
    std::fill_n(part, height * step, 0.0);
    std::fill_n(sums, size * step, 0.0);
    std::vector<double> mean(size);
    for (size_t first = 0; first < z.rows; first += height) {
        const size_t rows = std::min(height, z.rows - first);
        for (size_t r = 0; r < rows; ++r)
            for (size_t i = 0; i < size; ++i) mean[i] += part[r * step + i] = z.values[(first + r) * size + i];
        continue_sums({part, size, rows, 1, step}, part, step, size, sums, step);
    }
    for (size_t i = 0; i < size; ++i) {
        mean[i] /= count;
        squares.means[i] = mean[i] * mean[i];
        double *excess = squares.covariances + i * size, *weighed = sums + i * step;
        for (size_t j = 0; j < size; ++j) excess[j] = weighed[j] / count;
        excess[i] -= 1;
        for (size_t j = 0; j < size; ++j) excess[j] *= weighed[j] = weights[i * size + j] * excess[j];
    }
    for (size_t first = 0; first < z.rows; first += height) {
        const size_t rows = std::min(height, z.rows - first);
        std::fill_n(part, rows * step, 0.0);
        continue_sums({z.values + first * size, rows, size, size, 1}, sums, step, size, part, step);
        for (size_t r = 0; r < rows; ++r)
            for (size_t i = 0; i < size; ++i)
                gradient[(first + r) * size + i] = (8 * mean[i] + 4 * part[r * step + i]) / count;
    }
}

HMC_FN void standardise(const Matrix& draws, double* __restrict z) {
    const size_t size = draws.columns;
    for (size_t r = 0; r < draws.rows; ++r, z += 2 * size)
        for (size_t i = 0; i < size; ++i) {
            const double draw = draws.values[r * size + i];
            z[i] = draw, z[size + i] = (draw * draw - 1) * root_half;
        }
}

// From the gradients by the features to that by the draws, with the term for those beyond the bound.
HMC_FN void by_draws(const Matrix& draws, double bound, double* __restrict by_z, const double* by_shape, double factor,
                     double* __restrict outliers, double* __restrict gradient) {
    const size_t size = draws.columns;
    const double count = draws.rows;
    for (size_t i = 0; by_shape && i < 2 * draws.rows * size; ++i) by_z[i] += by_shape[i] * factor;
    for (size_t r = 0; r < draws.rows; ++r, by_z += 2 * size)
        for (size_t i = 0, at = r * size; i < size; i += lanes, at += lanes) {
            const V draw = load_partial(draws.values + at, size - i);
            const V beyond = draw - max(splat(-bound), min(splat(bound), draw));
            const V by_square = load_partial(by_z + size + i, size - i) * draw / root_half;
            store_partial(outliers + at, beyond * beyond, size - i);
            store_partial(gradient + at, load_partial(by_z + i, size - i) + by_square + 2 * beyond / count, size - i);
        }
}
