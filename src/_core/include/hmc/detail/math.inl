// Loads, stores and elementary functions on vectors. The functions are our own because the C
// library's differ between machines, and a seed must give the same files on all of them.

HMC_INLINE V load(const double* p) {
    V v;
    std::memcpy(&v, p, sizeof v);
    return v;
}

HMC_INLINE void store(double* p, V v) { std::memcpy(p, &v, sizeof v); }

// Up to `count` values; the other lanes are zero.
HMC_INLINE V load_some(const double* p, std::size_t count) {
    if (count >= lanes) return load(p);
    double some[lanes] = {};
    for (std::size_t i = 0; i < count; ++i) some[i] = p[i];
    return load(some);
}

HMC_INLINE void store_some(double* p, V v, std::size_t count) {
    if (count >= lanes) return store(p, v);
    for (std::size_t i = 0; i < count; ++i) p[i] = v[i];
}

HMC_INLINE V abs(V v) { return (V)((U)v & 0x7fffffffffffffffu); }

// Adding this to a double below 2^51 in size rounds it to an integer, left in the low bits.
inline constexpr double round_bias = 0x1.8p52;

// The double with the value of each integer below 2^52.
HMC_INLINE V to_double(U n) { return (V)(n | 0x4330000000000000u) - 0x1p52; }

// ln x for finite x > 0, to about one ulp. Never fused, so NumPy can give the same bits.
HMC_INLINE V log(V x) {
    const V boost = x < 0x1p-1000 ? splat(64) : splat(0);
    const U bits = (U)(x < 0x1p-1000 ? x * 0x1p64 : x);
    V m = (V)((bits & 0x000fffffffffffffu) | 0x3ff0000000000000u);
    V e = to_double(bits >> 52) - 1023 - boost;
    e = m > 1.4142135623730951 ? e + 1 : e;
    m = m > 1.4142135623730951 ? m * 0.5 : m;
    const V s = (m - 1) / (m + 1), z = s * s;  // ln m = 2 artanh s, with z < 0.03
    V series = splat(1.0 / 21);
#pragma GCC unroll 9
    for (int k = 19; k > 1; k -= 2) series = series * z + 1.0 / k;
    return e * 0.6931471805599453 + 2 * (s + s * z * series);
}

// e^x to about one ulp, overflowing to infinity and underflowing to zero.
HMC_INLINE V exp(V x) {
    x = max(splat(-746), min(splat(710), x));
    const V biased = mul_add(x, splat(1.4426950408889634), splat(round_bias)), n = biased - round_bias;
    // ln 2 in two parts, the first so short that n times it is exact.
    const V r = mul_add(n, splat(-1.9082149292705877e-10), mul_add(n, splat(-0x1.62e42feep-1), x));
    constexpr double factorials[] = {39916800, 3628800, 362880, 40320, 5040, 720, 120, 24, 6, 2, 1, 1};
    V series = splat(1.0 / 479001600);
#pragma GCC unroll 12
    for (double factorial : factorials) series = mul_add(series, r, splat(1 / factorial));
    // 2^n as two factors, since either half of n fits the exponent field.
    const U twice = (U)biased + 2046, half = (twice & 0xfff) >> 1;
    return series * (V)(half << 52) * (V)((twice - half) << 52);
}
