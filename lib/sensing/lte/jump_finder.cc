// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/jump_finder.h"

namespace gr::underlay::phy::lte {
namespace {

constexpr int judged_halves = SyncSearch::half_frames;
// The mean of the smooth share in noise, and five deviations of its mean over four subframes.
constexpr double share_of_noise = 1.0 / 6, least_share = 0.13;
// The reference signals tell delays apart up to so many samples.
constexpr double unambiguous_delay = base_fft_size / (2.0 * crs_spacing);
// They recur every 43 samples of delay, mostly with less than this part of their share.
constexpr double alias_share = 0.85;
// A deep fade throws the mean delay by up to so many samples, so a smaller step must keep this part
// of the usual share.
constexpr double fade_delay = 2, unfaded_share = 0.95;
// These bound the time of a search, and the memory of the slips.
constexpr std::size_t most_suggestions = 3, most_slips = 32;

/// The fit of the half-frames from a doubted one on, if they are `jump` samples late.
struct JumpTrial {
    double jump = 0;
    std::array<TimingFit, judged_halves> halves;
    TimingFit mean;
    /// The mean delay without smoothing: noisier, but right for paths beyond the prefix too.
    double rough_delay = 0;
};

JumpTrial try_jump(Demodulator& demodulator, const JumpFinder::Doubt& doubt, double jump,
                   int halves = judged_halves) {
    JumpTrial trial;
    trial.jump = jump;
    const Candidate& cell = doubt.expected;
    std::complex<double> rough, smooth;
    SubframeCrs values;
    std::array<PortChannel, main_ports> channels;
    for (int half = 0; half < halves; ++half) {
        Alignment alignment = cell.alignment.later(half * half_frame_samples);
        alignment.start += jump;
        const int subframe = (half + (cell.second_half ? 1 : 0)) % 2 * half_frame_subframes;
        doubt.crs->read_all(demodulator, alignment, subframe, doubt.ports, values);
        for (int port = 0; port < doubt.ports; ++port) {
            channels[port] = doubt.crs->channel(values, port);
            rough += channels[port].slope;
            smooth += channels[port].smooth_slope;
        }
        trial.halves[half] = TimingFit::of(channels.data(), doubt.ports);
        trial.mean.share += trial.halves[half].share / halves;
    }
    trial.mean.delay = delay_of_slope(smooth);
    trial.rough_delay = delay_of_slope(rough);
    return trial;
}

/// Moves a trial to the mean delay, where a tracker would settle.
JumpTrial centred(Demodulator& demodulator, const JumpFinder::Doubt& doubt, const JumpTrial& from) {
    const JumpTrial near = try_jump(demodulator, doubt, from.jump + from.rough_delay);
    return try_jump(demodulator, doubt, near.jump + near.mean.delay);
}

// Fading moves the mean delay too, but not in one step to a value that then stays.
bool is_step(const JumpTrial& trial, const JumpFinder::Doubt& doubt) {
    const double size = std::abs(trial.jump);
    const double needed_share = size < fade_delay ? unfaded_share * doubt.usual_share : least_share;
    const bool is_sudden = size >= fade_delay || std::abs(doubt.last_delay) < size / 2;
    return size > doubt.least_jump && is_sudden && trial.mean.share > needed_share &&
           std::all_of(trial.halves.begin(), trial.halves.end(), [=](const TimingFit& fit) {
               return fit.share > least_share && std::abs(fit.delay) < size / 3;
           });
}

} // namespace

TimingFit TimingFit::of(const PortChannel* channels, int ports) {
    std::complex<double> slope;
    double share = 0;
    for (int port = 0; port < ports; ++port) {
        slope += channels[port].smooth_slope;
        share += channels[port].smooth_share / ports;
    }
    return {share - share_of_noise, delay_of_slope(slope)};
}

std::optional<double> JumpFinder::find(Demodulator& demodulator, const Doubt& doubt) {
    const JumpTrial stay = try_jump(demodulator, doubt, 0);
    const JumpTrial near = centred(demodulator, doubt, stay);
    JumpTrial best = near;
    if (near.mean.share < unfaded_share * doubt.usual_share) {
        search(demodulator, doubt.expected);
        const auto is_near = [&](double jump) {
            return std::abs(jump - near.jump) <= unambiguous_delay;
        };
        // An alias may fit nearly as well, so the synchronisation signals have the first word.
        const double margin = d_suggested.empty() || is_near(d_suggested.front()) ? alias_share : 1;
        for (const double jump : d_suggested) {
            const JumpTrial trial = try_jump(demodulator, doubt, jump);
            if (!is_near(jump) && trial.mean.share > least_share &&
                margin * trial.mean.share > std::max(best.mean.share, stay.mean.share)) {
                best = centred(demodulator, doubt, trial);
            }
        }
    }
    const bool is_large = best.jump != near.jump;
    // If the first half-frame is still in its place, the jump comes later.
    if (is_large ? best.halves[0].share <= std::max(stay.halves[0].share, least_share)
                 : !is_step(near, doubt) || near.mean.share < alias_share * stay.mean.share) {
        return std::nullopt;
    }
    d_suggested.clear();
    d_next_search = 0;
    return best.jump;
}

void JumpFinder::search(Demodulator& demodulator, const Candidate& expected) {
    if (!d_search || d_cell_id != expected.cell_id) {
        d_cell_id = expected.cell_id;
        d_search = std::make_unique<SyncSearch>(d_cell_id);
    } else if (expected.alignment.start < d_next_search) {
        return;
    }
    d_next_search = expected.alignment.start + (judged_halves - 0.5) * half_frame_samples;
    d_suggested.clear();
    const double half = half_frame_samples * expected.alignment.step;
    for (const Candidate& found : d_search->find(demodulator, expected.alignment.frequency, 0,
                                                 expected.alignment.start + SyncSearch::length)) {
        if (found.tdd == expected.tdd && found.extended_prefix == expected.extended_prefix &&
            d_suggested.size() < most_suggestions) {
            const double late = found.alignment.start - expected.alignment.start +
                                (found.second_half == expected.second_half ? 0 : half);
            d_suggested.push_back(std::remainder(late, 2 * half));
        }
    }
}

bool JumpFinder::fits(Demodulator& demodulator, const Doubt& doubt, double jump) {
    const JumpTrial stay = try_jump(demodulator, doubt, 0), go = try_jump(demodulator, doubt, jump);
    return std::abs(jump) < unambiguous_delay
               ? std::abs(go.rough_delay) < std::abs(stay.rough_delay)
               : go.mean.share > stay.mean.share;
}

bool JumpFinder::fits_an_alias(Demodulator& demodulator, const Doubt& doubt, double share) {
    constexpr double period = 4 * unambiguous_delay;
    constexpr std::array aliases{-period, period, -2 * period, 2 * period};
    return std::any_of(aliases.begin(), aliases.end(), [&](double jump) {
        return try_jump(demodulator, doubt, jump, 1).mean.share > share;
    });
}

void JumpFinder::note(double position, const Slip& slip) {
    const Slip total = d_totals.empty() ? Slip() : d_totals.back().second;
    d_totals.emplace_back(
        position, Slip{total.samples + slip.samples, (total.frames + slip.frames) % frame_numbers});
    if (d_totals.size() > most_slips) {
        d_totals.pop_front();
    }
}

void JumpFinder::amend(int frames) {
    if (!d_totals.empty()) {
        d_totals.back().second.frames += frames;
    }
}

Slip JumpFinder::total_before(double position) const {
    const auto last = std::find_if(d_totals.rbegin(), d_totals.rend(),
                                   [=](const auto& each) { return each.first <= position; });
    return last == d_totals.rend() ? Slip() : last->second;
}

} // namespace gr::underlay::phy::lte
