// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/pilot_inspector.h"

#include "frame/stream_kernels.h"
#include "sensing/sensing_kernels.h"

#include <gnuradio/math.h>

#include <algorithm>
#include <array>
#include <numeric>

namespace gr::underlay::phy {
namespace {

/// A gap is sought in every run of these parts of a period. One of half a part costs 0.14 dB.
constexpr int parts_per_period = 16;
/// The share of its amplitude that fading and phase noise may take from a stretch. A gap takes
/// half or more.
constexpr double most_drift = 0.2;
/// Noise seldom gives this much evidence of a gap; the loss counts only gaps that have more.
constexpr double least_gap_evidence = 4;
/// The best half of the pilots is sought in steps of so many samples.
constexpr int half_steps = 4;
/// Beyond so many resolved delays from it lies 1% of a path's energy on each side, or less.
constexpr int leaked_delays = 3;
/// Compression by less than this share of the amplitude, 0.1 dB, is let pass. Real transmitters
/// have as much.
constexpr double least_compression = 0.0115;
/// Above this SNR, 17 dB, a limiter's distortion shows by itself, and phase noise or rounding could
/// pass for noise that it has flattened.
constexpr double most_snr_for_flattening = 50;
/// An oscillator's phase is about constant over so many samples.
constexpr int steady_phase_samples = 8;
/// The limiters that are tried, as their level over the pilots' RMS. 0 is a cubic law, which is
/// how every soft limiter begins.
constexpr std::array<float, 4> limiter_levels{0, 0.7F, 1.1F, 1.5F};
/// A DC spike with less than this share of the pilots' power hardly changes what a limiter does.
constexpr double least_limited_spike = 0.05;
/// Keeps quotients finite for samples without noise. The pilots have power 1.
constexpr double least_inspected_power = 1e-12;

/// The samples before the first period that a Reception is made of.
int edge_length(const Frame& frame) {
    return frame.pilot_symbols() * frame.cyclic_prefix() / 2;
}

/// Twice the periods' length or more, so that a tone between two bins loses under 1 dB.
int rail_fft_size(const Frame& frame) {
    int size = frame.fft_size();
    while (size < 2 * frame.pilot_symbols() * frame.fft_size()) {
        size *= 2;
    }
    return size;
}

/// A \p ratio of two mean powers of noise, with so many complex degrees of freedom, in standard
/// deviations of a normal law. This is Paulson's approximation of the F law.
double ratio_evidence(double ratio, double upper_freedom, double lower_freedom) {
    const double root = std::cbrt(ratio);
    const double upper = 1 / (9 * upper_freedom), lower = 1 / (9 * lower_freedom);
    return ((1 - lower) * root - (1 - upper)) / std::sqrt(upper + lower * root * root);
}

/// How surprising it is that one direction holds this \p share of white noise's energy.
double share_surprise(double share, double freedom) {
    return -(freedom - 1) * std::log(std::max(1 - share, least_inspected_power));
}

double energy_in(const std::vector<gr_complex>& values) {
    return sensing_kernels::energy(values.data(), static_cast<int>(values.size()));
}

} // namespace

PilotInspector::PilotInspector(const Frame& frame, const Pilots& pilots)
    : d_frame(frame), d_pursuit(frame, pilots), d_rivals(frame, pilots), d_edges(pilots),
      d_forward(frame.fft_size()), d_inverse(frame.fft_size()), d_rail_fft(rail_fft_size(frame)),
      d_phases(period_phases(frame, pilots)), d_samples(frame.pilot_length()),
      d_match(d_samples.size() + 1), d_energy(d_match), d_mean(frame.fft_size()), d_replica(d_mean),
      d_work(d_mean), d_differences(frame.pilot_symbols() * d_mean.size()) {
    const int size = frame.fft_size();
    for (const int bin : frame.bins()) {
        d_bins.push_back(wrapped(bin, size));
    }
    for (int bin = d_bins.back() + 1; static_cast<int>(d_bins.size()) < size - 1; ++bin) {
        d_bins.push_back(bin);
    }
    d_phases.resize(d_bins.size(), 1.0F / static_cast<float>(size));
}

PilotInspector::Findings PilotInspector::inspect(const Reception& reception, bool with_rivals) {
    const double gain = split_periods(reception);
    const double noise = std::max(reception.noise * gain * gain, least_inspected_power);
    make_replica();
    Findings findings;
    findings.far_share = far_share(noise);
    compare_paths(noise, findings);
    find_gaps(noise, findings);
    measure_extent(findings);
    findings.clipping_surprise = clipping_surprise(noise);
    if (noise * d_frame.subcarriers() * most_snr_for_flattening > 1) {
        findings.squeeze_evidence = squeeze_evidence();
    }
    findings.edge_emptiness = d_edges.emptiness(d_spectrum.data(), noise / d_frame.pilot_symbols());
    if (with_rivals) {
        findings.lead = d_rivals.lead(d_mean.data());
    }
    return findings;
}

// Returns the gain that it gave the samples.
double PilotInspector::split_periods(const Reception& reception) {
    const int size = d_frame.fft_size(), periods = d_frame.pilot_symbols();
    const double gain = 1 / std::sqrt(energy_in(reception.spectrum));
    std::transform(reception.samples, reception.samples + d_samples.size(), d_samples.begin(),
                   [&](gr_complex sample) { return sample - reception.spike; });
    stream_kernels::spin(d_samples.data(), d_frame.pilot_length(), gain,
                         -2 * GR_M_PI * reception.frequency_offset, d_samples.data());
    d_spike.clear();
    if (const auto spike = gain * std::complex<double>(reception.spike);
        std::norm(spike) > least_limited_spike) {
        const double step = -2 * GR_M_PI * reception.frequency_offset;
        d_spike.assign(d_differences.size(), 1);
        stream_kernels::spin(d_spike.data(), static_cast<int>(d_spike.size()),
                             spike * std::polar(1.0, step * edge_length(d_frame)), step,
                             d_spike.data());
    }
    std::copy_n(&d_samples[edge_length(d_frame)], d_differences.size(), d_differences.begin());
    std::fill(d_mean.begin(), d_mean.end(), gr_complex());
    for (int period = 0; period < periods; ++period) {
        sensing_kernels::subtract_scaled(&d_differences[period * size], size,
                                         -1.0F / static_cast<float>(periods), d_mean.data());
    }
    for (int period = 0; period < periods; ++period) {
        sensing_kernels::subtract_scaled(d_mean.data(), size, 1, &d_differences[period * size]);
    }
    return gain;
}

void PilotInspector::to_spectrum(const gr_complex* period, Values& spectrum) {
    std::copy_n(period, d_frame.fft_size(), d_forward.get_inbuf());
    d_forward.execute();
    spectrum.resize(d_bins.size());
    for (std::size_t n = 0; n < d_bins.size(); ++n) {
        spectrum[n] = d_forward.get_outbuf()[d_bins[n]] * d_phases[n];
    }
}

void PilotInspector::make_replica() {
    const int size = d_frame.fft_size();
    to_spectrum(d_mean.data(), d_spectrum);
    d_residual = d_spectrum;
    d_pursuit.fit(d_residual.data());
    d_inverse.get_inbuf()[0] = 0;
    for (std::size_t n = 0; n < d_bins.size(); ++n) {
        d_inverse.get_inbuf()[d_bins[n]] =
            (d_spectrum[n] - d_residual[n]) * std::conj(d_phases[n]) * static_cast<float>(size);
    }
    d_inverse.execute();
    std::copy_n(d_inverse.get_outbuf(), size, d_replica.begin());
}

// A sequence that moves or changes its sign between the periods shows in their differences at the
// same delays as in their mean. Noise spreads over all delays.
void PilotInspector::compare_paths(double noise, Findings& findings) {
    const int subcarriers = d_frame.subcarriers(), paths = d_pursuit.paths();
    const int periods = d_frame.pilot_symbols();
    double inside = 0, outside = least_inspected_power;
    for (int period = 0; period < periods; ++period) {
        to_spectrum(&d_differences[period * d_frame.fft_size()], d_other);
        inside += d_pursuit.project_out(d_other.data());
        outside += sensing_kernels::energy(d_other.data(), subcarriers);
    }
    const double replica = energy_in(d_replica) / d_frame.fft_size();
    findings.repeating_share = (1 - subcarriers * noise / periods) / replica;
    findings.change_share = inside / (periods * (periods - 1) * replica);
    if (findings.change_share > most_drift * most_drift && paths < subcarriers) {
        findings.change_evidence =
            ratio_evidence(inside / paths / (outside / (subcarriers - paths)),
                           paths * (periods - 1), (subcarriers - paths) * (periods - 1));
    }
}

// Where a period lacks the pilots, its difference from the mean is the replica's opposite.
void PilotInspector::find_gaps(double noise, Findings& findings) const {
    const int size = d_frame.fft_size(), periods = d_frame.pilot_symbols();
    const int parts = std::min(parts_per_period, size), part = size / parts;
    // The larger of the noise on the subcarriers and in the whole band.
    const double variance =
        std::max(noise * size * (periods - 1), energy_in(d_differences) / size) / (2 * periods);
    for (int period = 0; period < periods; ++period) {
        double most = 0, lost = 0;
        std::array<double, parts_per_period + 1> lack{}, energy{};
        for (int i = 0; i < parts; ++i) {
            const auto sums = sensing_kernels::products(
                &d_replica[i * part], &d_differences[period * size + i * part], part);
            lack[i + 1] = lack[i] - sums.late_by_early.real();
            energy[i + 1] = energy[i] + sums.early_energy;
            for (int first = 0; first <= i; ++first) {
                const double lacking = lack[i + 1] - lack[first];
                const double whole = energy[i + 1] - energy[first];
                if (whole > 0 && lacking > most_drift * whole && lacking * lacking > most * whole) {
                    most = lacking * lacking / whole;
                    lost = lacking;
                }
            }
        }
        const double evidence = std::sqrt(most / variance);
        findings.gap_evidence = std::max(findings.gap_evidence, evidence);
        findings.gap_loss +=
            evidence > least_gap_evidence ? lost / (energy[parts] * (periods - 1)) : 0;
    }
}

void PilotInspector::measure_extent(Findings& findings) {
    const int length = d_frame.pilot_length(), edge = edge_length(d_frame), half = length / 2;
    for (int t = 0; t < length; ++t) {
        const gr_complex value = d_replica[wrapped(t - edge, d_frame.fft_size())];
        d_match[t + 1] =
            d_match[t] + value.real() * d_samples[t].real() + value.imag() * d_samples[t].imag();
        d_energy[t + 1] = d_energy[t] + std::norm(value);
    }
    const auto inside = [&](int first, int end) {
        return (d_match[end] - d_match[first]) / (d_energy[end] - d_energy[first]);
    };
    const auto outside = [&](int first, int end) {
        return (d_match[length] - d_match[end] + d_match[first]) /
               (d_energy[length] - d_energy[end] + d_energy[first]);
    };
    int best = 0;
    for (int first = 0; first + half <= length; first += half_steps) {
        best = inside(first, first + half) > inside(best, best + half) ? first : best;
    }
    findings.rest_share = outside(best, best + half) / inside(best, best + half);
    findings.edge_share = outside(edge, edge + static_cast<int>(d_differences.size()));
}

double PilotInspector::far_share(double noise) {
    const int size = d_frame.fft_size(), subcarriers = d_frame.subcarriers();
    // A path leaks into the delays beside it, the further the narrower the band is.
    const int reach = edge_length(d_frame) + leaked_delays * size / subcarriers;
    const int far = size - 2 * reach - 1;
    if (far <= 0) {
        return 0;
    }
    std::fill_n(d_inverse.get_inbuf(), size, gr_complex());
    for (int n = 0; n < subcarriers; ++n) {
        d_inverse.get_inbuf()[d_bins[n]] = d_spectrum[n];
    }
    d_inverse.execute();
    return (sensing_kernels::energy(d_inverse.get_outbuf() + reach + 1, far) -
            far * subcarriers * noise / d_frame.pilot_symbols()) /
           size;
}

double PilotInspector::clipping_surprise(double noise) {
    std::pair<double, double> magnitude = magnitude_distortion(false);
    if (!d_spike.empty()) {
        magnitude = std::max(magnitude, magnitude_distortion(true));
    }
    const auto [magnitude_surprise, magnitude_loss] = magnitude;
    const auto [rail_surprise, rail_loss] = rail_distortion();
    const double margin = noise * d_frame.subcarriers() * most_snr_for_flattening;
    const double flattened =
        margin > 1 && margin * remove_drift() > 1 ? flattened_noise_surprise() : 0;
    return flattened > 0 || std::max(magnitude_loss, rail_loss) > least_compression
               ? magnitude_surprise + rail_surprise + flattened
               : 0;
}

// Phase noise lies across each sample, as flattened noise does, but it changes slowly. Returns the
// share of the differences' energy that is left.
double PilotInspector::remove_drift() {
    const int size = d_frame.fft_size(), run = std::min(steady_phase_samples, size);
    d_scatter = d_differences;
    for (int t = 0; t < static_cast<int>(d_scatter.size()); t += run) {
        const gr_complex* mean = &d_mean[wrapped(t, size)];
        const auto sums = sensing_kernels::products(mean, &d_scatter[t], run);
        const gr_complex drift(sums.late_by_early / (sums.early_energy + least_inspected_power));
        sensing_kernels::subtract_scaled(mean, run, drift, &d_scatter[t]);
    }
    return energy_in(d_scatter) / (energy_in(d_differences) + least_inspected_power);
}

// The correlation between the power of the mean and the size of the differences along it. In
// Gaussian noise the two are independent, and phase noise lies across. A filter after the limiter
// rounds its flat tops off, but leaves this.
double PilotInspector::squeeze_evidence() const {
    const int size = d_frame.fft_size();
    const double mean_power = energy_in(d_mean) / size;
    double sum = 0, squares = 0, product = 0, power_squares = 0;
    for (int t = 0; t < size; ++t) {
        const double power = std::norm(d_mean[t]);
        double along = 0;
        for (int period = 0; period < d_frame.pilot_symbols(); ++period) {
            const gr_complex difference = d_differences[period * size + t];
            const double part =
                difference.real() * d_mean[t].real() + difference.imag() * d_mean[t].imag();
            along += part * part;
        }
        const double spread = std::sqrt(along / (power + least_inspected_power));
        sum += spread;
        squares += spread * spread;
        product += spread * (power - mean_power);
        power_squares += (power - mean_power) * (power - mean_power);
    }
    // Neighbouring samples of a narrow band are alike.
    const double independent = std::min(size, 3 * d_frame.subcarriers() / 2);
    const double variance = (squares - sum * sum / size) * power_squares / independent;
    return -product / std::sqrt(std::max(variance, least_inspected_power));
}

// A limiter also shrinks the noise along each sample more than across it. That shows where the
// noise hides the distortion.
double PilotInspector::flattened_noise_surprise() const {
    const int size = d_frame.fft_size(), periods = d_frame.pilot_symbols();
    double sum = 0, squares = least_inspected_power;
    for (int t = 0; t < (periods - 1) * size; ++t) {
        const gr_complex mean = d_mean[wrapped(t, size)];
        const gr_complex turned = d_scatter[t] * std::conj(mean);
        const double weight = std::sqrt(std::norm(d_scatter[t]));
        sum += weight * (turned.imag() * turned.imag() - turned.real() * turned.real()) /
               (std::norm(turned) + least_inspected_power);
        squares += weight * weight / 2;
    }
    // The terms are correlated by a narrow band, and by the mean that the differences share.
    const double variance = squares * size / d_frame.subcarriers() *
                            (1 + (periods - 2.0) / ((periods - 1) * (periods - 1)));
    // Less 1, so that noise adds nothing to the other surprises nine times in ten.
    return sum > 0 ? std::max(sum * sum / (2 * variance) - 1, 0.0) : 0;
}

// Fewer than the residual has values if it lies mostly on the subcarriers, as unfitted paths do.
double PilotInspector::residual_freedom() const {
    const int subcarriers = d_frame.subcarriers(), paths = d_pursuit.paths();
    const double inside = sensing_kernels::energy(d_residual.data(), subcarriers);
    return std::min<double>(static_cast<int>(d_bins.size()) - paths,
                            (subcarriers - paths) *
                                (energy_in(d_residual) + least_inspected_power) /
                                (inside + least_inspected_power));
}

// What a limiter would take from the replica, as the mean of the periods. If the DC spike passed
// through it too, the part that is constant in the receiver was taken off with the spike.
void PilotInspector::limit_replica(float level, bool with_spike) {
    const auto excess = [=](gr_complex value) {
        const float power = std::norm(value);
        return value * (level == 0 ? power : 1 - level / std::max(std::sqrt(power), level));
    };
    if (!with_spike) {
        std::transform(d_replica.begin(), d_replica.end(), d_work.begin(), excess);
        return;
    }
    const int size = d_frame.fft_size(), count = static_cast<int>(d_spike.size());
    const auto periods = static_cast<float>(d_frame.pilot_symbols());
    std::fill(d_work.begin(), d_work.end(), gr_complex());
    gr_complex constant;
    for (int t = 0; t < count; ++t) {
        const gr_complex taken = excess(d_replica[wrapped(t, size)] + d_spike[t]);
        d_work[wrapped(t, size)] += taken / periods;
        constant += taken / d_spike[t] / static_cast<float>(count);
    }
    for (int t = 0; t < count; ++t) {
        d_work[wrapped(t, size)] -= constant * d_spike[t] / periods;
    }
}

// Fits what a limiter would take from the replica to the residual. Returns the surprise of the
// best fit, and the share of the amplitude that it says was lost.
std::pair<double, double> PilotInspector::magnitude_distortion(bool with_spike) {
    const int size = d_frame.fft_size(), count = static_cast<int>(d_bins.size());
    std::pair<double, double> best;
    for (const float level : limiter_levels) {
        limit_replica(level, with_spike);
        const auto along = sensing_kernels::products(d_replica.data(), d_work.data(), size);
        to_spectrum(d_work.data(), d_other);
        d_pursuit.project_out(d_other.data());
        const auto sums = sensing_kernels::products(d_other.data(), d_residual.data(), count);
        const double taken =
            -sums.late_by_early.real() / (sums.early_energy + least_inspected_power);
        const double share =
            taken * taken * sums.early_energy / (sums.late_energy + least_inspected_power);
        if (const double surprise = share_surprise(share, residual_freedom());
            taken > 0 && surprise > best.first) {
            best = {surprise, taken * along.late_by_early.real() / along.early_energy};
        }
    }
    return best;
}

// Limiting I and Q apart also adds the conjugate cube of the signal. A frequency offset, or a later
// shift, turns that at an unknown rate, so it is sought as a tone. Returns the same pair: such a
// limiter takes at least as much of the amplitude as that term holds.
std::pair<double, double> PilotInspector::rail_distortion() {
    const int size = d_frame.fft_size(), count = static_cast<int>(d_differences.size());
    const int grid = d_rail_fft.inbuf_length();
    const gr_complex leakage(sensing_kernels::mean(d_mean.data(), size));
    gr_complex* tone = d_rail_fft.get_inbuf();
    double left_energy = least_inspected_power, cube_energy = least_inspected_power;
    for (int t = 0; t < count; ++t) {
        const gr_complex value = d_replica[wrapped(t, size)], cube = value * value * value;
        const gr_complex left = d_differences[t] + d_mean[wrapped(t, size)] - value - leakage;
        tone[t] = left * cube;
        left_energy += std::norm(left);
        cube_energy += std::norm(cube);
    }
    // The products' own energy is their variance if the noise is larger where the signal is.
    const double variance =
        std::max(left_energy * cube_energy / count, sensing_kernels::energy(tone, count) / 2);
    std::fill(tone + count, tone + grid, gr_complex());
    d_rail_fft.execute();
    const double peak = std::transform_reduce(
        d_rail_fft.get_outbuf(), d_rail_fft.get_outbuf() + grid, 0.0F,
        [](float a, float b) { return std::max(a, b); }, [](gr_complex x) { return std::norm(x); });
    // Noise that repeats has only one period's degrees of freedom.
    const double repeats =
        std::clamp(1 + (energy_in(d_residual) * count * (d_frame.pilot_symbols() - 1) -
                        energy_in(d_differences)) /
                           left_energy,
                   1.0, static_cast<double>(d_frame.pilot_symbols()));
    const double surprise = share_surprise(peak / (variance * count),
                                           residual_freedom() * d_frame.pilot_symbols() / repeats) -
                            std::log(grid);
    return surprise > 0 ? std::pair(surprise, std::sqrt(peak / (cube_energy * count)))
                        : std::pair(0.0, 0.0);
}

} // namespace gr::underlay::phy
