// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/trace_links.h"

#include "frame/checks.h"
#include "frame/pilots.h"

#include <gnuradio/math.h>
#include <volk/volk.h>

#include <algorithm>
#include <utility>

namespace gr::underlay::phy {
namespace {

using Complex = std::complex<double>;

/// The mean phase step from one subcarrier to the next.
double phase_slope(const gr_complex* snapshot, int count) {
    Complex sum;
    for (int n = 1; n < count; ++n) {
        sum += Complex(snapshot[n]) * std::conj(Complex(snapshot[n - 1]));
    }
    return std::arg(sum);
}

/// Interpolates a snapshot between its subcarriers, with \p slope taken off. The power is
/// interpolated linearly by itself, because interpolating complex values would lose power.
Complex between(const gr_complex* snapshot, int count, double slope, double position) {
    const int below = std::min(static_cast<int>(position), count - 1);
    const int above = std::min(below + 1, count - 1);
    const double share = position - below;
    const Complex low = Complex(snapshot[below]) * std::polar(1.0, -slope * below);
    const Complex high = Complex(snapshot[above]) * std::polar(1.0, -slope * above);
    return std::polar(std::sqrt((1 - share) * std::norm(low) + share * std::norm(high)),
                      std::arg((1 - share) * low + share * high));
}

} // namespace

TraceLinks::TraceLinks(const Frame& frame, std::vector<gr_complex> trace, int subcarriers)
    : d_frame(frame), d_trace(std::move(trace)),
      d_subcarriers(check::in_range("the subcarriers of trace", subcarriers, 1, 65536)),
      d_responses(static_cast<std::size_t>(frame.users()) * frame.primaries(),
                  volk::vector<gr_complex>(frame.fft_size())),
      d_forward(frame.fft_size()), d_inverse(frame.fft_size()) {
    check::that(!d_trace.empty() && d_trace.size() % (d_responses.size() * subcarriers) == 0,
                "trace must hold whole snapshots of every user and primary user");
    check::that(std::all_of(d_trace.begin(), d_trace.end(),
                            [](Complex value) { return std::isfinite(std::norm(value)); }),
                "trace must be finite");
    fill_gaps();
}

void TraceLinks::fill_gaps() {
    const std::size_t rows = d_trace.size() / d_subcarriers, links = d_responses.size();
    const auto row = [this](std::size_t index) { return &d_trace[index * d_subcarriers]; };
    for (std::size_t index = 0; index < rows; ++index) {
        d_gaps.push_back(std::count(row(index), row(index) + d_subcarriers, gr_complex()) ==
                         d_subcarriers);
    }
    // Backwards, and twice, because the trace starts again after its end.
    for (std::size_t left = 2 * rows; rows > links && left > 0; --left) {
        if (const std::size_t index = (left - 1) % rows; d_gaps[index]) {
            std::copy_n(row((index + links) % rows), d_subcarriers, row(index));
        }
    }
}

bool TraceLinks::is_gap(std::int64_t slot, int link) const {
    const std::size_t links = d_responses.size();
    return d_gaps[slot % (d_gaps.size() / links) * links + link];
}

void TraceLinks::load_response(const gr_complex* snapshot,
                               volk::vector<gr_complex>& response) const {
    const int size = d_frame.fft_size();
    const std::vector<int> bins = d_frame.bins();
    const int span = bins.back() - bins.front();
    const double stretch = (d_subcarriers - 1.0) / span;
    const double slope = phase_slope(snapshot, d_subcarriers);
    // The slope is a delay, mostly the timing of the instrument. It is kept as far as it fits
    // within the prefix.
    const double steepest = 2 * GR_M_PI * d_frame.cyclic_prefix() / size;
    constexpr double least_stretch = 1e-9; // a trace of one subcarrier has none
    const double kept =
        std::clamp(slope * stretch, -steepest, steepest) / std::max(stretch, least_stretch);
    const bool same_size = d_subcarriers == d_frame.subcarriers();
    for (int bin = -size / 2; bin < size / 2; ++bin) {
        const int from_edge = std::clamp(bin - bins.front(), 0, span);
        const double across_dc = from_edge - (bin > 0 ? 1 : 0) - (bin == 0 ? 0.5 : 0);
        const double position = same_size ? across_dc : from_edge * stretch;
        const Complex value =
            between(snapshot, d_subcarriers, slope, position) * std::polar(1.0, kept * position);
        response[wrapped(bin, size)] = gr_complex(value / static_cast<double>(size));
    }
}

const gr_complex* TraceLinks::filtered(const gr_complex* period,
                                       const volk::vector<gr_complex>& response) {
    std::copy_n(period, response.size(), d_forward.get_inbuf());
    d_forward.execute();
    volk_32fc_x2_multiply_32fc(d_inverse.get_inbuf(), d_forward.get_outbuf(), response.data(),
                               response.size());
    d_inverse.execute();
    return d_inverse.get_outbuf();
}

void TraceLinks::add(std::int64_t slot, int link, float amplitude, const gr_complex* in,
                     gr_complex* out) {
    if (slot != d_slot) {
        d_slot = slot;
        const std::size_t stride = d_responses.size() * d_subcarriers;
        const gr_complex* snapshot = &d_trace[slot % (d_trace.size() / stride) * stride];
        for (auto& response : d_responses) {
            load_response(snapshot, response);
            snapshot += d_subcarriers;
        }
    }
    const auto add_scaled = [amplitude](const gr_complex* from, int count, gr_complex* to) {
        for (int t = 0; t < count; ++t) {
            to[t] += amplitude * from[t];
        }
    };
    // The prefix is filtered with the period that it begins, so that any input counts in full.
    const int prefix = d_frame.cyclic_prefix();
    add_scaled(filtered(in, d_responses[link]), prefix, out);
    add_scaled(filtered(in + prefix, d_responses[link]), d_frame.fft_size(), out + prefix);
}

} // namespace gr::underlay::phy
