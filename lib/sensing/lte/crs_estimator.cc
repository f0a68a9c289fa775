// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/crs_estimator.h"

#include "frame/checks.h"
#include "sensing/channel_levels.h"
#include "sensing/lte/crs_prior.h"
#include "sensing/lte/repeated_share.h"

#include <array>
#include <optional>
#include <utility>

namespace gr::underlay::phy::lte {
namespace {

/// Noise is taken to be at least this share of the signal, which covers rounding in the report.
constexpr double least_crs_noise = 1e-7;
/// The profile is learnt anew if the strongest path moves by more seconds than this.
constexpr double most_delay_change = 2.5e-6;
/// A symbol is left out if it misses the fit by this many times the mean of the others. One that
/// was lost altogether does so by 9 or more, and a busy control region seldom by more than 3.
constexpr double corrupt_symbol_ratio = 5;
/// A mode's power exceeds this multiple of its mean with the probability exp(-8). Beyond it, the
/// prior is raised, lest the estimate be shrunk by more than its error says.
constexpr double most_crs_mode_surprise = 8;
/// An error that repeats counts for so many times its variance. At a target of 5%, a link then
/// keeps four standard deviations from its limit in place of 1.75.
constexpr double repeated_error_weight = 6;

} // namespace

/// The share of the residual that is noise, which the estimate averages away. The rest is the
/// channel's change and the paths that the modes lack, and is error in full.
class NoiseShare {
public:
    /// \param share a reading, from \p freedom of the residual's \p residual_freedom dimensions.
    /// \return the share to use now, which is 1 unless the mean is a standard error lower.
    double update(double share, double freedom, double residual_freedom) {
        const double alone = std::min(share, 1.0) * (1 - 1 / std::sqrt(freedom));
        if (d_doubted > 0) {
            --d_doubted;
            return std::min(alone, d_mean);
        }
        const double others = residual_freedom - freedom;
        const double rest = residual_freedom - freedom * share;
        if (share < d_mean && others > 0 &&
            freedom * std::log(d_mean / share) +
                    others * std::log((residual_freedom - freedom * d_mean) / rest) >
                change_threshold) {
            if (++d_surprises > 2) {
                d_count = 1;
                d_mean = share;
            }
            return alone;
        }
        d_surprises = 0;
        d_count = std::min(d_count + 1, memory);
        d_mean += (share - d_mean) / d_count;
        const double variance = std::max(1 / freedom - 1 / residual_freedom, 0.0) / d_count;
        return std::min(d_mean * (1 + std::sqrt(variance)), 1.0);
    }

    /// Doubts this subframe's reading and the next, because a path has appeared.
    void doubt() { d_doubted = 2; }

private:
    /// In subframes. A share of 1% then shows, which is a tenth of the usual error.
    static constexpr double memory = 200;
    /// The log-likelihood ratio at 2.5 standard deviations. A lower reading counts alone, less its
    /// standard error, and a third in a row restarts the mean. A false alarm only overstates one
    /// subframe's error.
    static constexpr double change_threshold = 3;
    double d_mean = 1, d_count = 0;
    int d_surprises = 0, d_doubted = 0;
};

class CrsEstimator::State {
public:
    State(const Frame& frame, int resource_blocks, double gain_per_power)
        : d_frame(frame), d_size(2 * check::in_range("resource_blocks", resource_blocks, 6, 110)),
          d_gain_per_power(check::positive("gain_per_power", gain_per_power)),
          d_snapshot(2 * d_size), d_misses(Eigen::ArrayXd::Zero(2 * d_size)) {
        check::in_range("the sample_rate of a frame for LTE", frame.sample_rate(), 480e3, 61.44e6);
    }

    const paths::PathEstimate* estimate(const std::vector<CrsObservation>& symbols, double delay) {
        if (!load(symbols)) {
            return nullptr;
        }
        const int shift = symbols[0].first_subcarrier % 3;
        if (!d_prior || shift != d_shift || std::abs(delay - d_delay) > most_delay_change) {
            d_shift = shift;
            d_delay = check::in_range("delay", delay, -1, 1);
            d_prior.emplace(d_frame, d_size / 2, shift, delay).begin(d_snapshot);
        }
        fit();
        note_leftover();
        if (drop_corrupt_symbol()) {
            fit();
        }
        follow_level();
        const double noise = std::min(d_noise, d_residual) * d_averaging;
        if (d_prior->learn(d_snapshot, noise, d_misses, d_level.power())) {
            fit();
        }
        if (d_prior->has_new_path()) {
            d_share.doubt();
        }
        shrink();
        return &d_result;
    }

    void allow_for_repetition(int half) {
        const double share = d_repeats.at(half).update(d_leftover);
        for (double& power : d_result.error_power) {
            power *= 1 + (repeated_error_weight - 1) * share;
        }
    }

    double noise() const { return d_misses.mean() * d_count / d_freedom; }
    double signal() const { return d_signal; }

private:
    struct Symbol {
        int comb = 0;
        Eigen::VectorXcd values;
        double miss = 0;
    };

    /// False if there is nothing to estimate from.
    bool load(const std::vector<CrsObservation>& symbols) {
        d_symbols.resize(symbols.size());
        for (std::size_t i = 0; i < symbols.size(); ++i) {
            const int first =
                check::in_range("first_subcarrier", symbols[i].first_subcarrier, 0, 5);
            check::that(static_cast<int>(symbols[i].values.size()) == d_size &&
                            first % 3 == symbols[0].first_subcarrier % 3,
                        "the reference signals must be those of one port, two in a resource block");
            d_symbols[i].comb = first / 3;
            d_symbols[i].values =
                Eigen::Map<const Eigen::VectorXcf>(symbols[i].values.data(), d_size)
                    .cast<std::complex<double>>();
        }
        check::that(symbols_on(0) > 0 && symbols_on(1) > 0,
                    "the reference signals must include both of a port's sets of subcarriers");
        average();
        return std::isnormal(d_snapshot.squaredNorm());
    }

    double symbols_on(int comb) const {
        return static_cast<double>(std::count_if(d_symbols.begin(), d_symbols.end(),
                                                 [=](const Symbol& s) { return s.comb == comb; }));
    }

    void average() {
        d_snapshot.setZero();
        for (const Symbol& symbol : d_symbols) {
            d_snapshot.segment(symbol.comb * d_size, d_size) +=
                symbol.values * (1 / symbols_on(symbol.comb));
        }
        d_averaging = (1 / symbols_on(0) + 1 / symbols_on(1)) / 2;
        d_count = static_cast<double>(d_symbols.size()) * d_size;
    }

    /// Fits the modes by least squares, and measures what they leave.
    void fit() {
        const Eigen::ArrayXd& weights = d_prior->weights();
        const Eigen::MatrixXcd& modes = d_prior->modes().observed().vectors;
        d_work = d_snapshot.array() * weights;
        d_inside.resize(modes.cols());
        d_fitted.setZero(modes.rows());
        for (Eigen::Index mode = 0; mode < modes.cols(); ++mode) {
            d_inside[mode] = modes.col(mode).dot(d_work);
            d_fitted += d_inside[mode] * modes.col(mode);
        }
        const double least = least_crs_noise * d_work.squaredNorm() / (2 * d_size);
        double residual = 0, noise = 0;
        d_noise_freedom = 0;
        d_misses.setConstant(least);
        for (Symbol& symbol : d_symbols) {
            const int first = symbol.comb * d_size;
            const Eigen::MatrixXcd& signal = d_prior->signal_space(symbol.comb);
            d_work = symbol.values.array() * weights.segment(first, d_size);
            noise += d_work.squaredNorm();
            for (Eigen::Index mode = 0; mode < signal.cols(); ++mode) {
                noise -= std::norm(signal.col(mode).dot(d_work));
            }
            d_noise_freedom += static_cast<double>(d_size - signal.cols());
            d_work -= d_fitted.segment(first, d_size);
            symbol.miss = d_work.squaredNorm();
            residual += symbol.miss;
            d_misses.segment(first, d_size) += d_work.array().abs2() /
                                               weights.segment(first, d_size).square() /
                                               symbols_on(symbol.comb);
        }
        d_freedom = std::max(d_count - static_cast<double>(modes.cols()), 1.0);
        d_residual = std::max(residual / d_freedom, least);
        d_noise = std::max(noise / d_noise_freedom, least);
    }

    /// Each residual times the conjugate channel, which is what changes a gain.
    void note_leftover() {
        d_leftover.resize(static_cast<Eigen::Index>(d_symbols.size()) * d_size);
        Eigen::Index at = 0;
        for (const Symbol& symbol : d_symbols) {
            const auto fitted = d_fitted.segment(symbol.comb * d_size, d_size).array();
            const auto weights = d_prior->weights().segment(symbol.comb * d_size, d_size);
            d_leftover.segment(at, d_size) =
                (symbol.values.array() * weights - fitted) * fitted.conjugate();
            at += d_size;
        }
    }

    /// Only a symbol whose comb has another can be spared. Otherwise its miss counts as error.
    bool drop_corrupt_symbol() {
        const auto worst =
            std::max_element(d_symbols.begin(), d_symbols.end(),
                             [](const Symbol& a, const Symbol& b) { return a.miss < b.miss; });
        const double others =
            (d_residual * d_freedom - worst->miss) / static_cast<double>(d_symbols.size() - 1);
        const bool is_all_there_is =
            std::none_of(d_symbols.begin(), d_symbols.end(),
                         [&](const Symbol& s) { return &s != &*worst && !s.values.isZero(0); });
        if (worst->miss < corrupt_symbol_ratio * others || symbols_on(worst->comb) < 2 ||
            is_all_there_is) {
            return false;
        }
        d_symbols.erase(worst);
        average();
        return true;
    }

    void follow_level() {
        const Eigen::ArrayXd& weights = d_prior->weights();
        const double noise = d_residual * d_averaging;
        const double energy = (d_snapshot.array().abs2() * weights.square()).sum();
        const double signal = std::max(energy - 2 * d_size * noise, noise);
        d_signal = signal / weights.square().sum();
        // Magnitudes, because the common phase may change when the channel does not.
        d_shape.swap(d_last_shape);
        d_shape = d_snapshot.array().abs2().sqrt();
        double change = 0;
        if (d_last_shape.size() > 0) {
            const double distance = ((d_shape - d_last_shape) * weights).square().sum();
            const double last = (d_last_shape * weights).square().sum();
            change =
                std::sqrt(std::max(distance - 2 * d_size * noise, 0.0) / std::max(last, energy));
        }
        d_level.add(d_signal, change);
    }

    /// The Wiener filter, mode by mode.
    void shrink() {
        const double share = d_share.update(d_noise / d_residual, d_noise_freedom, d_freedom);
        // What is not noise still disturbs the fit as noise does, most of all at the band's edges.
        const double noise = d_residual * d_averaging, level = d_level.power();
        const Eigen::VectorXd& energies = d_prior->modes().observed().energies;
        d_error.resize(energies.size());
        for (Eigen::Index mode = 0; mode < energies.size(); ++mode) {
            const double prior = level * energies[mode];
            const double channel =
                std::max(prior, std::norm(d_inside[mode]) / most_crs_mode_surprise - noise);
            const double wiener = channel / (channel + noise);
            d_inside[mode] *= wiener * std::sqrt(d_gain_per_power);
            d_error[mode] = wiener * noise / prior;
        }
        const double excess = (1 - share) * d_residual * d_freedom / d_count;
        d_prior->modes().report(d_inside, d_error, level * d_gain_per_power,
                                excess * d_gain_per_power, d_result);
    }

    Frame d_frame;
    int d_size; ///< of a comb
    double d_gain_per_power;
    int d_shift = 0;
    double d_delay = 0;
    std::optional<CrsPrior> d_prior;
    ChannelLevel d_level;
    NoiseShare d_share;
    std::array<RepeatedShare, 2> d_repeats;
    Eigen::ArrayXd d_shape, d_last_shape;

    // The present subframe.
    std::vector<Symbol> d_symbols;
    Eigen::VectorXcd d_snapshot, d_inside, d_fitted, d_work, d_leftover;
    Eigen::ArrayXd d_misses;
    Eigen::VectorXd d_error;
    double d_count = 0;     ///< of its values
    double d_averaging = 1; ///< the noise in the snapshot, over that in a symbol
    /// The power in each dimension outside the fit, and outside the signal space; and how many.
    double d_residual = 0, d_freedom = 1;
    double d_noise = 0, d_noise_freedom = 1;
    double d_signal = 0;
    paths::PathEstimate d_result;
};

CrsEstimator::CrsEstimator(const Frame& frame, int resource_blocks, double gain_per_power)
    : d_state(std::make_unique<State>(frame, resource_blocks, gain_per_power)) {}

CrsEstimator::CrsEstimator(CrsEstimator&&) noexcept = default;
CrsEstimator& CrsEstimator::operator=(CrsEstimator&&) noexcept = default;
CrsEstimator::~CrsEstimator() = default;

const paths::PathEstimate* CrsEstimator::estimate(const std::vector<CrsObservation>& symbols,
                                                  double delay) {
    return d_state->estimate(symbols, delay);
}

void CrsEstimator::allow_for_repetition(int half) {
    d_state->allow_for_repetition(half);
}

double CrsEstimator::noise() const {
    return d_state->noise();
}

double CrsEstimator::signal() const {
    return d_state->signal();
}

} // namespace gr::underlay::phy::lte
