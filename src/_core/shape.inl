// Fills the misses of the columns [begin, end) and, unless it is null, their part of the slopes (rows, columns).
HMC_FN void shape_columns(const Features& features, const Field& field, const Shape& shape, size_t begin, size_t end,
                          double* slopes) {
    const size_t rows = features.rows, step = ceil_div(end - begin, panel) * panel + 8;
    AlignedRoom values(rows * step), roots(rows * lanes);
    displace(features, 0, rows, field, begin, end, values.data(), step);
    double* cubes = roots.data();
    for (size_t j = begin; j < end; j += lanes) {
        const double* column = values.data() + (j - begin);
        V square = splat(0), sign = splat(0);
        for (size_t r = 0; r < rows; ++r) {
            const V d = load(column + r * step), inverse = 1 / sqrt(1 + shape.sharpness * shape.sharpness * d * d);
            square += d * abs(d), sign += shape.sharpness * d * inverse;
            store(cubes + r * lanes, inverse * inverse * inverse);
        }
        square = square / double(rows) - load(shape.limits + j);
        sign = sign / double(rows) - load(shape.limits + shape.stride + j);
        store(shape.misses + j, square);
        store(shape.misses + shape.stride + j, sign);
        for (size_t r = 0; slopes && r < rows; ++r) {
            const V slope =
                abs(load(column + r * step)) * (2 * square) + load(cubes + r * lanes) * (shape.sharpness * sign);
            store_some(slopes + r * field.columns + j, slope, end - j);
        }
    }
}
