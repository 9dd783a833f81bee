// One vector of columns of the Hessian members.
struct Columns {
    const Hessian& hessian;
    size_t count, offsets[lanes] = {};
    bool adjacent;

    HMC_INLINE Columns(const Hessian& h, size_t first, size_t wanted) : hessian(h), count(std::min(lanes, wanted)) {
        for (size_t i = 0; i < count; ++i) offsets[i] = (h.chosen ? h.chosen[first + i] : first + i) * h.column_step;
        adjacent = count == lanes && offsets[lanes - 1] - offsets[0] == lanes - 1;
    }

    HMC_INLINE V member(size_t m) const {
        const double* row = hessian.values + m * hessian.member_step;
        if (adjacent) return max(splat(hessian.floor), load(row + offsets[0]));
        double chunk[lanes] = {};
        for (size_t i = 0; i < count; ++i) chunk[i] = row[offsets[i]];
        return max(splat(hessian.floor), load(chunk));
    }
    HMC_INLINE V plus(size_t i) const { return member(hessian.pairs ? 2 * i + 1 : i + 1); }
    HMC_INLINE V minus(size_t i) const { return member(hessian.pairs ? 2 * i + 2 : i + 1); }
};

struct Terms {
    V first, second;
};

// The coefficients of an eigenvector's features, from X+ - X0 and X- - X0.
HMC_INLINE Terms terms_of(int form, bool pairs, V up, V down) {
    if (!pairs) down = -up;
    if (form == form_split) return {up, down};
    return {(up - down) * 0.5, (up + down) * 0.5};
}

HMC_INLINE void expand_linear(const Columns& f, double* out, size_t step) {
    const Hessian& h = f.hessian;
    const V f0 = f.member(0);
    store(out, f0);
    for (size_t i = 0; i < h.dimension; ++i) {
        const Terms t = terms_of(h.form, h.pairs, f.plus(i) - f0, f.minus(i) - f0);
        store(out + (1 + i) * step, t.first);
        if (h.form != form_linear) store(out + (1 + h.dimension + i) * step, t.second);
    }
}

// Expands ln|f| and returns, lane by lane, whether the expansion is unsound.
HMC_INLINE U expand_log(const Columns& f, double* out, size_t step) {
    const Hessian& h = f.hessian;
    const V tiniest = splat(0x1p-1074), x0 = log(max(tiniest, abs(f.member(0))));
    V curvature = splat(0), variance = splat(0);
    store(out, splat(0));
    for (size_t i = 0; i < h.dimension; ++i) {
        const V up = log(max(tiniest, abs(f.plus(i)))) - x0, down = log(max(tiniest, abs(f.minus(i)))) - x0;
        const Terms t = terms_of(h.form, h.pairs, up, down);
        store(out + (1 + i) * step, t.first);
        if (h.form != form_linear) store(out + (1 + h.dimension + i) * step, t.second);
        variance += t.first * t.first;
        curvature = max(curvature, abs(t.second));
    }
    const double square = h.scale * h.scale;
    return (U)(curvature * square > curvature_limit) | (U)(variance * square > variance_limit);
}

// What the signs and sizes of the members say about each lane.
struct Signs {
    V f0, lowest, unit;  // f0 in size, and in sign for an observable
    U dead, plain;       // no positive central value; expanded linearly

    HMC_INLINE explicit Signs(const Columns& f) : f0(f.member(0)) {
        const Hessian& h = f.hessian;
        const bool observable = h.space == space_observable;
        const V one = splat(1), sign = observable ? (f0 < 0 ? -one : one) : one;
        V largest = splat(0);
        lowest = sign * f0;
        for (size_t m = 1; m <= (h.pairs ? 2 : 1) * h.dimension; ++m) {
            lowest = min(lowest, sign * f.member(m));
            largest = max(largest, abs(f.member(m)));
        }
        dead = (U)(sign * f0 <= 0);
        plain = observable ? dead | (U)(lowest < 0) : U{};
        // The lower bound keeps d / f0 and the shift's factor in range. Where it acts, f0 is nothing beside d.
        unit = plain | dead ? one : sign * max(sign * f0, largest * 1e-10);
    }

    HMC_INLINE V amplitude() const { return dead & ~plain ? splat(0) : unit; }
    HMC_INLINE V relative(V value) const { return (dead & ~plain ? splat(0) : splat(1)) * (value - f0) / unit; }
};

// Replaces the unsound lanes of a log expansion by the linear one over f0, which feeds the guard.
HMC_INLINE void guard(const Columns& f, U unsound, double* out, size_t step, double* link, double* amplitude) {
    const Hessian& h = f.hessian;
    const Signs s(f);
    unsound |= (U)(s.lowest <= 0);
    store(link, s.plain ? splat(link_none) : unsound & ~s.dead ? splat(link_guard) : splat(link_exp));
    store(amplitude, s.amplitude());
    if (!any(unsound)) return;
    store(out, s.plain ? s.f0 : splat(0));
    for (size_t i = 0; i < h.dimension; ++i) {
        const Terms t = terms_of(h.form, h.pairs, s.relative(f.plus(i)), s.relative(f.minus(i)));
        double *first = out + (1 + i) * step, *second = first + h.dimension * step;
        store(first, unsound ? t.first : load(first));
        if (h.form != form_linear) store(second, unsound ? t.second : load(second));
    }
}

// One less the smoothstep on [0, 1].
HMC_INLINE V fade(V t) {
    t = max(splat(0), min(splat(1), t));
    return 1 - t * t * (3 - 2 * t);
}

// Rises smoothly from 0 to 1 as either measure grows. It is 1 once a member reaches zero.
HMC_INLINE V rise(V low, V size, const Onset& o) {
    const V power = 1 - fade((low - o.low_start) / (1 - o.low_start)) * fade((size - o.size_start) / o.size_width);
    return power < smallest_power ? splat(0) : power;
}

// ((1 + u)^power - 1) / power, which is ln(1 + u) at 0 and u at 1.
HMC_INLINE V box_cox(V u, V power) {
    if (!any((U)(power != 1))) return u;
    V x = log(max(splat(0x1p-1074), 1 + u));
    const U between = (U)(power > 0) & (U)(power < 1);
    if (any(between)) x = between ? (exp(between ? power * x : splat(0)) - 1) / max(power, splat(smallest_power)) : x;
    return power == 1 ? u : x;
}

// The smooth recipe: from ln f to the guard by degrees, as members come near zero or the errors grow large.
HMC_INLINE void expand_smooth(const Columns& f, double* out, size_t step, double* link, double* amplitude) {
    const Hessian& h = f.hessian;
    const Signs s(f);
    V eighths = splat(0), squares = splat(0);
    for (size_t m = 1; m <= (h.pairs ? 2 : 1) * h.dimension; ++m) {
        const V u = s.relative(f.member(m)), below = max(splat(-2), min(splat(0), u));
        const V fourth = below * below * (below * below);
        eighths += fourth * fourth, squares += u * u;
    }
    const V low = sqrt(sqrt(sqrt(eighths))), size = h.scale * sqrt(squares * (h.pairs ? 0.5 : 1.0));
    const V power = s.plain ? splat(1) : rise(low, size, power_onset);
    store(link, s.plain ? splat(link_none) : link_exp + rise(low, size, link_onset));
    store(amplitude, s.amplitude());
    store(out, s.plain ? s.f0 : splat(0));
    for (size_t i = 0; i < h.dimension; ++i) {
        const V up = box_cox(s.relative(f.plus(i)), power);
        const Terms t = terms_of(h.form, h.pairs, up, h.pairs ? box_cox(s.relative(f.minus(i)), power) : up);
        store(out + (1 + i) * step, t.first);
        if (h.form != form_linear) store(out + (1 + h.dimension + i) * step, t.second);
    }
}

// Writes 1 + terms rows of `width` values for the `count` columns from `column` on.
HMC_FN void expand(const Hessian& h, size_t column, size_t count, size_t width, double* out, double* link,
                   double* amplitude) {
    for (size_t j = 0; j < width; j += lanes) {
        const Columns f(h, column + j, j < count ? count - j : 0);
        if (h.space == space_linear) {
            expand_linear(f, out + j, width);
            continue;
        }
        if (h.smooth && h.space != space_log) {
            expand_smooth(f, out + j, width, link + j, amplitude + j);
            continue;
        }
        const U unsound = expand_log(f, out + j, width);
        if (h.space == space_log) {
            store(link + j, splat(link_exp));
            store(amplitude + j, f.member(0));
        } else {
            guard(f, unsound, out + j, width, link + j, amplitude + j);
        }
    }
}
