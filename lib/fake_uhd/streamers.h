// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fake_uhd/front_end.h"

#include <uhd/stream.hpp>
#include <uhd/version.hpp>

#include <condition_variable>
#include <deque>

namespace gr::underlay::fake_uhd {

/// Delivers each sample once the clock has passed it, and overflows if it is not read in time.
class Receiver : public uhd::rx_streamer {
public:
    /// \param overflow_every Samples between deliberate overflows; 0 for none.
    Receiver(std::shared_ptr<FrontEnd> front_end, std::int64_t overflow_every);

    /// Chooses the channels, before it streams.
    void select(const std::vector<size_t>& channels) { d_channels = channels; }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override;
    size_t recv(const buffs_type& buffers, size_t capacity, uhd::rx_metadata_t& metadata,
                double timeout, bool one_packet) override;
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override;
#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>& /*action*/,
                           size_t /*port*/) override {}
#endif

private:
    std::shared_ptr<FrontEnd> d_front_end;
    std::vector<size_t> d_channels{0};
    std::int64_t d_overflow_every;
    std::int64_t d_since_overflow = 0;
    std::atomic<std::int64_t> d_next{0};
    std::atomic<std::int64_t> d_end{0};
};

/*!
 * Radiates a timed burst from its exact sample. A burst whose time has passed is dropped whole
 * and reported late; one whose samples run out is cut there and reported as an underflow.
 *
 * A model also keeps an empty start of burst, as UHD does, and gives its flags to the next send. If
 * that is a whole burst, it loses its end and so underflows.
 */
class Transmitter : public uhd::tx_streamer {
public:
    explicit Transmitter(std::shared_ptr<FrontEnd> front_end);

    /// Chooses the channels, before it streams.
    void select(const std::vector<size_t>& channels) { d_channels = channels; }

    size_t get_num_channels() const override { return d_channels.size(); }
    size_t get_max_num_samps() const override;
    size_t send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& metadata,
                double timeout) override;
    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override;
#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>& /*action*/,
                            size_t /*port*/) override {}
#endif

private:
    /// The sample after the last that the channels were given.
    std::int64_t sent_until() const;
    /// Where the next samples belong, or none if they are too late.
    std::optional<std::int64_t> place(const uhd::tx_metadata_t& metadata);
    uhd::tx_metadata_t merged(uhd::tx_metadata_t metadata, size_t count) const;
    /// Closes a model's open burst as an underflow, if its samples have run out.
    void notice_underflow();
    void report(uhd::async_metadata_t::event_code_t code);

    enum class Burst : std::uint8_t { closed, open, dropped };
    std::shared_ptr<FrontEnd> d_front_end;
    std::vector<size_t> d_channels{0};
    /// Held during a send.
    std::mutex d_burst_mutex;
    Burst d_burst = Burst::closed;
    std::optional<uhd::tx_metadata_t> d_empty_start;
    std::mutex d_mutex;
    std::condition_variable d_reported;
    std::deque<uhd::async_metadata_t> d_events;
};

} // namespace gr::underlay::fake_uhd
