// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/pilot_search.h"

#include "frame/stream_kernels.h"
#include "sensing/sensing_kernels.h"

#include <gnuradio/math.h>
#include <volk/volk.h>

#include <algorithm>
#include <numeric>

namespace gr::underlay::phy {
namespace {

constexpr double turn = 2 * GR_M_PI;

/// The least size from \p length on that is 4, 5 or 6 times a power of two. Such FFTs are fast.
int fast_size_from(int length) {
    for (int unit = 1;; unit *= 2) {
        for (const int factor : {4, 5, 6}) {
            if (factor * unit >= length) {
                return factor * unit;
            }
        }
    }
}

/// The root mean square of the samples, at which the work is done; 0 if they are of no use.
double usable_scale(const gr_complex* samples, int count) {
    const double scale = std::sqrt(sensing_kernels::energy(samples, count) / count);
    constexpr double float_range = 1e30; // so that the scale and its inverse fit a float
    return scale > 1 / float_range && scale < float_range ? scale : 0;
}

/// Scales, takes a frequency offset off, and leaves the phase of sample \p still as it is.
void shift_down(gr_complex* out, const gr_complex* in, int length, double gain, double offset,
                double still) {
    stream_kernels::spin(in, length, std::polar(gain, turn * offset * still), -turn * offset, out);
}

} // namespace

// The periods are taken from within the prefix, and the phases undo that too.
std::vector<gr_complex> period_phases(const Frame& frame, const Pilots& pilots) {
    const int period = frame.fft_size(), early = pilots.prefix() - pilots.prefix() / 2;
    const std::vector<int> bins = frame.bins();
    std::vector<gr_complex> phases;
    for (std::size_t n = 0; n < bins.size(); ++n) {
        const std::complex<double> value = pilots.values()[n];
        phases.emplace_back(std::polar(
            1.0 / period, turn * wrapped(bins[n] * early, period) / period - std::arg(value)));
    }
    return phases;
}

int distinct_aliases(const Frame& frame, const Pilots& pilots, int wanted) {
    // Of the matched filter's peak. Random sequences of 52 values reach about a tenth.
    constexpr double most_ambiguity = 0.4;
    const int size = frame.fft_size();
    const gr_complex* period = pilots.samples().data();
    const double energy = sensing_kernels::energy(period, size);
    fft::fft_complex_fwd to_offsets(size);
    int aliases = wanted;
    for (int delay = 0; delay < size; ++delay) {
        volk_32fc_x2_multiply_conjugate_32fc(to_offsets.get_inbuf(), period + delay, period, size);
        to_offsets.execute();
        for (int alias = 1; alias <= aliases; ++alias) {
            if (std::norm(to_offsets.get_outbuf()[alias]) > most_ambiguity * energy * energy) {
                aliases = alias - 1;
            }
        }
    }
    return aliases;
}

PilotSearch::PilotSearch(const Frame& frame, const Pilots& pilots, int reach, double false_alarm,
                         int aliases, DcSpike spike)
    : d_frame(frame), d_prefix(pilots.prefix()), d_reach(reach), d_length(length(frame, reach)),
      d_aliases(aliases), d_spike(spike),
      d_occupancy(static_cast<double>(frame.subcarriers()) / frame.fft_size()),
      d_detector(frame, (2 * reach + 1) * (2 * aliases + 1), false_alarm),
      d_window_forward(fast_size_from(d_length)), d_window_inverse(fast_size_from(d_length)),
      d_period_fft(frame.fft_size()), d_pilot_phases(period_phases(frame, pilots)),
      d_spectra(frame.pilot_symbols() * pilots.values().size()) {
    const int size = d_window_forward.inbuf_length();
    std::fill_n(d_window_forward.get_inbuf(), size, gr_complex());
    std::copy(pilots.samples().begin(), pilots.samples().end(), d_window_forward.get_inbuf());
    d_window_forward.execute();
    d_pilot_spectrum.assign(d_window_forward.get_outbuf(), d_window_forward.get_outbuf() + size);
    for (const gr_complex value : pilots.values()) {
        d_pilot_magnitudes.push_back(std::abs(value));
    }
    if (spike == DcSpike::removed && aliases > 0) {
        d_pursuit.emplace(frame, pilots);
    }
}

bool PilotSearch::find(const gr_complex* samples, Reception& reception) {
    const double scale = usable_scale(samples, d_length);
    if (scale == 0) {
        return false;
    }
    const gr_complex* window = d_spike == DcSpike::removed ? centred(samples, scale) : samples;
    const double coarse = coarse_frequency_offset(window), spacing = 1.0 / d_frame.fft_size();
    Path best;
    for (int alias = -d_aliases; alias <= d_aliases; ++alias) {
        const Path path = strongest_path(window, 1 / scale, coarse + alias * spacing);
        best = path.power > best.power ? path : best;
    }
    reception.delay = best.timing - d_reach;
    return receive(samples + best.timing, scale, d_aliases > 0 ? best.frequency_offset : 0,
                   reception);
}

bool PilotSearch::confirm(const gr_complex* samples, int delay, Reception& reception) {
    const gr_complex* pilots = samples + d_reach + delay;
    const double scale = usable_scale(pilots, d_frame.pilot_length());
    reception.delay = delay;
    return scale > 0 && receive(pilots, scale, 0, reception) &&
           is_strongest_at_zero(reception.spectrum, scale);
}

// The matched filter over one period. A forward transform reverses the delays, which leaves 0 as
// is.
bool PilotSearch::is_strongest_at_zero(const std::vector<gr_complex>& spectrum, double scale) {
    const int size = d_frame.fft_size();
    const int subcarriers = d_frame.subcarriers(), below = subcarriers / 2;
    const auto weighted = [gain = static_cast<float>(1 / scale)](gr_complex value, float weight) {
        return value * (weight * gain);
    };
    // Moving all the bins up changes only the phases.
    gr_complex* bins = d_period_fft.get_inbuf();
    const float* weights = d_pilot_magnitudes.data();
    std::transform(spectrum.begin(), spectrum.begin() + below, weights, bins, weighted);
    bins[below] = 0;
    std::transform(spectrum.begin() + below, spectrum.end(), weights + below, bins + below + 1,
                   weighted);
    std::fill(bins + subcarriers + 1, bins + size, gr_complex());
    d_period_fft.execute();
    const gr_complex* match = d_period_fft.get_outbuf();
    const float own = std::norm(match[0]);
    return std::count_if(match + 1, match + size,
                         [=](gr_complex other) { return std::norm(other) > own; }) == 0;
}

bool PilotSearch::receive(const gr_complex* pilots, double scale, double near,
                          Reception& reception) {
    // Half the prefix is left out at each end, for paths before and after the strongest.
    const gr_complex* periods = pilots + d_prefix / 2;
    const int period = d_frame.fft_size(), count = d_frame.pilot_length() - d_prefix;
    const auto offset_by = [=](const Repetition& repeats) {
        const double offset = std::arg(repeats.advance) / (turn * period);
        return offset + std::round((near - offset) * period) / period;
    };
    const SpikedRepetition repeats(periods, count, period);
    reception.frequency_offset = offset_by(repeats.with_spike());
    // A spike on a subcarrier repeats as the pilots do, so it may be there without any sign.
    const bool may_hide = d_pursuit && std::abs(near) * period > 0.5;
    const bool spiked = may_hide || (d_spike == DcSpike::removed && repeats.has_spike(d_occupancy));
    SpikedRepetition::Spike spike;
    if (spiked) {
        reception.frequency_offset = offset_by(repeats.without_spike());
        spike = repeats.spike(d_occupancy);
    }
    reception.spike = gr_complex(spike.value);
    reception.guard_power =
        transform_periods(spiked ? less(reception.spike, periods, count) : periods, 1 / scale,
                          reception.frequency_offset);
    if (!d_detector.detects(d_spectra)) {
        return false;
    }
    average_periods(reception);
    if (!fills_every_period(reception)) {
        return false;
    }
    if (may_hide) {
        refine_spike(periods, scale, spike.variance, reception);
    }
    reception.samples = pilots;
    reception.peak = sensing_kernels::largest_part(pilots, d_frame.pilot_length());
    reception.noise *= scale * scale;
    reception.guard_power *= scale * scale;
    for (gr_complex& value : reception.spectrum) {
        value *= static_cast<float>(scale);
    }
    return true;
}

// The window less its mean, if that stands out. The zeros before and after a stream have no spike.
const gr_complex* PilotSearch::centred(const gr_complex* window, double scale) {
    const auto is_heard = [](gr_complex sample) { return sample != gr_complex(); };
    const gr_complex* first = std::find_if(window, window + d_length, is_heard);
    const gr_complex* end = std::find_if(std::reverse_iterator(window + d_length),
                                         std::reverse_iterator(first), is_heard)
                                .base();
    const auto count = static_cast<int>(end - first);
    const std::complex<double> mean = sensing_kernels::mean(first, count);
    if (!mean_stands_out(mean, scale * scale * d_length / count, count, d_occupancy)) {
        return window;
    }
    less(gr_complex(mean), window, d_length);
    std::fill_n(d_centred.begin(), first - window, gr_complex());
    std::fill(d_centred.begin() + (end - window), d_centred.end(), gr_complex());
    return d_centred.data();
}

// Valid until the next call.
const gr_complex* PilotSearch::less(gr_complex spike, const gr_complex* samples, int count) {
    d_centred.resize(count);
    std::transform(samples, samples + count, d_centred.begin(),
                   [=](gr_complex sample) { return sample - spike; });
    return d_centred.data();
}

// What is left of the spike has a known spectrum, which the channel's paths do not explain. Its
// least-squares fit is weighed against the spike so far, which has the given variance.
void PilotSearch::refine_spike(const gr_complex* periods, double scale, double variance,
                               Reception& reception) {
    const int subcarriers = d_frame.subcarriers(), count = d_frame.pilot_length() - d_prefix;
    Reception unit;
    d_centred.assign(count, 1);
    transform_periods(d_centred.data(), 1, reception.frequency_offset);
    average_periods(unit);
    // What is left of the spike hides weak paths at first, so each round finds more of them.
    constexpr int rounds = 3;
    std::complex<double> left;
    for (int round = 0; round < rounds; ++round) {
        std::vector<gr_complex> rest = reception.spectrum, shape = unit.spectrum;
        sensing_kernels::subtract_scaled(shape.data(), subcarriers, gr_complex(left), rest.data());
        d_pursuit->fit(rest.data());
        d_pursuit->project_out(shape.data());
        const auto sums = sensing_kernels::products(shape.data(), rest.data(), subcarriers);
        const double weight = sums.late_energy / subcarriers * scale * scale / variance;
        left = (sums.late_by_early + left * sums.early_energy) / (sums.early_energy + weight);
    }
    reception.spike += gr_complex(left * scale);
    transform_periods(less(reception.spike, periods, count), 1 / scale, reception.frequency_offset);
    average_periods(reception);
}

double PilotSearch::coarse_frequency_offset(const gr_complex* samples) const {
    // The autocorrelation's peak is about a period wide, so a coarse grid finds it.
    constexpr int most_steps_per_period = 4;
    const int step = std::max(d_prefix, d_frame.fft_size() / most_steps_per_period);
    Repetition best;
    for (int start = d_reach % step; start <= 2 * d_reach; start += step) {
        const Repetition here =
            repetition(samples + start, d_frame.pilot_length(), d_frame.fft_size());
        if (here.strength > best.strength) {
            best = here;
        }
    }
    return std::arg(best.advance) / (turn * d_frame.fft_size());
}

PilotSearch::Path PilotSearch::strongest_path(const gr_complex* samples, double gain,
                                              double frequency_offset) {
    shift_down(d_window_forward.get_inbuf(), samples, d_length, gain, frequency_offset, 0);
    d_window_forward.execute();
    volk_32fc_x2_multiply_conjugate_32fc(d_window_inverse.get_inbuf(),
                                         d_window_forward.get_outbuf(), d_pilot_spectrum.data(),
                                         d_pilot_spectrum.size());
    d_window_inverse.execute();
    const gr_complex* match = d_window_inverse.get_outbuf();
    Path best;
    for (int timing = 0; timing <= 2 * d_reach; ++timing) {
        if (const float power = std::norm(match[timing]); power > best.power) {
            best = {timing, power, frequency_offset};
        }
    }
    return best;
}

// Returns the mean power of the unused bins beyond the edges.
double PilotSearch::transform_periods(const gr_complex* samples, double gain,
                                      double frequency_offset) {
    const int size = d_frame.fft_size(), skipped = d_prefix / 2;
    const int subcarriers = d_frame.subcarriers(), below = subcarriers / 2;
    const double middle = (d_frame.pilot_length() - 1) / 2.0 - skipped;
    const gr_complex* bins = d_period_fft.get_outbuf();
    const int guards = size - 1 - subcarriers;
    double guard_energy = 0;
    for (int period = 0; period < d_frame.pilot_symbols(); ++period) {
        shift_down(d_period_fft.get_inbuf(), samples + period * size, size, gain, frequency_offset,
                   middle - period * size);
        d_period_fft.execute();
        gr_complex* spectrum = &d_spectra[period * subcarriers];
        volk_32fc_x2_multiply_32fc(spectrum, bins + size - below, d_pilot_phases.data(), below);
        volk_32fc_x2_multiply_32fc(spectrum + below, bins + 1, &d_pilot_phases[below],
                                   subcarriers - below);
        guard_energy += sensing_kernels::energy(bins + 1 + subcarriers - below, guards);
    }
    return guard_energy / size / size / (std::max(guards, 1) * d_frame.pilot_symbols());
}

// Leaves each period's difference from the mean in d_spectra.
void PilotSearch::average_periods(Reception& reception) {
    const int subcarriers = d_frame.subcarriers();
    const auto periods = static_cast<float>(d_frame.pilot_symbols());
    std::vector<gr_complex>& mean = reception.spectrum;
    mean.assign(subcarriers, gr_complex());
    for (auto period = d_spectra.begin(); period != d_spectra.end(); period += subcarriers) {
        std::transform(mean.begin(), mean.end(), period, mean.begin(),
                       [=](gr_complex sum, gr_complex value) { return sum + value / periods; });
    }
    for (auto period = d_spectra.begin(); period != d_spectra.end(); period += subcarriers) {
        std::transform(period, period + subcarriers, mean.begin(), period, std::minus());
    }
    // Fitting the frequency offset took half a complex degree of freedom.
    reception.noise =
        sensing_kernels::energy(d_spectra.data(), static_cast<int>(d_spectra.size())) /
        (subcarriers * (periods - 1.0) - 0.5);
}

// Pilots just outside the search also match at a timing that is one period off. One period is then
// partly empty, and the gain would be underestimated, so such a match is refused.
bool PilotSearch::fills_every_period(const Reception& reception) const {
    const int subcarriers = d_frame.subcarriers();
    const auto path_power = [=](const gr_complex* spectrum) {
        return std::norm(std::reduce(spectrum, spectrum + subcarriers) /
                         static_cast<float>(subcarriers));
    };
    // The strongest path may differ between periods by three standard deviations of the noise, and
    // by 14% of its amplitude for fading and phase noise. A partly empty period differs by more.
    constexpr double noise_variances = 9;
    constexpr double drift_share = 0.02;
    const double tolerance = noise_variances * reception.noise / subcarriers +
                             drift_share * path_power(reception.spectrum.data());
    for (int period = 0; period < d_frame.pilot_symbols(); ++period) {
        if (!(path_power(&d_spectra[period * subcarriers]) <= tolerance)) {
            return false;
        }
    }
    return true;
}

} // namespace gr::underlay::phy
