// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/cell_tracker.h"

namespace gr::underlay::phy::lte {
namespace {

// Times in half-frames of 5 ms. A cell is lost after 0.5 s without reference signals, which
// outlasts a fade at 1 Hz of Doppler, or after 2 s without a MIB.
constexpr int unheard_until_lost = 100, undecoded_until_lost = 400;
// Any 80 ms hold all four frames of a MIB.
constexpr int undecoded_until_doubted = 16;
// A candidate is given up sooner.
constexpr int unheard_of_candidate = 8, longest_candidacy = 64;
// A confirmed cell is followed back this far before it was found; its clock is not yet well known.
constexpr int longest_way_back = 10;
// The first frame is placed from so many half-frames, over which the clock's error is constant.
constexpr int halves_to_place = 100;
// The memory of the mean powers, and of the DC offset.
constexpr int power_memory = 200, dc_memory = 100;

// The timing loop's time constant, in half-frames, and the variance that fading gives the mean
// delay, in samples squared.
constexpr double timing_halves = 60, delay_fading = 0.04;
// What a search leaves, in samples and in Hz.
constexpr double first_delay_deviation = 1.5, first_frequency_deviation = 150;
// How far the clock may be off when a cell is confirmed.
constexpr double confirmed_step_deviation = 15e-6;
// The carrier's drift changes by so many Hz per second, in a second, as in a radio that warms up.
constexpr double carrier_wander = 100;
// Fading moves the frequency of a strong cell by about so many Hz.
constexpr double frequency_fading = 20;
// Readings are cut off at so many deviations, since a deep fade throws both about.
constexpr double most_deviations = 4;

// A half-frame is doubted if its share or its delay is so many deviations off, and at least by
// these amounts. Until the clock's error is known, the delay must be further off.
constexpr double doubted_deviations = 4, least_share_drop = 0.08;
constexpr double least_jump = 0.7, least_early_jump = 2;
constexpr int early_halves = 8, fit_memory = 32;
// Cells of one network begin their frames within so many samples.
constexpr double network_spread = 100;
// Two trackers have the same timing within so many samples. While a cell is lost, its clock's error
// may be off by this much besides.
constexpr double same_delay = 3, lost_step_deviation = 5e-6;

// The strongest path is looked for in such steps, on each side of the mean delay.
constexpr double profile_step = 0.25;
constexpr int profile_reach = 20;

constexpr double half_frame_seconds = half_frame_samples / base_sample_rate;

double square(double value) {
    return value * value;
}

std::int64_t frame_of(std::int64_t half) {
    return (half - (half & 1)) / 2;
}

int number_at(const Mib& mib, std::int64_t mib_half, std::int64_t half) {
    return static_cast<int>((mib.frame_number + frame_of(half) - frame_of(mib_half)) &
                            (frame_numbers - 1));
}

bool runs_on(const Mib& early, std::int64_t early_half, const Mib& late, std::int64_t late_half) {
    return early.resource_blocks == late.resource_blocks && early.ports == late.ports &&
           number_at(early, early_half, late_half) == late.frame_number;
}

} // namespace

CellTracker::CellTracker(const Candidate& candidate, bool maps)
    : d_maps(maps && candidate.tdd), d_crs(candidate.cell_id, candidate.extended_prefix),
      d_pbch(candidate.cell_id, candidate.extended_prefix),
      d_grid(d_crs.numerology().subframe_symbols() * central_subcarriers),
      d_half(candidate.second_half ? 1 : 0), d_first_half(d_half), d_alignment(candidate.alignment),
      d_step_deviation(candidate.step_deviation), d_last_heard(d_half - 1), d_last_mib(d_half),
      d_delay_profile(2 * profile_reach + 1) {
    d_info.cell_id = candidate.cell_id;
    d_info.tdd = candidate.tdd;
    d_info.extended_prefix = candidate.extended_prefix;
    start_filters(first_delay_deviation, d_step_deviation);
}

// The timing filter's slope is what the step has gained since this call.
void CellTracker::start_filters(double delay_deviation, double step_deviation) {
    d_info.step = d_alignment.step;
    d_start = Trend(d_alignment.start, square(delay_deviation),
                    square(step_deviation * half_frame_samples),
                    delay_fading / square(square(timing_halves)));
    const double drift = square(carrier_wander * half_frame_seconds);
    d_frequency = Trend(d_alignment.frequency, square(first_frequency_deviation), drift,
                        drift * half_frame_seconds);
    d_dc_count = 4; // the search's estimate is worth as much
}

void CellTracker::advance(Demodulator& demodulator, SubframeSet deaf, const Jumps& jumps) {
    const Recording& recording = demodulator.recording();
    while (!d_info.lost && d_alignment.later(subframe_samples).start <= recording.end()) {
        const bool was_confirmed = d_confirmed;
        d_waiting = d_confirmed && jumps.finder && !follow_jumps(demodulator, jumps);
        if (d_waiting) {
            return;
        }
        take_half(demodulator, deaf, jumps);
        d_info.lost |= has_ended();
        if (d_confirmed && !was_confirmed) {
            if (jumps.finder) {
                d_slip = jumps.finder->total_before(d_last_alignment.start + network_spread);
                d_tried_slip = d_slip.samples;
            }
            go_back(recording);
        }
    }
}

double CellTracker::most_share_drop() const {
    return std::max(doubted_deviations * std::sqrt(d_share_variance), least_share_drop);
}

JumpFinder::Doubt CellTracker::doubt() const {
    return {as_candidate(d_half),
            &d_crs,
            main_ports_in_use(),
            d_share,
            std::max(doubted_deviations * std::sqrt(d_delay_variance),
                     d_heard < early_halves ? least_early_jump : least_jump),
            d_last_delay};
}

bool CellTracker::follow_jumps(Demodulator& demodulator, const Jumps& jumps) {
    JumpFinder& finder = *jumps.finder;
    const Slip total = finder.total_before(d_alignment.start + network_spread);
    if (d_heard == 0) {
        d_slip.samples = total.samples;
    }
    const double shared = total.samples - std::exchange(d_tried_slip, total.samples);
    if (shared != 0 && JumpFinder::fits(demodulator, doubt(), shared)) {
        jump(shared);
        return true;
    }
    if (!jumps.leads) {
        return true;
    }
    if (!d_waiting) {
        ChannelBridge::Channels channels;
        if (!read_channels(demodulator, channels)) {
            return true;
        }
        const TimingFit fit = TimingFit::of(channels.data(), main_ports_in_use());
        if (CentralCrs::is_heard(channels.data(), ports_in_use()) &&
            std::abs(fit.delay) < doubt().least_jump && fit.share > d_share - most_share_drop() &&
            (fit.share > d_share - least_share_drop ||
             !JumpFinder::fits_an_alias(demodulator, doubt(), fit.share + least_share_drop))) {
            return true;
        }
    }
    if (d_alignment.later(JumpFinder::length).start > demodulator.recording().end()) {
        return false;
    }
    if (const auto samples = finder.find(demodulator, doubt())) {
        if (d_heard > 0) {
            finder.note(d_alignment.start + std::min(*samples, 0.0), {*samples, 0});
            d_tried_slip += *samples;
        }
        jump(*samples);
    }
    return true;
}

// The filters keep their slopes, so a jump is no clock error. Before the cell has been heard, it
// only undoes one that lies between here and where the cell was found.
void CellTracker::jump(double samples) {
    d_start.shift(samples);
    d_alignment.start += samples;
    d_pbch.reset();
    if (d_heard > 0) {
        d_slip.samples += samples;
        d_last_jump = d_half;
        ++d_info.timing_jumps;
    }
}

// Whole frames were lost, with the last jump if no MIB has run on since.
void CellTracker::renumber(const Mib& mib, const Jumps& jumps) {
    const int frames = (mib.frame_number - frame_number(d_half)) & (frame_numbers - 1);
    d_believed = {mib, d_half};
    d_info.mibs_decoded += d_rival->uncounted;
    if (!d_last_numbered && !d_last_jump) {
        // They were lost between here and where the cell was found.
        d_slip.frames = jumps.finder->total_before(d_alignment.start + network_spread).frames;
        return;
    }
    d_slip.frames = (d_slip.frames + frames) % frame_numbers;
    const bool is_counted = d_last_jump > d_last_numbered;
    d_info.timing_jumps += is_counted ? 0 : 1;
    if (jumps.leads && is_counted) {
        jumps.finder->amend(frames);
    } else if (jumps.leads) {
        jumps.finder->note(alignment(d_rival->half).start, {0, frames});
    }
}

void CellTracker::go_on_from(const CellTracker& earlier) {
    const double gap = d_alignment.start - earlier.alignment(earlier.d_last_heard).start;
    const bool stayed = earlier.has_timing_of(*this, same_delay + lost_step_deviation * gap);
    const double both_tried = earlier.d_alignment.start - alignment(first_heard()).start;
    const CellInfo& before = earlier.d_info;
    d_info.frame_start = before.frame_start;
    d_info.frame_number = before.frame_number;
    d_info.timing_jumps += before.timing_jumps + (stayed ? 0 : 1);
    d_info.mibs_decoded += before.mibs_decoded;
    d_info.mibs_tried +=
        before.mibs_tried - std::llround(std::max(both_tried, 0.0) / (2 * half_frame_samples));
    d_info.mibs_tried = std::max(d_info.mibs_tried, d_info.mibs_decoded);
    d_goes_on = true;
}

bool CellTracker::has_ended() const {
    const std::int64_t unheard = d_half - 1 - d_last_heard;
    return d_confirmed
               ? unheard >= unheard_until_lost || d_half - d_last_mib > undecoded_until_lost
               : unheard >= unheard_of_candidate || d_half - d_first_half > longest_candidacy;
}

bool CellTracker::read_channels(Demodulator& demodulator, ChannelBridge::Channels& channels) const {
    const int subframe = static_cast<int>(d_half & 1) * half_frame_subframes;
    SubframeCrs values;
    const bool held = d_crs.read_all(demodulator, d_alignment, subframe, ports_in_use(), values);
    for (int port = 0; held && port < ports_in_use(); ++port) {
        channels[port] = d_crs.channel(values, port);
    }
    return held;
}

void CellTracker::take_half(Demodulator& demodulator, SubframeSet deaf, const Jumps& jumps) {
    ChannelBridge::Channels channels;
    const bool held = read_channels(demodulator, channels);
    if ((d_half & 1) == 0) {
        if (held) {
            read_mib(demodulator, jumps);
        } else {
            d_pbch.reset();
        }
    }
    if (held && CentralCrs::is_heard(channels.data(), ports_in_use())) {
        if (d_maps && d_first_heard && d_last_heard == d_half - 1 && d_last_jump != d_half) {
            d_bridge.span(d_channels, channels, ports_in_use(), d_last_alignment.frequency);
            map_subframes(demodulator, deaf);
        }
        d_channels = channels;
        d_last_heard = d_half;
        d_first_heard = first_heard();
        correct(channels);
        average(channels);
        d_early_step.reset();
        if (d_confirmed && jumps.finder && d_heard <= halves_to_place) {
            d_drift.add(d_half, d_alignment.start - d_slip.samples, d_crs, channels.data(),
                        main_ports_in_use());
            d_early_step = d_drift.step(d_alignment.step);
        }
        // Only here, since a user's own leakage has another DC offset.
        d_dc_count = std::min(d_dc_count + 1, dc_memory);
        const gr_complex dc =
            demodulator.recording().mean(d_alignment.start, d_alignment.start + subframe_samples);
        d_alignment.dc += (dc - d_alignment.dc) / static_cast<float>(d_dc_count);
    }

    d_start.predict(d_info.step * half_frame_samples);
    d_frequency.predict();
    d_last_alignment = d_alignment;
    d_alignment = d_alignment.later((d_start.value() - d_alignment.start) / d_alignment.step);
    d_alignment.step = d_info.step + d_start.slope() / half_frame_samples;
    d_alignment.frequency = d_frequency.value();
    ++d_half;
    if (d_confirmed && !d_goes_on && d_heard <= halves_to_place && d_last_heard == d_half - 1) {
        place_first_frame();
    }
}

void CellTracker::map_subframes(Demodulator& demodulator, SubframeSet deaf) {
    SubframeCrs values;
    for (int place = 2; d_confirmed && place < half_frame_subframes; ++place) {
        const int subframe = static_cast<int>(d_last_heard & 1) * half_frame_subframes + place;
        const Alignment alignment = d_last_alignment.later(place * subframe_samples);
        const bool zeros_count = d_bridge.is_noiseless() && !deaf[subframe];
        const int wanted = d_map.is_downlink(subframe) ? 1 : crs_symbols;
        int symbols = 0;
        while (symbols < wanted && d_crs.read(demodulator, alignment, subframe, symbols, values) &&
               (zeros_count || !demodulator.was_blank())) {
            ++symbols;
        }
        if (symbols > 0) {
            if (const auto evidence = d_bridge.measure(d_crs, values, place, symbols)) {
                d_map.add(subframe, *evidence, deaf[subframe]);
            }
        }
    }
}

void CellTracker::correct(const ChannelBridge::Channels& channels) {
    std::complex<double> slope, turn;
    double signal = 0, noise = 0, usual = 0;
    const int ports = main_ports_in_use();
    for (int port = 0; port < ports; ++port) {
        slope += channels[port].smooth_slope;
        turn += channels[port].turn;
        signal += channels[port].signal;
        noise += channels[port].noise / ports;
        usual += d_signal[port];
    }
    if (!(signal > 0)) {
        return;
    }
    // The variances at a total SINR of 1, as measured in white noise.
    constexpr double delay_noise = 0.05, frequency_noise = 4500;
    const double weakness = noise / signal * (1 + noise / signal);
    const double fade = std::max(usual / signal, 1.0);
    const auto take = [](Trend& trend, double error, double variance, double prior) {
        const double most = most_deviations * std::sqrt(variance) + prior;
        trend.correct(std::clamp(error, -most, most), variance);
    };
    const double delay = delay_of_slope(slope);
    d_reading = {d_alignment.start + delay, delay_noise * weakness + delay_fading * fade};
    take(d_start, delay, d_reading.variance, first_delay_deviation);
    take(d_frequency, std::arg(turn) / (2 * M_PI) * base_sample_rate / (subframe_samples / 2.0),
         frequency_noise * weakness + square(frequency_fading) * fade, first_frequency_deviation);
}

void CellTracker::average(const ChannelBridge::Channels& channels) {
    const TimingFit fit = TimingFit::of(channels.data(), main_ports_in_use());
    d_fits = std::min(d_fits + 1, fit_memory);
    // Outliers are cut off, or a subframe that a jump cuts in two would hide that jump.
    const bool is_settled = d_fits > early_halves;
    const double most_drop = is_settled ? most_share_drop() : 1;
    const double most_delay = is_settled ? doubt().least_jump : base_fft_size;
    const double drop = std::clamp(d_share - fit.share, -most_drop, most_drop);
    d_share -= drop / d_fits;
    // Right after a jump, the delay is what that jump's estimate left over.
    d_last_delay = d_last_jump > d_half - SyncSearch::half_frames ? 0 : fit.delay;
    if (d_fits > 1) { // the first delay is the search's error
        d_share_variance += (square(drop) - d_share_variance) / (d_fits - 1);
        d_delay_variance +=
            (square(std::min(std::abs(fit.delay), most_delay)) - d_delay_variance) / (d_fits - 1);
    }
    const auto count = static_cast<double>(std::min<std::int64_t>(++d_heard, power_memory));
    for (int port = 0; port < ports_in_use(); ++port) {
        d_signal[port] += (channels[port].signal - d_signal[port]) / count;
        d_noise[port] += (channels[port].noise - d_noise[port]) / count;
        if (d_confirmed && d_heard <= halves_to_place) {
            for (int step = -profile_reach; step <= profile_reach; ++step) {
                d_delay_profile[step + profile_reach] +=
                    d_crs.path_power(channels[port].smooth, step * profile_step);
            }
        }
    }
}

void CellTracker::read_mib(Demodulator& demodulator, const Jumps& jumps) {
    const Numerology& numerology = d_crs.numerology();
    for (int symbol = 0; symbol < numerology.subframe_symbols(); ++symbol) {
        const int after = symbol - numerology.slot_symbols();
        if ((after >= 0 && after < pbch_symbols) || d_crs.signals().carries(0, symbol) ||
            d_crs.signals().carries(main_ports, symbol)) {
            demodulator.read(d_alignment, numerology.body_start(symbol), central_subcarriers,
                             &d_grid[symbol * central_subcarriers]);
        }
    }
    ++d_info.mibs_tried;
    const auto decoded = d_pbch.receive(d_grid.data(), d_info.ports);
    if (!decoded) {
        return;
    }
    const Mib& mib = decoded->mib;
    const int single = decoded->frames == 1 ? 1 : 0;
    const bool seconds_rival = d_rival && runs_on(d_rival->mib, d_rival->half, mib, d_half);
    const bool proves_rival =
        seconds_rival && d_half - 2 * decoded->frames >= d_rival->half; // they share no frame
    if (proves_rival && d_confirmed && jumps.finder && mib.ports == d_info.ports &&
        mib.resource_blocks == d_info.resource_blocks) {
        renumber(mib, jumps);
    }
    if (d_confirmed && runs_on(d_believed.mib, d_believed.half, mib, d_half)) {
        d_info.mibs_decoded += single;
        d_last_mib = d_half;
        d_last_numbered = d_half;
        d_rival.reset();
    } else if (!seconds_rival) {
        d_rival = {mib, d_half, single};
    } else if (proves_rival) {
        d_info.lost = d_confirmed; // the cell has restarted
        if (!d_confirmed) {
            d_believed = {mib, d_half};
            d_last_mib = d_half;
        }
        d_confirmed = true;
    }
}

void CellTracker::go_back(const Recording& recording) {
    d_info.resource_blocks = d_believed.mib.resource_blocks;
    d_info.ports = d_believed.mib.ports;
    d_info.mibs_tried = 0;
    d_rival.reset();
    d_pbch.reset();
    d_first_heard.reset();
    d_heard = 0;
    std::fill(d_delay_profile.begin(), d_delay_profile.end(), 0.0);
    place_first_frame();

    const std::int64_t half =
        std::max(d_first_half - longest_way_back, half_nearest(recording.begin()));
    d_step_deviation = std::min(d_step_deviation, confirmed_step_deviation);
    d_alignment = alignment(half);
    d_half = half;
    d_last_heard = half - 1;
    start_filters(first_delay_deviation, d_step_deviation);
}

void CellTracker::place_first_frame() {
    const auto peak = std::max_element(d_delay_profile.begin(), d_delay_profile.end());
    const double delay =
        *peak > 0
            ? static_cast<double>(peak - d_delay_profile.begin() - profile_reach) * profile_step
            : 0;
    // A frame that seems to begin this little before the recording is whole.
    constexpr double tolerance = 0.5;
    const double offset = delay - d_slip.samples;
    std::int64_t half = 2 * frame_of(half_nearest(d_slip.samples));
    while (alignment(half).start + offset < -tolerance) {
        half += 2;
    }
    d_info.frame_start = alignment(half).start + offset;
    d_info.frame_number = (frame_number(half) - d_slip.frames) & (frame_numbers - 1);
}

bool CellTracker::is_steady() const {
    return d_confirmed && !d_info.lost && d_half - d_last_mib <= undecoded_until_doubted;
}

bool CellTracker::is_same_as(const CellTracker& other) const {
    constexpr double same_frequency = 200;
    return has_timing_of(other, same_delay) &&
           std::abs(d_alignment.frequency - other.alignment(other.d_believed.half).frequency) <
               same_frequency;
}

bool CellTracker::has_timing_of(const CellTracker& other, double tolerance) const {
    const Alignment theirs = other.alignment(other.d_believed.half);
    const std::int64_t half = half_nearest(theirs.start);
    return d_info.tdd == other.d_info.tdd &&
           d_info.extended_prefix == other.d_info.extended_prefix && (half & 1) == 0 &&
           std::abs(alignment(half).start - theirs.start) < tolerance &&
           runs_on(d_believed.mib, d_believed.half, other.d_believed.mib, half);
}

double CellTracker::power() const {
    double power = 0;
    for (int port = 0; port < d_info.ports; ++port) {
        power += std::max(d_signal[port], 0.0) / d_info.ports;
    }
    return power;
}

CellInfo CellTracker::info() const {
    constexpr double least_sinr = 1e-3, most_sinr = 1e10;
    CellInfo info = d_info;
    info.frequency = d_alignment.frequency;
    info.step = d_early_step.value_or(d_alignment.step);
    info.power = power();
    info.uplink_config = d_map.config();
    for (int port = 0; port < info.ports; ++port) {
        const double signal = std::max(d_signal[port], 0.0);
        info.sinr.push_back(signal > 0 ? std::clamp(signal / d_noise[port], least_sinr, most_sinr)
                                       : least_sinr);
    }
    return info;
}

std::int64_t CellTracker::half_nearest(double position) const {
    return d_half +
           std::llround((position - d_alignment.start) / (half_frame_samples * d_alignment.step));
}

Alignment CellTracker::alignment(std::int64_t half) const {
    return d_alignment.later(static_cast<double>(half - d_half) * half_frame_samples);
}

Candidate CellTracker::as_candidate(std::int64_t half) const {
    return {d_info.cell_id,  d_info.tdd,      d_info.extended_prefix,
            alignment(half), (half & 1) == 1, d_step_deviation};
}

int CellTracker::frame_number(std::int64_t half) const {
    return number_at(d_believed.mib, d_believed.half, half);
}

} // namespace gr::underlay::phy::lte
