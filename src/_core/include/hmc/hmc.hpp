// hmc for C++17: from values on the Hessian members of a PDF set to values on its Monte Carlo
// replicas. Header-only; it needs no Python. Everything under hmc::detail is private.
#pragma once

#include <limits>
#include <string>
#include <vector>

#include "detail/displace.hpp"
#include "detail/expand.hpp"
#include "detail/reduce.hpp"
#include "draws.hpp"

namespace hmc {

// Does what Replicas.propagate does in Python. Its methods allocate nothing and may be called from
// any number of threads at once.
class Propagator {
public:
    // From the file NAME.draws of a set that hmc wrote. Throws hmc::Error.
    explicit Propagator(const std::string& path) : Propagator(read_draws(path)) {}

    explicit Propagator(const Draws& draws)
        : recipe_(detail::recipe_of(draws)),
          dimension_(draws.eigenvectors),
          replicas_(draws.values.size() / dimension_),
          scale_(draws.scale),
          variation_scale_(draws.variation_scale),
          shift_(draws.shift) {
        // The roles of the two factors are swapped here: a row is an event, and a column a member of the
        // result. Term 0 is a row of ones, which the central value multiplies.
        detail::Features features{draws.values.data(), replicas_, dimension_, recipe_.form, scale_, nullptr};
        terms_ = 1 + features.terms();
        std::vector<double> means(features.terms());
        detail::feature_means(features, means.data());
        if (!draws.centre.empty()) {
            centre_.resize(means.size());
            detail::feature_means({draws.centre.data(), 1, dimension_, recipe_.form, scale_, nullptr}, centre_.data());
        }
        std::vector<double> excess = means;
        for (std::size_t t = 0; t < centre_.size(); ++t) excess[t] -= centre_[t];
        features.centre = shift_ ? excess.data() : nullptr;
        const std::vector<double>& of_mean = shift_ ? centre_ : means;
        lines_.resize(detail::ceil_div(1 + replicas_, detail::panel) * (1 + terms_) * detail::panel / 8);
        for (std::size_t member = 0; member <= replicas_; ++member) {
            double* column = const_cast<double*>(term_table().at(member));
            column[detail::panel] = 1;
            if (member > 0) features.fill(member - 1, column + 2 * detail::panel, detail::panel);
            else
                for (std::size_t t = 0; t < of_mean.size(); ++t) column[(2 + t) * detail::panel] = of_mean[t];
        }
    }

    std::size_t replicas() const noexcept { return replicas_; }

    // Values for each event that go in: the central member, the error members, then any variations such as +as.
    std::size_t inputs() const noexcept { return 1 + (recipe_.pairs ? 2 : 1) * dimension_ + recipe_.variations; }

    // Values for each event that come out: the mean, the replicas, then the variations.
    std::size_t outputs() const noexcept { return 1 + replicas_ + recipe_.variations; }

    // One event.
    void propagate(const double* values, double* out) const noexcept { propagate(values, 1, out); }

    // Several events, one after another in both arrays, which must not overlap. This is faster for each.
    void propagate(const double* values, std::size_t events, double* out) const noexcept {
        using namespace detail;
        const int space = recipe_.logarithmic ? space_observable : space_linear;
        const double no_floor = -std::numeric_limits<double>::infinity();
        Hessian hessian{values, 1, inputs(), dimension_, recipe_.pairs, no_floor, recipe_.form, space, scale_};
        hessian.smooth = recipe_.smooth;
        // On the stack: 4 kB for 28 eigenvectors, and 128 kB at the limit of 1000.
        auto* coefficients = static_cast<double*>(__builtin_alloca(terms_ * row_stride * sizeof(double)));
        double link[row_stride], amplitude[row_stride];
        for (std::size_t first = 0; first < events; first += tile_rows) {
            const std::size_t count = std::min(tile_rows, events - first);
            HMC_DISPATCH(expand(hessian, first, count, row_stride, coefficients, link, amplitude));
            HMC_DISPATCH(displace_band(coefficients, count, term_table(), out + first * outputs(), outputs()));
            for (std::size_t e = 0; e < count; ++e) {
                const double* in = values + (first + e) * inputs();
                double* row = out + (first + e) * outputs();
                if (recipe_.logarithmic && link[e] != link_none) finish_logarithmic(in[0], link[e], amplitude[e], row);
                const double* varied = in + inputs() - recipe_.variations;
                double middle = in[0];
                for (std::size_t t = 0; recipe_.variations && t < centre_.size(); ++t)
                    middle += centre_[t] * coefficients[(1 + t) * row_stride + e];
                std::transform(varied, in + inputs(), row + 1 + replicas_, [&](double value) {
                    return variation_scale_ == 1 && centre_.empty() ? value
                                                                    : middle + variation_scale_ * (value - in[0]);
                });
            }
        }
    }

private:
    struct alignas(64) CacheLine {
        double values[8];
    };

    detail::TermTable term_table() const noexcept {
        return {reinterpret_cast<const double*>(lines_.data()), 1 + replicas_, terms_, nullptr, nullptr};
    }

    void finish_logarithmic(double central, double link, double amplitude, double* row) const noexcept {
        HMC_DISPATCH(link_row(row + 1, replicas_, link));
        double mean = 0;
        for (std::size_t k = 1; k <= replicas_; ++k) mean += row[k];
        mean /= replicas_;
        if (shift_) amplitude = central / mean;
        for (std::size_t k = 1; k <= replicas_; ++k) row[k] *= amplitude;
        row[0] = shift_ ? central : amplitude * mean;
    }

    detail::Recipe recipe_;
    std::size_t dimension_, replicas_, terms_ = 0;
    double scale_, variation_scale_;
    bool shift_;
    std::vector<double> centre_;  // the features of an update's best fit
    std::vector<CacheLine> lines_;
};

// The mean of replicas, and the paper's deviations about it as magnitudes.
struct Deviations {
    double mean, symmetric, up, down;
};

// For `count` replicas that lie `step` doubles apart. Leave out member 0: pass out + 1.
inline Deviations deviations(const double* replicas, std::size_t count, std::size_t step = 1) noexcept {
    using namespace detail;
    double pivot[row_stride] = {count ? replicas[0] : 0}, table[sum_count][row_stride];
    for (int pass = 0; pass < 2; ++pass) {
        if (pass > 0) pivot[0] += (table[first_up][0] + table[first_down][0]) / count;
        std::memset(table, 0, sizeof table);
        HMC_DISPATCH(accumulate(replicas, count, step, 0, 1, Sums{table[0], row_stride, pivot, nullptr}));
    }
    const auto root_mean = [](double total, double weight) { return weight > 0 ? std::sqrt(total / weight) : 0.0; };
    return {pivot[0], root_mean(table[second_up][0] + table[second_down][0], count),
            root_mean(table[second_up][0], table[weight_up][0]),
            root_mean(table[second_down][0], table[weight_down][0])};
}

}  // namespace hmc
