// Loads, stores and elementary functions on vectors. The functions are our own because the C
// library's differ between machines, and a seed must give the same files on all of them.

HMC_INLINE V load(const double* p) {
    V v;
    std::memcpy(&v, p, sizeof v);
    return v;
}

HMC_INLINE void store(double* p, V v) { std::memcpy(p, &v, sizeof v); }

// Up to `count` values; the other lanes are zero.
HMC_INLINE V load_partial(const double* p, std::size_t count) {
    if (count >= lanes) return load(p);
    double chunk[lanes] = {};
    for (std::size_t i = 0; i < count; ++i) chunk[i] = p[i];
    return load(chunk);
}

HMC_INLINE void store_partial(double* p, V v, std::size_t count) {
    if (count >= lanes) return store(p, v);
    for (std::size_t i = 0; i < count; ++i) p[i] = v[i];
}

HMC_INLINE V abs(V v) { return (V)((U)v & 0x7fffffffffffffffu); }

// Adding this to a double below 2^51 in size rounds it to an integer, left in the low bits.
inline constexpr double round_bias = 0x1.8p52;

// The double with the value of each integer below 2^52.
HMC_INLINE V to_double(U n) { return (V)(n | 0x4330000000000000u) - 0x1p52; }

// In place, ln(x / 2^boost) for finite x that is not subnormal, to about one ulp. Never fused, so NumPy can give
// the same bits.
template <std::size_t N>
HMC_INLINE void log_of_normal(V (&x)[N], V boost) {
    V e[N], z[N], series[N];
    HMC_EACH(k) {
        V m = (V)(((U)x[k] & 0x000fffffffffffffu) | 0x3ff0000000000000u);
        e[k] = to_double((U)x[k] >> 52) - 1023 - boost;
        e[k] = m > 1.4142135623730951 ? e[k] + 1 : e[k];
        m = m > 1.4142135623730951 ? m * 0.5 : m;
        x[k] = (m - 1) / (m + 1);  // ln m = 2 artanh of this, whose square is below 0.03
    }
    HMC_EACH(k) z[k] = x[k] * x[k], series[k] = splat(1.0 / 21);
#pragma GCC unroll 9
    for (int odd = 19; odd > 1; odd -= 2) HMC_EACH(k) series[k] = series[k] * z[k] + 1.0 / odd;
    HMC_EACH(k) x[k] = e[k] * 0.6931471805599453 + 2 * (x[k] + x[k] * z[k] * series[k]);
}

// ln x for finite x > 0.
HMC_INLINE V log(V x) {
    V alone[] = {x < 0x1p-1000 ? x * 0x1p64 : x};
    log_of_normal(alone, x < 0x1p-1000 ? splat(64) : splat(0));
    return alone[0];
}

// In place, e^x to about one ulp, overflowing to infinity and underflowing to zero.
template <std::size_t N>
HMC_INLINE void exp_each(V (&x)[N]) {
    bool moderate = true;
    HMC_EACH(k) moderate &= all_below(abs(x[k]), 700);
    if (!moderate) HMC_EACH(k) x[k] = max(splat(-746), min(splat(710), x[k]));
    V biased[N], series[N];
    HMC_EACH(k) biased[k] = mul_add(x[k], splat(1.4426950408889634), splat(round_bias));
    HMC_EACH(k) series[k] = biased[k] - round_bias;
    // ln 2 in two parts, the first so short that its multiples are exact.
    HMC_EACH(k) x[k] = mul_add(series[k], splat(-0x1.62e42feep-1), x[k]);
    HMC_EACH(k) x[k] = mul_add(series[k], splat(-1.9082149292705877e-10), x[k]);
    constexpr double factorials[] = {39916800, 3628800, 362880, 40320, 5040, 720, 120, 24, 6, 2, 1, 1};
    HMC_EACH(k) series[k] = splat(1.0 / 479001600);
#pragma GCC unroll 12
    for (double factorial : factorials) HMC_EACH(k) series[k] = mul_add(series[k], x[k], splat(1 / factorial));
    if (moderate) HMC_EACH(k) x[k] = (V)((U)series[k] + ((U)biased[k] << 52));
    else HMC_EACH(k) {
            // The power of two as two factors, since either half of it fits the exponent field.
            const U twice = (U)biased[k] + 2046, half = (twice & 0xfff) >> 1;
            x[k] = series[k] * (V)(half << 52) * (V)((twice - half) << 52);
        }
}

HMC_INLINE V exp(V x) {
    V alone[] = {x};
    exp_each(alone);
    return alone[0];
}
