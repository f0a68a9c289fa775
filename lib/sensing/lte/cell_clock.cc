// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/cell_clock.h"

#include "frame/checks.h"
#include "sensing/lte/cell_finder.h"

namespace gr::underlay::phy::lte {
namespace {

// The timing loop's time constant in half-frames: 2 s, over which fading averages out.
constexpr double clock_halves = 400;
// A fade lasts for many readings, so the variance of each is overstated by this factor.
constexpr double correlated_readings = 25;
// How far the sample clock may at first be from what the carrier predicts. With more, the timing
// follows the first fades.
constexpr double unexplained_drift = 0.2e-6;
// The first readings move the timing too much to be used.
constexpr int readings_before_timing = 8;
// The most by which a reading moves it afterwards, in the radio's samples.
constexpr double largest_correction = 0.02;
// The clock works so often in a second, which is oftener than once in a slot.
constexpr double clock_steps = 400;
// The seconds without a clock after which there is advice.
constexpr double patience = 2;

} // namespace

struct CellClock::State {
    State(const Frame& frame, int id, double carrier_hz)
        : rate(frame.sample_rate()), carrier(check::in_range("frequency", carrier_hz, 1e6, 1e12)),
          cell_id(id), interval(static_cast<int>(rate / clock_steps)),
          finder({rate, 0, id, std::min(largest_clock_error * carrier, max_carrier_offset), false,
                  false}) {
        const double samples = rate * 2 * half_frame_samples / base_sample_rate;
        frame_length = std::llround(samples);
        check::that(std::abs(samples - static_cast<double>(frame_length)) < 1e-6,
                    "sample_rate must be a multiple of 100 to take the clock from an LTE cell");
    }

    /// \returns whether the timing is new.
    bool step();
    void begin();
    void follow();
    /// A radio whose oscillator is fast hears the carrier low, and counts more samples in a frame.
    double predicted_step() const {
        return 1 / (1 + tracker->alignment(tracker->next_half()).frequency / carrier);
    }

    double rate, carrier;
    int cell_id, interval;
    std::int64_t frame_length = 0;
    CellFinder finder;
    std::int64_t steps_without = 0;

    std::shared_ptr<const CellTracker> tracker;
    /// The position of this half-frame of the tracker's.
    std::int64_t half = 0;
    Trend start;
    /// What the timing still lags behind that filter.
    double lag = 0;
    int readings = 0;
    /// The tracker's half-frame with which frame number 0 began.
    std::int64_t zero_half = 0;
    std::optional<Timing> timing;
};

bool CellClock::State::step() {
    finder.advance();
    const bool had_timing = timing.has_value();
    steps_without = had_timing ? 0 : steps_without + 1;
    if (const auto now = finder.tracker(cell_id); now != tracker) {
        tracker = now;
        timing.reset();
        if (tracker) {
            begin();
        }
        return had_timing;
    }
    if (!tracker || half + 1 >= tracker->next_half()) {
        return false;
    }
    follow();
    return timing.has_value();
}

void CellClock::State::begin() {
    constexpr double first_variance = 1, drift = unexplained_drift * half_frame_samples;
    half = tracker->next_half() - 1;
    zero_half = half - (half & 1) - 2 * tracker->frame_number(half);
    start = Trend(tracker->alignment(half).start, first_variance, drift * drift,
                  first_variance / std::pow(clock_halves, 4));
    readings = 0;
    lag = 0;
}

void CellClock::State::follow() {
    const Recording& recording = finder.recording();
    // The resampler's ratio is not quite the nominal one.
    const double nominal = rate / base_sample_rate / recording.input_step();
    const double step = predicted_step() * nominal;
    for (; half + 1 < tracker->next_half(); ++half) {
        start.predict(step * half_frame_samples);
    }
    if (tracker->last_heard() == half) {
        const double before = start.value();
        start.correct(tracker->reading().position - before,
                      correlated_readings * tracker->reading().variance);
        lag += timing ? start.value() - before : 0;
        readings = std::min(readings + 1, readings_before_timing);
    }
    const double most = largest_correction / recording.input_step();
    lag -= std::clamp(lag, -most, most);
    if (readings < readings_before_timing) {
        return;
    }
    // From the start of the frame, since half a frame need not be a whole number of samples.
    const double full_step = step + start.slope() / half_frame_samples;
    const double position =
        start.value() - lag - static_cast<double>(half & 1) * half_frame_samples * full_step;
    const double sample = position * recording.input_step(), whole = std::round(sample);
    timing = Timing{(half - zero_half) / 2 * frame_length,
                    recording.origin() + static_cast<std::int64_t>(whole), sample - whole,
                    full_step / nominal, tracker->alignment(half).frequency / rate};
}

CellClock::CellClock(const Frame& frame, int cell_id, double carrier)
    : d_state(std::make_unique<State>(frame, cell_id, carrier)) {}

CellClock::~CellClock() = default;

int CellClock::steady_for(std::int64_t first) const {
    const int interval = d_state->interval;
    return interval - static_cast<int>((first % interval + interval) % interval);
}

bool CellClock::feed(std::int64_t first, const gr_complex* samples, int count) {
    State& state = *d_state;
    state.finder.append(first, samples, count);
    // A recording that begins anew loses the cell at once.
    const bool is_lost = state.tracker && !state.finder.tracker(state.cell_id);
    return (is_lost || count == steady_for(first)) && state.step();
}

const std::optional<Timing>& CellClock::timing() const {
    return d_state->timing;
}

std::string_view CellClock::advice() const {
    if (static_cast<double>(d_state->steps_without) < patience * clock_steps) {
        return {};
    }
    return "does not hear the LTE cell that gives the clock: check the frequency, the antenna and "
           "the cell's id with `gr_underlay estimate --pilot lte`";
}

} // namespace gr::underlay::phy::lte
