// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/transmit_path.h"

#include "fake_uhd/levels.h"
#include "frame/stream_kernels.h"

namespace gr::underlay::fake_uhd {

TransmitPath::TransmitPath(Air& air, const uhd::device_addr_t& arguments)
    : d_air(air), d_dbm(arguments.cast("tx_dbm", 0.0)),
      d_delay(std::clamp(arguments.cast("tx_delay", 0), 0, max_delay)),
      d_tail(std::clamp(arguments.cast("tail", 0), 0, max_delay)),
      d_settling(arguments.cast("settling", 0.0) * air.shared().sample_rate),
      d_leakage(spur_amplitude(arguments.cast("leakage_db", absent_db))) {}

void TransmitPath::publish() {
    d_air.port().tx_frequency = d_settings.frequency();
    d_air.port().cic_ratio = d_settings.cic_ratio.load();
}

void TransmitPath::start_burst(std::int64_t start) {
    d_leaving = std::max(start, d_air.port().written_until.load());
    d_filters.assign(start + d_delay - d_leaving, 0);
    const std::lock_guard lock(d_mutex);
    while (!d_bursts.empty() && d_bursts.front().end < d_air.port().written_until - ring_length) {
        d_bursts.pop_front();
    }
    d_bursts.push_back({start, start});
}

void TransmitPath::add_to_burst(const Sample* samples, std::int64_t count) {
    std::int64_t burst_start = 0;
    {
        const std::lock_guard lock(d_mutex);
        burst_start = d_bursts.back().start;
        d_bursts.back().end += count;
    }
    const float full_scale = amplitude_of_dbm(d_dbm + d_settings.gain_db);
    const auto held = static_cast<std::int64_t>(d_filters.size());
    d_filters.resize(held + count);
    clip_and_scale(samples, count, full_scale, d_filters.data() + held);

    // The tail leaves the filters only when more samples push it out.
    const std::int64_t leaving = held + count - d_tail;
    if (leaving <= 0) {
        return;
    }
    add_leakage(d_filters.data(), leaving, full_scale);
    for (std::int64_t i = 0; i < leaving && d_leaving + i - burst_start < d_settling; ++i) {
        d_filters[i] *= static_cast<float>((d_leaving + i - burst_start) / d_settling);
    }
    d_air.write(d_leaving, d_filters.data(), leaving);
    d_filters.erase(d_filters.begin(), d_filters.begin() + leaving);
    d_leaving += leaving;
}

void TransmitPath::add_leakage(Sample* samples, std::int64_t count, float full_scale) const {
    const double frequency = -d_settings.shift / d_air.shared().sample_rate;
    if (d_leakage == 0 || std::abs(frequency) >= 0.5) {
        return;
    }
    std::vector<Sample> tone(count, d_leakage * full_scale);
    const double turn = std::remainder(frequency * (d_leaving - d_air.shared().epoch), 1.0);
    phy::stream_kernels::spin(tone.data(), static_cast<int>(count),
                              std::polar(1.0, 2 * M_PI * turn), 2 * M_PI * frequency, tone.data());
    std::transform(tone.begin(), tone.end(), samples, samples, std::plus<>());
}

std::int64_t TransmitPath::end() const {
    const std::lock_guard lock(d_mutex);
    return d_bursts.back().end;
}

std::vector<Interval> TransmitPath::bursts_in(Interval interval) const {
    const std::lock_guard lock(d_mutex);
    auto burst = std::partition_point(d_bursts.begin(), d_bursts.end(),
                                      [&](Interval one) { return one.end <= interval.start; });
    std::vector<Interval> parts;
    for (; burst != d_bursts.end() && burst->start < interval.end; ++burst) {
        parts.push_back(
            {std::max(burst->start, interval.start), std::min(burst->end, interval.end)});
    }
    return parts;
}

} // namespace gr::underlay::fake_uhd
