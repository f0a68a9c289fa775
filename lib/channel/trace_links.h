// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <gnuradio/underlay/frame.h>
#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::underlay::phy {

/*!
 * \brief Links that follow a measured trace, one snapshot a slot.
 *
 * A measured response need not fit any filter as short as the prefix, so it is applied to each
 * OFDM symbol in frequency: every subcarrier gets exactly its coefficient. A snapshot with another
 * number of subcarriers is stretched over the band.
 *
 * A snapshot of zeros is a packet that was lost, and no lack of a channel. The link's next snapshot
 * stands in for it.
 */
class TraceLinks {
public:
    /// \param trace snapshots x links x subcarriers.
    TraceLinks(const Frame& frame, std::vector<gr_complex> trace, int subcarriers);

    /// Adds one symbol of \p in, through \p link as it is in \p slot, to \p out.
    void add(std::int64_t slot, int link, float amplitude, const gr_complex* in, gr_complex* out);

    /// Whether the link's snapshot of \p slot was lost, so that its user must hear nothing.
    bool is_gap(std::int64_t slot, int link) const;

private:
    void fill_gaps();
    void load_response(const gr_complex* snapshot, volk::vector<gr_complex>& response) const;
    const gr_complex* filtered(const gr_complex* period, const volk::vector<gr_complex>& response);

    Frame d_frame;
    std::vector<gr_complex> d_trace;
    int d_subcarriers;
    std::vector<bool> d_gaps;
    std::int64_t d_slot = -1;
    std::vector<volk::vector<gr_complex>> d_responses;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
};

} // namespace gr::underlay::phy
