// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/clock/trend.h"
#include "sensing/lte/jump_finder.h"
#include "sensing/lte/path_drift.h"
#include "sensing/lte/pbch.h"
#include "sensing/lte/subframe_map.h"

namespace gr::underlay::phy::lte {

/// What is known of a cell. docs/messages.md defines the fields.
struct CellInfo {
    int cell_id = 0;
    bool tdd = false, extended_prefix = false;
    int resource_blocks = 0, ports = 0;
    /// The recording's first whole frame: its number, and its position on the strongest path.
    int frame_number = 0;
    double frame_start = 0;
    double frequency = 0, step = 1;
    std::optional<int> uplink_config;
    /// In one reference signal, on the scale of the samples, as a mean over the ports.
    double power = 0;
    std::vector<double> sinr;
    std::int64_t mibs_decoded = 0, mibs_tried = 0, timing_jumps = 0;
    bool lost = false;
};

/*!
 * \brief Follows one cell through a Recording, half a frame at a time.
 *
 * Kalman filters follow the mean delay and the carrier, from subframes 0 and 5, which are downlink
 * in every cell. A candidate is *confirmed* by two MIBs from separate frames whose fields agree and
 * whose frame numbers run on. The tracker then goes back, so that the frames which the search took
 * count too.
 *
 * With a JumpFinder it follows jumps of the timing. A half-frame that is not as expected then waits
 * for the next four, which show whether it faded or moved.
 *
 * Half-frames are numbered so that even ones begin with subframe 0.
 */
class CellTracker {
public:
    /// \param maps whether to find the map of subframes.
    CellTracker(const Candidate& candidate, bool maps);

    struct Jumps {
        /// Null if jumps are not followed.
        JumpFinder* finder;
        /// Whether this cell looks for them. Any cell tries those that another has found.
        bool leads;
    };

    /// Takes all whose first subframe is recorded, unless it is lost on the way.
    /// \param deaf the subframes in which the receiver may be deaf.
    void advance(Demodulator& demodulator, SubframeSet deaf, const Jumps& jumps);
    /// Takes over the first frame and the counts of a tracker that lost the same cell.
    void go_on_from(const CellTracker& earlier);

    int cell_id() const { return d_info.cell_id; }
    bool is_confirmed() const { return d_confirmed; }
    /// For a candidate, this means that it is given up.
    bool is_lost() const { return d_info.lost; }
    /// Whether it is confirmed, and its MIB has lately been decoded.
    bool is_steady() const;
    /// Whether the next half-frame waits for later samples.
    bool is_waiting() const { return d_waiting; }
    /// Whether both follow the same signal, with the same MIB.
    bool is_same_as(const CellTracker& other) const;
    /// Once it is confirmed.
    CellInfo info() const;
    const SubframeMap& map() const { return d_map; }
    bool is_tdd() const { return d_info.tdd; }
    int ports() const { return d_info.ports; }
    double power() const;
    std::int64_t timing_jumps() const { return d_info.timing_jumps; }

    /// The half-frame that comes next, and the first and the last in which it was heard.
    std::int64_t next_half() const { return d_half; }
    std::int64_t first_heard() const { return d_first_heard.value_or(d_half); }
    std::int64_t last_heard() const { return d_last_heard; }
    std::int64_t half_nearest(double position) const;
    /// By the present timing and carrier.
    Alignment alignment(std::int64_t half) const;
    Candidate as_candidate(std::int64_t half) const;
    /// Once it is confirmed.
    int frame_number(std::int64_t half) const;

    /// The position of last_heard() as that subframe alone gave it.
    struct Reading {
        double position = 0, variance = 0;
    };
    const Reading& reading() const { return d_reading; }

private:
    /// A MIB, and the last half-frame that it took.
    struct HeardMib {
        Mib mib;
        std::int64_t half;
        /// How many in a row have been decoded from single frames, but not counted.
        int uncounted = 0;
    };

    void start_filters(double delay_deviation, double step_deviation);
    bool read_channels(Demodulator& demodulator, ChannelBridge::Channels& channels) const;
    /// \returns false if the half-frame must wait.
    bool follow_jumps(Demodulator& demodulator, const Jumps& jumps);
    JumpFinder::Doubt doubt() const;
    double most_share_drop() const;
    void jump(double samples);
    void renumber(const Mib& mib, const Jumps& jumps);
    void take_half(Demodulator& demodulator, SubframeSet deaf, const Jumps& jumps);
    void map_subframes(Demodulator& demodulator, SubframeSet deaf);
    void correct(const ChannelBridge::Channels& channels);
    void average(const ChannelBridge::Channels& channels);
    void read_mib(Demodulator& demodulator, const Jumps& jumps);
    void go_back(const Recording& recording);
    void place_first_frame();
    bool has_ended() const;
    bool has_timing_of(const CellTracker& other, double tolerance) const;
    int main_ports_in_use() const { return std::min(ports_in_use(), main_ports); }
    int ports_in_use() const { return d_confirmed ? d_info.ports : main_ports; }

    CellInfo d_info;
    bool d_maps;
    CentralCrs d_crs;
    PbchReceiver d_pbch;
    std::vector<gr_complex> d_grid;

    std::int64_t d_half, d_first_half;
    /// Those of d_half, whose start and frequency the filters hold, and of the half-frame before.
    Alignment d_alignment, d_last_alignment;
    Trend d_start, d_frequency;
    double d_step_deviation;
    Reading d_reading;
    int d_dc_count = 0;

    std::optional<std::int64_t> d_first_heard;
    std::int64_t d_last_heard, d_last_mib;
    /// The channel in d_last_heard.
    ChannelBridge::Channels d_channels;
    ChannelBridge d_bridge;
    SubframeMap d_map;

    bool d_confirmed = false;
    HeardMib d_believed{};
    /// The last MIB that was not expected.
    std::optional<HeardMib> d_rival;

    /// Running means over the subframes that were heard, and their number.
    std::array<double, max_ports> d_signal{}, d_noise{};
    std::int64_t d_heard = 0;
    std::vector<double> d_delay_profile;
    /// The clock's error that is reported at first, where jumps are followed.
    PathDrift d_drift;
    std::optional<double> d_early_step;

    /// The running mean of the share in TimingFit, its variance, and that of the delay.
    double d_share = 0, d_share_variance = 0, d_delay_variance = 0;
    double d_last_delay = 0;
    int d_fits = 0;
    bool d_waiting = false;
    /// The samples that slipped before d_half, and the frames that did before d_believed.
    Slip d_slip;
    /// The JumpFinder's total of samples that has been tried here.
    double d_tried_slip = 0;
    /// The first half-frame after the last jump, and the last whose MIB ran on.
    std::optional<std::int64_t> d_last_jump, d_last_numbered;
    /// Whether the first frame is that of an earlier tracker.
    bool d_goes_on = false;
};

} // namespace gr::underlay::phy::lte
