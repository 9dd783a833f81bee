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
        double some[lanes] = {};
        for (size_t i = 0; i < count; ++i) some[i] = row[offsets[i]];
        return max(splat(hessian.floor), load(some));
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

// Replaces the unsound lanes of a log expansion by the linear one over f0, which feeds the guard.
HMC_INLINE void guard(const Columns& f, U unsound, double* out, size_t step, double* link, double* amplitude) {
    const Hessian& h = f.hessian;
    const bool observable = h.space == space_observable;
    const V f0 = f.member(0), one = splat(1), zero = splat(0);
    const V sign = observable ? (f0 < 0 ? -one : one) : one;
    V lowest = sign * f0, largest = zero;
    for (size_t m = 1; m <= (h.pairs ? 2 : 1) * h.dimension; ++m) {
        lowest = min(lowest, sign * f.member(m));
        largest = max(largest, abs(f.member(m)));
    }
    const U dead = (U)(sign * f0 <= 0);
    const U plain = observable ? dead | (U)(lowest < 0) : U{};
    unsound |= (U)(lowest <= 0);
    // The lower bound keeps d / f0 and the shift's factor in range. Where it acts, f0 is nothing beside d.
    const V unit = plain | dead ? one : sign * max(sign * f0, largest * 1e-10);
    store(link, plain ? splat(link_none) : unsound & ~dead ? splat(link_guard) : splat(link_exp));
    store(amplitude, dead & ~plain ? zero : unit);
    if (!any(unsound)) return;
    store(out, plain ? f0 : zero);
    const V keep = dead & ~plain ? zero : one;
    for (size_t i = 0; i < h.dimension; ++i) {
        const Terms t = terms_of(h.form, h.pairs, keep * (f.plus(i) - f0) / unit, keep * (f.minus(i) - f0) / unit);
        double *first = out + (1 + i) * step, *second = first + h.dimension * step;
        store(first, unsound ? t.first : load(first));
        if (h.form != form_linear) store(second, unsound ? t.second : load(second));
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
        const U unsound = expand_log(f, out + j, width);
        if (h.space == space_log) {
            store(link + j, splat(link_exp));
            store(amplitude + j, f.member(0));
        } else {
            guard(f, unsound, out + j, width, link + j, amplitude + j);
        }
    }
}
