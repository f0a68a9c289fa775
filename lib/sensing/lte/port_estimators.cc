// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/port_estimators.h"

namespace gr::underlay::phy::lte {
namespace {

int observed_blocks(const Frame& frame, const CellInfo& cell, double input_rate) {
    constexpr double block_width = block_subcarriers * subcarrier_spacing, rounding = 1e-6;
    const double covering = std::ceil(frame_bandwidth(frame) / block_width - rounding);
    // A radio's filters are flat over about as much as the resampler's.
    const double held =
        (Resampler::passband * input_rate - 2 * std::abs(cell.frequency)) / block_width;
    return std::clamp(static_cast<int>(std::min(covering, held)), central_blocks,
                      cell.resource_blocks);
}

} // namespace

double frame_bandwidth(const Frame& frame) {
    return 2 * frame.bins().back() * frame.sample_rate() / frame.fft_size();
}

bool is_observed(const Frame& frame, const CellInfo& cell, double input_rate) {
    // The outermost reference signals lie half a block within the edges, so that much is bridged.
    const double blocks = observed_blocks(frame, cell, input_rate) + 0.5;
    return frame_bandwidth(frame) <= blocks * block_subcarriers * subcarrier_spacing;
}

void PortEstimators::allow_for_repetition(std::int64_t half) {
    for (CrsEstimator& estimator : d_estimators) {
        estimator.allow_for_repetition(static_cast<int>(half & 1));
    }
}

PortEstimators::PortEstimators(const Frame& frame, const CellInfo& cell, int ports,
                               double input_rate, double gain_per_power)
    : d_numerology{base_fft_size, cell.extended_prefix},
      d_signals(cell.cell_id, cell.extended_prefix, observed_blocks(frame, cell, input_rate)),
      d_noise_scale(frame.sample_rate() / frame.fft_size() / subcarrier_spacing),
      d_symbol(d_signals.subcarriers()) {
    for (int port = 0; port < ports; ++port) {
        d_estimators.emplace_back(frame, d_signals.subcarriers() / block_subcarriers,
                                  gain_per_power);
        auto& observations = d_observations.emplace_back();
        for (const int symbol : d_signals.symbols(port)) {
            observations.push_back({d_signals.first_subcarrier(port, symbol),
                                    std::vector<gr_complex>(d_signals.count())});
        }
    }
}

bool PortEstimators::estimate(Demodulator& demodulator, const CellTracker& tracker,
                              std::int64_t half, double delay) {
    Alignment alignment = tracker.alignment(half);
    alignment.phase = -M_PI * alignment.frequency * subframe_samples / base_sample_rate;
    const int subframe = static_cast<int>(half & 1) * half_frame_subframes;
    for (int first = 0; first < ports(); first += main_ports) {
        const std::vector<int>& symbols = d_signals.symbols(first);
        for (std::size_t index = 0; index < symbols.size(); ++index) {
            if (!demodulator.read(alignment, d_numerology.body_start(symbols[index]),
                                  d_signals.subcarriers(), d_symbol.data(), delay)) {
                return false;
            }
            const gr_complex* sent = d_signals.values(subframe, symbols[index]);
            for (int port = first; port < std::min(first + main_ports, ports()); ++port) {
                CrsObservation& seen = d_observations[port][index];
                for (int m = 0; m < d_signals.count(); ++m) {
                    seen.values[m] =
                        d_symbol[seen.first_subcarrier + crs_spacing * m] * std::conj(sent[m]);
                }
            }
        }
    }
    for (int port = 0; port < ports(); ++port) {
        d_results[port] =
            d_estimators[port].estimate(d_observations[port], delay / base_sample_rate);
        if (d_results[port] == nullptr) {
            return false;
        }
    }
    return true;
}

} // namespace gr::underlay::phy::lte
