// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/link.h"

#include "fake_uhd/oscillator.h"
#include "fake_uhd/samples.h"
#include "frame/interpolator.h"

#include <map>
#include <numeric>

namespace gr::underlay::fake_uhd {
namespace {

using phy::air_kernels::Planes;

/// Covers 93% of the band: 52 of 64 bins, after a sender has moved them by 6% to correct its error.
constexpr int interpolator_taps = 64;
/// Taps move on a straight line while the fastest sinusoid of the fading turns by this. The error
/// is below -70 dB.
constexpr double radians_per_piece = 0.05;
/// More than any two oscillators differ by.
constexpr double most_slip = 1e-3;
/// Hz. Less than this between two tunings is the rounding of a sum.
constexpr double same_tuning = 1e-3;

/// The response of UHD's CIC filter of four stages, as taps around a middle one.
const std::vector<float>& cic_taps(int ratio) {
    constexpr int stages = 4;
    // Together they keep the error within 0.05 dB, in 90% of the band.
    constexpr int reach = 16;
    constexpr int frequencies = 256;
    thread_local std::map<int, std::vector<float>> known{{1, {1.0F}}};
    auto& taps = known[ratio];
    if (taps.empty()) {
        for (int k = -reach; k <= reach; ++k) {
            double sum = 0;
            for (int i = 0; i < frequencies; ++i) {
                const double half = M_PI / 2 * (i + 0.5) / frequencies;
                const double stage = std::sin(half) / (ratio * std::sin(half / ratio));
                sum += std::pow(stage, stages) * std::cos(2 * half * k);
            }
            taps.push_back(static_cast<float>(sum / frequencies));
        }
    }
    return taps;
}

/// Moves a filter's response up by \p frequency cycles per sample. \p origin has no delay.
void shift_response(std::vector<Sample>& taps, double frequency, int origin) {
    for (int k = 0; frequency != 0 && k < static_cast<int>(taps.size()); ++k) {
        taps[k] *= std::polar(1.0F, static_cast<float>(2 * M_PI * frequency * (k - origin)));
    }
}

template <typename Tap>
void convolve(const std::vector<Sample>& one, const std::vector<Tap>& other,
              std::vector<Sample>& result) {
    result.assign(one.size() + other.size() - 1, 0);
    for (std::size_t i = 0; i < one.size(); ++i) {
        for (std::size_t k = 0; k < other.size(); ++k) {
            result[i + k] += one[i] * other[k];
        }
    }
}

} // namespace

Link::Link(const Air& air, int seat)
    : d_air(air), d_seat(seat), d_sender(air.shared().ports[seat]),
      d_multipath(air.port(), d_sender, air.shared().sample_rate) {}

void Link::add(const Stretch& stretch, Planes out) {
    const Shared& shared = d_air.shared();
    const Port& own = d_air.port();
    const double rate = shared.sample_rate;
    const double sent_at = d_sender.tx_frequency;
    const double mistuning = sent_at - stretch.frequency;
    const bool hears_offsets = own.hears_offsets || d_sender.hears_offsets;
    if (std::abs(mistuning) >= (hears_offsets ? rate / 2 : same_tuning)) {
        return;
    }
    const auto line = [&stretch](auto quantity) {
        const double first = quantity(stretch.start);
        return Line{first, (quantity(stretch.end) - first) / stretch.count};
    };
    const Line position = line([&](double age) { return age + lead_at(shared, d_sender, age); });
    if (std::abs(position.step - 1) > most_slip) {
        return; // one of the two has changed its reference between the readings
    }
    const Line cycles = line([&](double age) {
        return (mistuning * age + sent_at * lead_at(shared, d_sender, age) -
                stretch.frequency * lead_at(shared, own, age)) /
               rate;
    });

    const auto& interpolation = cic_taps(std::max(d_sender.cic_ratio.load(), 1));
    std::vector<Sample> at_sender(interpolation.begin(), interpolation.end());
    shift_response(at_sender, cycles.step, static_cast<int>(at_sender.size()) / 2);
    std::vector<Sample> droop;
    convolve(at_sender, cic_taps(stretch.cic_ratio), droop);

    const int droop_reach = static_cast<int>(droop.size()) / 2;
    const int after = droop_reach + d_multipath.early();
    const int before = droop_reach + d_multipath.size() - 1 - d_multipath.early();
    const int count = before + stretch.count + after;
    if (!sample_sender({position.first - before * position.step, position.step}, count)) {
        return;
    }
    rotate(d_sampled, cycles.first - before * cycles.step, cycles.step);
    const Planes in = d_planes.take(count);
    const float loss = amplitude(-own.loss_db - d_sender.loss_db);
    for (int t = 0; t < count; ++t) {
        in.real[t] = loss * d_sampled[t].real();
        in.imaginary[t] = loss * d_sampled[t].imag();
    }
    filter(stretch, droop, in + (before + after), out);
}

/// Fills d_sampled, unless the sender is silent. Positions count its samples since the epoch.
bool Link::sample_sender(Line position, int count) {
    static const phy::Interpolator interpolator(interpolator_taps);
    const double whole = std::floor(position.first);
    const std::int64_t first = d_air.shared().epoch + static_cast<std::int64_t>(whole);
    d_sampled.resize(count);
    if (position.first == whole && position.step == 1) {
        return d_air.read(d_seat, first, d_sampled.data(), count);
    }
    const int reach = interpolator.reach();
    const int span = static_cast<int>(std::ceil(count * position.step)) + 2 * (reach + 1);
    d_radiated.resize(span);
    if (!d_air.read(d_seat, first - reach, d_radiated.data(), span)) {
        return false;
    }
    interpolator.resample(d_radiated.data(), reach + (position.first - whole), position.step,
                          d_sampled.data(), count);
    return true;
}

/// \param in is ahead of \p out by the delay of \p droop and by the early taps.
void Link::filter(const Stretch& stretch, const std::vector<Sample>& droop, Planes in, Planes out) {
    constexpr int granule = phy::air_kernels::granule;
    const double bearable = radians_per_piece / std::max(d_multipath.doppler(), 1e-9);
    const int piece = std::max(static_cast<int>(bearable) / granule, 1) * granule;
    // The multipath belongs to true frequencies. It would not be reciprocal if each receiver had it
    // around its own carrier.
    const double air_step = (stretch.end - stretch.start) / stretch.count;
    const double middle = (d_sender.tx_frequency + stretch.frequency) / 2;
    const double shift = (middle - stretch.frequency / air_step) / d_air.shared().sample_rate;

    std::vector<int> delays(d_multipath.size() + droop.size() - 1);
    std::iota(delays.begin(), delays.end(), 0);
    const auto taps_at = [&](int sample, std::vector<Sample>& taps) {
        d_multipath.taps_at(stretch.start + sample * air_step, d_paths);
        shift_response(d_paths, shift, d_multipath.early());
        convolve(d_paths, droop, taps);
    };
    const auto add = [&](Planes to, Planes from, int length, const std::vector<Sample>& taps) {
        phy::air_kernels::add_filtered(to, from, length, taps.data(), delays.data(),
                                       static_cast<int>(taps.size()));
    };
    taps_at(0, d_taps);
    if (d_multipath.doppler() == 0) {
        add(out, in, stretch.count, d_taps);
        return;
    }
    for (int done = 0; done < stretch.count; done += piece) {
        const int length = std::min(piece, stretch.count - done);
        add(out + done, in + done, length, d_taps);
        d_slopes.swap(d_taps);
        taps_at(done + length, d_taps);
        for (std::size_t k = 0; k < d_taps.size(); ++k) {
            d_slopes[k] = (d_taps[k] - d_slopes[k]) / static_cast<float>(length);
        }
        const Planes change = d_change.take_zeros(length);
        add(change, in + done, length, d_slopes);
        for (int t = 0; t < length; ++t) {
            out.real[done + t] += static_cast<float>(t) * change.real[t];
            out.imaginary[done + t] += static_cast<float>(t) * change.imaginary[t];
        }
    }
}

} // namespace gr::underlay::fake_uhd
