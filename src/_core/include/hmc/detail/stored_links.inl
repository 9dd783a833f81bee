// total += weight * link(d), for a panel of replicas at one knot.
HMC_INLINE void add_linked(const double* d, double link, double weight, double* total) {
    constexpr size_t N = 4;
    for (size_t offset = 0; offset < panel; offset += N * lanes) {
        V y[N];
        HMC_EACH(k) y[k] = load(d + offset + k * lanes);
        if (link == link_guard) HMC_EACH(k) y[k] = soft_positive(y[k]);
        else if (link != link_none) {
            if (link != link_exp) {
                const double softness = link - link_exp, inverse = 1 / softness;
                V size[N];
                HMC_EACH(k) size[k] = softness * y[k];
                HMC_EACH(k) size[k] = abs(size[k]) + sqrt(mul_add(size[k], size[k], splat(1)));
                log_of_normal(size, splat(0));
                HMC_EACH(k) y[k] = inverse * (y[k] < 0 ? -size[k] : size[k]);
            }
            exp_each(y);
        }
        HMC_EACH(k) store(total + offset + k * lanes, mul_add(splat(weight), y[k], load(total + offset + k * lanes)));
    }
}

// Where all knots have the link exp, the value is a sum of c_j exp(d_j). With C the sum of the c_j, u_j = c_j / C and m
// the mean of the d_j with those weights, that is
//
//     C exp(m) [1 + sum_j u_j (exp(e_j) - 1 - e_j)],   e_j = d_j - m.
//
// Neighbouring knots differ little, so the last sum is small, and single precision leaves an error below 5e-8.
class NearKnots {
    static constexpr size_t floats = 2 * lanes;
    static constexpr float largest_excess = 0.2f, largest_cancellation = 3;
    const Features& features_;
    const size_t terms_;
    double *mean_, total_ = 0;
    float *excess_, *factors_, shares_[16] = {};  // (1 + terms, 16) and (terms, panel)

    static HMC_INLINE F all(float value) { return value - F{}; }

    static HMC_INLINE F read(const float* at) {
        F values;
        std::memcpy(&values, at, sizeof values);
        return values;
    }

    static HMC_INLINE void narrow(V values, float* out) {
        const HalfF singles = __builtin_convertvector(values, HalfF);
        std::memcpy(out, &singles, sizeof singles);
    }

public:
    static size_t bytes(const Features& features) { return 64 + (1 + features.terms()) * (4 * panel + 4 * 16 + 8); }

    NearKnots(const Features& features, char* memory) : features_(features), terms_(features.terms()) {
        factors_ = reinterpret_cast<float*>(memory + -reinterpret_cast<std::uintptr_t>(memory) % 64);
        excess_ = factors_ + panel * terms_;
        mean_ = reinterpret_cast<double*>(excess_ + 16 * (1 + terms_));
    }

    // False if these knots are not of that kind.
    HMC_INLINE bool prepare(const double* const* terms, const double* bases, const double* weights, size_t knots) {
        double size = 0;
        for (size_t j = 0; j < knots; ++j) {
            if (terms[j][1 + terms_] != link_exp) return false;
            total_ += weights[j], size += std::abs(weights[j]);
        }
        if (!(size < largest_cancellation * total_) || features_.form == form_split) return false;
        std::fill_n(mean_, 1 + terms_, 0.0);
        std::fill_n(excess_, 16 * (1 + terms_), 0.0f);
        for (size_t j = 0; j < knots; ++j) {
            const double share = weights[j] / total_;
            shares_[j] = float(share), mean_[0] += share * bases[j];
            for (size_t t = 1; t <= terms_; ++t) mean_[t] += share * terms[j][t];
        }
        for (size_t j = 0; j < knots; ++j)
            for (size_t t = 0; t <= terms_; ++t) excess_[16 * t + j] = float((t ? terms[j][t] : bases[j]) - mean_[t]);
        return true;
    }

    // Adds a panel of replicas to zeros. It does nothing, and returns false, if some e_j is too large.
    HMC_INLINE bool add(const double* draws, double* out) const {
        const size_t count = features_.dimension * panel;
        float* const singles = factors_;
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i += lanes) narrow(load(draws + i), singles + i);
        if (features_.form == form_quadratic)
#pragma GCC unroll 2
            for (size_t i = 0; i < count; i += floats) {
                const F square = read(singles + i) * read(singles + i);
                std::memcpy(singles + count + i, &square, sizeof square);
            }
        constexpr size_t N = 2, rows = 4;
        float rest[panel], worst[floats];
        F largest = {};
        for (size_t offset = 0; offset < panel; offset += N * floats) {
            F sum[N] = {};
            for (size_t j = 0; j < 16; j += rows) {
                F e[rows][N];
                const float *excess = excess_ + j, *factors = factors_ + offset;
#pragma GCC unroll 4
                for (size_t row = 0; row < rows; ++row) HMC_EACH(k) e[row][k] = all(excess[row]);
#pragma GCC unroll 2
                for (size_t t = 0; t < terms_; ++t, factors += panel) {
                    excess += 16;
#pragma GCC unroll 4
                    for (size_t row = 0; row < rows; ++row)
                        HMC_EACH(k) e[row][k] = mul_add(all(excess[row]), read(factors + k * floats), e[row][k]);
                }
#pragma GCC unroll 4
                for (size_t row = 0; row < rows; ++row) HMC_EACH(k) {
                        const F x = e[row][k], square = x * x;
                        F series = mul_add(x, all(1.0f / 720), all(1.0f / 120));
                        series = mul_add(x, mul_add(x, mul_add(x, series, all(1.0f / 24)), all(1.0f / 6)), all(0.5f));
                        sum[k] = mul_add(series, square * shares_[j + row], sum[k]);
                        largest = square > largest ? square : largest;
                    }
            }
            std::memcpy(rest + offset, sum, sizeof sum);
        }
        std::memcpy(worst, &largest, sizeof worst);
        if (*std::max_element(worst, worst + floats) > largest_excess * largest_excess) return false;
        alignas(64) double mean[1][panel];
        displaced_panel<1>(features_, &mean_, mean_, draws, mean);
        add_linked(mean[0], link_exp, total_, out);
        for (size_t k = 0; k < panel; ++k) out[k] += out[k] * rest[k];
        return true;
    }
};

// A link is not linear, so it is applied at each knot.
HMC_FN void linked_run(const Block& block, const double* plane, const Stencil& stencil, size_t row, size_t end,
                       double floor, bool all_digits, double* out) {
    constexpr size_t together = 4;
    const Features& features = block.draws->features;
    const double* terms[16];
    double bases[16] = {}, weights[16];
    size_t knots = 0;
    for (size_t i = 0; i < 16; ++i) {
        terms[i] = terms[knots] = plane + stencil.row[i] * block.width;
        bases[knots] = shifted_base(features, terms[knots]);
        weights[knots] = stencil.weight[i] * terms[knots][block.width - 1];
        knots += weights[knots] != 0;
    }
    const bool may_round = !all_digits && features.terms() <= 256;  // which bounds the stack, and the rounding
    std::optional<NearKnots> near;
    if (may_round) {
        char* memory = static_cast<char*>(__builtin_alloca(NearKnots::bytes(features)));
        if (!near.emplace(features, memory).prepare(terms, bases, weights, knots)) near.reset();
    }
    for (size_t count; row < end; row += count, out += count) {
        alignas(64) double d[together][panel], total[panel] = {};
        const double* draws = block.draws->at(row - row % panel);
        if (!(near && near->add(draws, total)))
            for (size_t i = 0; i < knots; i += together) {
                displaced_panel<together>(features, terms + i, bases + i, draws, d);
                for (size_t j = i; j < std::min(knots, i + together); ++j)
                    add_linked(d[j - i], terms[j][block.width - 2], weights[j], total);
            }
        count = keep(total, row, end, floor, out);
    }
}
