// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/front_end.h"

namespace gr::underlay::fake_uhd {

/// A radio's master clock, and the sample rates of its transmit and receive paths that follow from
/// it.
class Rates {
public:
    /// \throws uhd::exception if the model lacks the master_clock_rate of \p arguments.
    Rates(FrontEnd& front_end, const uhd::device_addr_t& arguments);

    double master_clock_rate() const { return d_master; }
    /// Only the B200s can change it after the start.
    void set_master_clock_rate(double rate);

    uhd::meta_range_t sample_rates() const { return d_front_end.model.sample_rates(d_master); }
    /// The nearest to what was asked for.
    double sample_rate(bool receives) const;
    void set_sample_rate(bool receives, double rate);
    /// \throws uhd::value_error unless those paths have the air's rate, the only one that can
    /// stream, and the master clock allows so many \p channels.
    void check_streamable(bool receives, std::size_t channels) const;

private:
    void set_filters();

    FrontEnd& d_front_end;
    double d_master;
    bool d_automatic;
    double d_wanted_tx;
    double d_wanted_rx;
};

} // namespace gr::underlay::fake_uhd
