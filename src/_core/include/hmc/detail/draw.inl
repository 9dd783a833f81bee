// A ratio of two polynomials of degree seven, highest powers first. Never fused, as in the twin.
HMC_INLINE V rational(const double* c, V r) {
    V above = splat(c[0]), below = splat(c[8]);
    for (int i = 1; i < 8; ++i) {
        above = above * r + c[i];
        below = below * r + c[8 + i];
    }
    return above / below;
}

HMC_FN void normal_quantiles(double* values, size_t count) {
    for (size_t j = 0; j < count; j += lanes) {
        const V p = load_partial(values + j, count - j), q = p - 0.5;
        V z = q * rational(quantile_ratios, 0.180625 - q * q);
        if (any((U)(abs(q) > 0.425))) {
            const V r = sqrt(-log(max(min(p, 1 - p), splat(0x1p-1000))));
            V tail = rational(quantile_ratios + 16, r - 1.6);
            if (any((U)(r > 5))) tail = r > 5 ? rational(quantile_ratios + 32, r - 5) : tail;
            z = abs(q) > 0.425 ? (q < 0 ? -tail : tail) : z;
        }
        store_partial(values + j, z, count - j);
    }
}
