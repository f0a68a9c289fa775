// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/cell_scanner.h"

#include "frame/checks.h"

namespace gr::underlay::phy::lte {
namespace {

// A slot is judged so many seconds after its start. That is before a radio turns deaf, and leaves
// time for a cell that is heard up to most_slot_delay late.
constexpr double slot_deadline = 1.25e-3, most_slot_delay = 0.2e-3;
// A user may go on sending for so many seconds after its last report that allowed it.
constexpr double sending_after_report = 0.15;
// A free-running scanner works once in each subframe, so it reports up to the end of a capture. It
// waits for so many steps before it takes the strongest cell, for the first one's neighbours.
constexpr double free_step = 1e-3;
constexpr int steps_before_choice = 8;
// It reports so many half-frames in which the cell is too weak to be heard.
constexpr int unheard_reports = 8;

} // namespace

CellScanner::CellScanner(const Frame& frame, const Settings& settings, bool slotted)
    : d_frame(frame), d_settings(settings),
      d_finder({settings.input_rate, frame_bandwidth(frame), settings.cell_id, max_carrier_offset,
                slotted, true, !slotted}),
      d_cell_id(settings.cell_id) {
    CrsEstimator(frame, central_blocks, settings.gain_per_power); // refuses a frame now, not later
}

void CellScanner::feed(std::int64_t first, const gr_complex* samples, int count,
                       const Listener& listener) {
    if (first != d_next) {
        d_step = first_step(first);
    }
    d_next = first + count;
    while (count > 0) {
        const auto part = static_cast<int>(std::min<std::int64_t>(count, d_step - first));
        d_finder.append(first, samples, part);
        first += part;
        samples += part;
        count -= part;
        if (first == d_step) {
            d_step = step(first, listener);
            listener.stepped();
        }
    }
}

bool CellScanner::is_clipped(double start) const {
    return d_settings.clip_level &&
           d_finder.recording().peak(start, start + subframe_samples) >= *d_settings.clip_level;
}

void CellScanner::estimate(const CellTracker& tracker, std::int64_t half, double delay,
                           CellSighting& sighting) {
    if (!d_estimators) {
        d_estimators.emplace(d_frame, tracker.info(), std::min(tracker.ports(), d_settings.ports),
                             d_settings.input_rate, d_settings.gain_per_power);
    }
    const Alignment alignment = tracker.alignment(half);
    const Recording& recording = d_finder.recording();
    sighting.sample = recording.origin() + std::llround(alignment.start * recording.input_step());
    sighting.frequency = alignment.frequency;
    if (d_estimators->estimate(d_finder.demodulator(), tracker, half, delay)) {
        sighting.estimates = &*d_estimators;
    } else {
        sighting.silence = Silence::faded;
    }
}

SlottedCellScanner::SlottedCellScanner(const Frame& frame, const Settings& settings)
    : CellScanner(frame, settings, true),
      d_deadline(static_cast<int>(slot_deadline * frame.sample_rate())) {
    const double halves = samples_in(frame.slot_duration()) / half_frame_samples;
    constexpr double rounding = 1e-9;
    if (std::abs(halves - 1) > rounding && std::abs(halves - 2) > rounding) {
        check::complain("slots beside an LTE cell must last 5 or 10 ms, not ",
                        frame.slot_duration() * 1e3, ": set the frame's slot_symbols");
    }
    check::that(frame.uplink_start() >= d_deadline,
                "the frame's uplink part must not begin before subframe 2: set its uplink_offset");
}

std::int64_t SlottedCellScanner::first_step(std::int64_t first) {
    const int length = d_frame.slot_length();
    const std::int64_t slot = first / length + (first % length > 0 ? 1 : 0);
    d_deaf_until = std::min(d_deaf_until, slot + (d_deaf_until - d_slot)); // if time went back
    d_slot = slot;
    return d_slot * length + d_deadline;
}

std::int64_t SlottedCellScanner::step(std::int64_t now, const Listener& listener) {
    d_finder.advance(d_slot < d_deaf_until ? d_deaf : SubframeSet());
    CellSighting sighting;
    sighting.slot = d_slot;
    if (const auto tracker = d_finder.tracker(*d_cell_id); tracker != d_tracker) {
        d_tracker = tracker;
        d_estimators.reset();
    }
    if (d_tracker) {
        const double start = d_finder.recording().position_of(now - d_deadline);
        const std::int64_t half = d_tracker->half_nearest(start);
        const double delay = d_tracker->alignment(half).start - start;
        sighting.silence = judge(half, delay);
        if (!sighting.silence) {
            estimate(*d_tracker, half, delay, sighting);
            if (sighting.estimates != nullptr) {
                d_estimators->allow_for_repetition(half);
            }
            d_deaf = uplink_subframes(half, delay);
            d_deaf_until = d_slot + std::llround(sending_after_report / d_frame.slot_duration());
        }
    } else {
        sighting.silence = d_finder.has_lost(*d_cell_id) ? Silence::lost : Silence::searching;
    }
    listener.sighted(sighting);
    ++d_slot;
    return now + d_frame.slot_length();
}

std::optional<Silence> SlottedCellScanner::judge(std::int64_t half, double delay) const {
    const CellTracker& cell = *d_tracker;
    if (!cell.is_tdd()) {
        return Silence::fdd;
    }
    if (cell.ports() != d_settings.ports) {
        return Silence::ports;
    }
    if (!is_observed(d_frame, cell.info(), d_settings.input_rate)) {
        return Silence::too_wide;
    }
    if (std::abs(delay) > samples_in(most_slot_delay)) {
        return cell.is_steady() ? Silence::misaligned : Silence::faded;
    }
    if (is_clipped(cell.alignment(half).start)) {
        return Silence::clipped;
    }
    if (!cell.is_steady() || cell.last_heard() != half) {
        return Silence::faded;
    }
    const SubframeMap& map = cell.map();
    std::optional<Silence> silence;
    if (!map.config()) {
        silence = map.is_illegal() ? Silence::illegal_map : Silence::uncertain_map;
    } else if (d_settings.uplink_config && d_settings.uplink_config != map.config()) {
        silence = Silence::wrong_config;
    } else {
        const SubframeSet used = uplink_subframes(half, delay);
        for (int subframe = 0; subframe < subframes_per_frame; ++subframe) {
            if (used[subframe] && subframe_kind(*map.config(), subframe) != Subframe::uplink) {
                silence = Silence::misaligned;
            }
        }
    }
    return silence && map.has_changed() ? Silence::changed_config : silence;
}

// Those of every slot in a frame, because a report allows sending in later slots.
SubframeSet SlottedCellScanner::uplink_subframes(std::int64_t half, double delay) const {
    const auto subframes_at = [&](int sample) {
        return (samples_in(sample / d_frame.sample_rate()) - delay) / subframe_samples;
    };
    const auto first = static_cast<int>(std::floor(subframes_at(d_frame.uplink_start())));
    const double end = subframes_at(d_frame.uplink_start() + d_frame.uplink_length());
    const auto period =
        static_cast<int>(std::lround(samples_in(d_frame.slot_duration()) / subframe_samples));
    SubframeSet used;
    for (int slot = 0; slot < subframes_per_frame; slot += period) {
        for (int subframe = first; subframe < end; ++subframe) {
            used.set(((half & 1) * half_frame_subframes + slot + subframe) % subframes_per_frame);
        }
    }
    return used;
}

std::int64_t FreeCellScanner::first_step(std::int64_t first) {
    if (d_last_sample && first < *d_last_sample) {
        d_last_sample.reset();
    }
    return first + std::llround(free_step * d_settings.input_rate);
}

void FreeCellScanner::choose() {
    auto tracker = d_cell_id ? d_finder.tracker(*d_cell_id) : nullptr;
    const std::vector<CellInfo> cells = tracker ? std::vector<CellInfo>() : d_finder.cells();
    if (cells.empty() || cells.front().lost) {
        d_steps_waited = 0;
    } else if (++d_steps_waited > steps_before_choice) {
        d_cell_id = cells.front().cell_id;
        tracker = d_finder.tracker(*d_cell_id);
    }
    if (tracker != d_tracker) {
        d_tracker = tracker;
        d_estimators.reset();
        d_half = tracker ? std::max(tracker->first_heard(),
                                    tracker->half_nearest(d_finder.recording().begin()))
                         : 0;
    }
}

std::int64_t FreeCellScanner::step(std::int64_t now, const Listener& listener) {
    d_finder.advance();
    choose();
    const Recording& recording = d_finder.recording();
    for (; d_tracker && d_half < d_tracker->next_half(); ++d_half) {
        const double start = d_tracker->alignment(d_half).start;
        if (d_last_sample && start < recording.position_of(*d_last_sample) + subframe_samples) {
            continue; // the last cell has been reported up to here
        }
        CellSighting sighting;
        if (d_half > d_tracker->last_heard() + unheard_reports) {
            sighting.silence = Silence::faded;
        } else if (is_clipped(start)) {
            sighting.silence = Silence::clipped;
        } else {
            estimate(*d_tracker, d_half, 0, sighting);
        }
        if (!sighting.silence) {
            d_last_sample = sighting.sample;
            sighting.slot = std::llround(static_cast<double>(sighting.sample) /
                                         (d_settings.input_rate * d_frame.slot_duration()));
        }
        listener.sighted(sighting);
    }
    return now + std::llround(free_step * d_settings.input_rate);
}

} // namespace gr::underlay::phy::lte
