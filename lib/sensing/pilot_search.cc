// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/pilot_search.h"

#include <gnuradio/blocks/rotator.h>
#include <gnuradio/math.h>
#include <volk/volk.h>

#include <algorithm>

namespace gr::underlay::phy {
namespace {

constexpr double turn = 2 * GR_M_PI;

int power_of_two_from(int length) {
    int size = 1;
    while (size < length) {
        size *= 2;
    }
    return size;
}

/// Takes a frequency offset off, and leaves the phase of sample \p still as it is.
void shift_down(gr_complex* out, const gr_complex* in, int length, double offset, double still) {
    blocks::rotator rotator;
    rotator.set_phase(gr_complex(std::polar(1.0, turn * offset * still)));
    rotator.set_phase_incr(gr_complex(std::polar(1.0, -turn * offset)));
    rotator.rotateN(out, in, length);
}

} // namespace

Repetition repetition(const gr_complex* samples, int length, int period) {
    double real = 0;
    double imaginary = 0;
    double early_energy = 0;
    double late_energy = 0;
    for (int t = period; t < length; ++t) {
        const std::complex<double> early = samples[t - period];
        const std::complex<double> late = samples[t];
        real += late.real() * early.real() + late.imag() * early.imag();
        imaginary += late.imag() * early.real() - late.real() * early.imag();
        early_energy += std::norm(early);
        late_energy += std::norm(late);
    }
    // The larger energy, so that a signal's edge beside silence does not look like a repeat.
    const double energy = std::max(early_energy, late_energy);
    const double strength = (real * real + imaginary * imaginary) / (energy * energy);
    return std::isfinite(strength) ? Repetition{strength, std::atan2(imaginary, real)}
                                   : Repetition{};
}

PilotSearch::PilotSearch(const Frame& frame, const Pilots& pilots, int reach, double false_alarm)
    : d_frame(frame), d_pilots(pilots), d_reach(reach),
      d_detector(frame, 2 * reach + 1, false_alarm), d_window_forward(power_of_two_from(length())),
      d_window_inverse(power_of_two_from(length())), d_period_fft(frame), d_window(length()),
      d_periods(frame.pilot_length() - pilots.prefix()),
      d_spectra(frame.pilot_symbols() * pilots.values().size()) {
    const int size = d_window_forward.inbuf_length();
    std::fill_n(d_window_forward.get_inbuf(), size, gr_complex());
    std::copy(pilots.samples().begin(), pilots.samples().end(), d_window_forward.get_inbuf());
    d_window_forward.execute();
    d_pilot_spectrum.assign(d_window_forward.get_outbuf(), d_window_forward.get_outbuf() + size);
    for (const gr_complex value : pilots.values()) {
        d_pilot_phases.push_back(std::conj(value) /
                                 (std::abs(value) * static_cast<float>(frame.fft_size())));
    }
}

std::optional<Reception> PilotSearch::find(const gr_complex* samples) {
    const double scale = load(samples);
    if (scale == 0) {
        return std::nullopt;
    }
    const int start = strongest_path(coarse_frequency_offset());

    // Half the prefix is left out at each end, for paths before and after the strongest.
    const int first = start + d_pilots.prefix() / 2;
    const int period = d_frame.fft_size();
    const double frequency_offset =
        repetition(&d_window[first], static_cast<int>(d_periods.size()), period).phase /
        (turn * period);
    transform_periods(first, frequency_offset);
    if (!d_detector.detects(d_spectra)) {
        return std::nullopt;
    }
    Reception reception = average_periods();
    if (!fills_every_period(reception.noise)) {
        return std::nullopt;
    }
    for (int t = start; t < start + d_frame.pilot_length(); ++t) {
        reception.peak =
            std::max({reception.peak, std::abs(samples[t].real()), std::abs(samples[t].imag())});
    }
    reception.delay = start - d_reach;
    reception.frequency_offset = frequency_offset;
    reception.noise *= scale * scale;
    for (std::complex<double>& value : reception.spectrum) {
        value *= scale;
    }
    return reception;
}

// Copies the samples at unit power, and returns their root mean square: 0 if they are of no use.
double PilotSearch::load(const gr_complex* samples) {
    double energy = 0;
    for (int t = 0; t < length(); ++t) {
        energy += std::norm(std::complex<double>(samples[t]));
    }
    const double scale = std::sqrt(energy / length());
    constexpr double float_range = 1e30; // so that the scale and its inverse fit a float
    if (!(scale > 1 / float_range && scale < float_range)) {
        return 0;
    }
    const auto gain = static_cast<float>(1 / scale);
    std::transform(samples, samples + length(), d_window.begin(),
                   [gain](gr_complex sample) { return gain * sample; });
    return scale;
}

double PilotSearch::coarse_frequency_offset() const {
    // The autocorrelation's peak is about a period wide, so a coarse grid finds it.
    constexpr int most_steps_per_period = 4;
    const int step = std::max(d_pilots.prefix(), d_frame.fft_size() / most_steps_per_period);
    Repetition best;
    for (int start = d_reach % step; start <= 2 * d_reach; start += step) {
        const Repetition here =
            repetition(&d_window[start], d_frame.pilot_length(), d_frame.fft_size());
        if (here.strength > best.strength) {
            best = here;
        }
    }
    return best.phase / (turn * d_frame.fft_size());
}

int PilotSearch::strongest_path(double frequency_offset) {
    shift_down(d_window_forward.get_inbuf(), d_window.data(), length(), frequency_offset, 0);
    d_window_forward.execute();
    volk_32fc_x2_multiply_conjugate_32fc(d_window_inverse.get_inbuf(),
                                         d_window_forward.get_outbuf(), d_pilot_spectrum.data(),
                                         d_pilot_spectrum.size());
    d_window_inverse.execute();
    const gr_complex* match = d_window_inverse.get_outbuf();
    const int timings = 2 * d_reach + 1;
    const auto weaker = [](gr_complex a, gr_complex b) { return std::norm(a) < std::norm(b); };
    return static_cast<int>(std::max_element(match, match + timings, weaker) - match);
}

void PilotSearch::transform_periods(int start, double frequency_offset) {
    const int size = d_frame.fft_size();
    const auto count = static_cast<int>(d_periods.size());
    const int skipped = d_pilots.prefix() / 2;
    const double middle = (d_frame.pilot_length() - 1) / 2.0 - skipped;
    shift_down(d_periods.data(), &d_window[start], count, frequency_offset, middle);
    const int early = wrapped(d_pilots.prefix() - skipped, size);
    auto spectrum = d_spectra.begin();
    for (auto period = d_periods.begin(); period != d_periods.end(); period += size) {
        std::rotate(period, period + early, period + size);
        d_period_fft.to_subcarriers(&*period, &*spectrum);
        for (const gr_complex phase : d_pilot_phases) {
            *spectrum++ *= phase;
        }
    }
}

Reception PilotSearch::average_periods() const {
    const std::size_t subcarriers = d_pilot_phases.size();
    const double periods = d_frame.pilot_symbols();
    Reception reception;
    reception.spectrum.resize(subcarriers);
    for (std::size_t n = 0; n < subcarriers; ++n) {
        std::complex<double>& mean = reception.spectrum[n];
        for (std::size_t i = n; i < d_spectra.size(); i += subcarriers) {
            mean += std::complex<double>(d_spectra[i]) / periods;
        }
        for (std::size_t i = n; i < d_spectra.size(); i += subcarriers) {
            reception.noise += std::norm(std::complex<double>(d_spectra[i]) - mean);
        }
    }
    // Fitting the frequency offset took half a complex degree of freedom.
    reception.noise /= static_cast<double>(subcarriers) * (periods - 1) - 0.5;
    return reception;
}

// Pilots just outside the search also match at a timing that is one period off. One period is then
// partly empty, and the gain would be underestimated, so such a match is refused.
bool PilotSearch::fills_every_period(double noise) const {
    const auto subcarriers = static_cast<float>(d_pilot_phases.size());
    std::vector<gr_complex> paths(d_frame.pilot_symbols());
    gr_complex mean = 0;
    auto spectrum = d_spectra.begin();
    for (gr_complex& path : paths) {
        for (std::size_t n = 0; n < d_pilot_phases.size(); ++n) {
            path += *spectrum++ / subcarriers;
        }
        mean += path / static_cast<float>(paths.size());
    }
    // The strongest path may differ between periods by three standard deviations of the noise, and
    // by 14% of its amplitude for fading and phase noise. A partly empty period differs by more.
    constexpr double noise_variances = 9;
    constexpr double drift_share = 0.02;
    const double tolerance = noise_variances * noise / subcarriers + drift_share * std::norm(mean);
    return std::all_of(paths.begin(), paths.end(),
                       [&](gr_complex path) { return std::norm(path - mean) <= tolerance; });
}

} // namespace gr::underlay::phy
