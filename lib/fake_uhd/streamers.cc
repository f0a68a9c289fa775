// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/streamers.h"

#include <algorithm>
#include <limits>

namespace gr::underlay::fake_uhd {
namespace {

// A transmitter's lead and a receiver's lag together stay within the ring.
constexpr std::int64_t transmit_buffer = ring_length / 2;
constexpr std::int64_t receive_buffer = ring_length / 4;
/// Samples lost in a deliberate overflow: a prime, so that it never is a whole number of slots.
constexpr std::int64_t overflow_length = 10007;
/// Seconds. GNU Radio stops reading after a timeout, so a pause of the clock must not cause one.
constexpr double least_timeout = 2.0;
/// Bounds the memory if nobody reads the events. The oldest are dropped.
constexpr std::size_t max_events = 1000;
/// Samples; about what a USRP puts in a packet over USB 3 or 10 Gigabit Ethernet.
constexpr std::int64_t usrp_packet = 2000;

using Event = uhd::async_metadata_t;

size_t packet_length(const FrontEnd& front_end) {
    return front_end.clock.is_real_time() ? usrp_packet : Clock::step;
}

} // namespace

Receiver::Receiver(std::shared_ptr<FrontEnd> front_end, std::int64_t overflow_every)
    : d_front_end(std::move(front_end)), d_overflow_every(overflow_every) {}

size_t Receiver::get_max_num_samps() const {
    return packet_length(*d_front_end);
}

void Receiver::issue_stream_cmd(const uhd::stream_cmd_t& command) {
    d_end = 0;
    if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS) {
        return;
    }
    d_next = command.stream_now ? d_front_end->oscillator.now()
                                : d_front_end->time.to_sample(command.time_spec);
    d_end = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS
                ? std::numeric_limits<std::int64_t>::max()
                : d_next + static_cast<std::int64_t>(command.num_samps);
}

size_t Receiver::recv(const buffs_type& buffers, size_t capacity, uhd::rx_metadata_t& metadata,
                      double timeout, bool one_packet) {
    metadata.reset();
    const Oscillator& clock = d_front_end->oscillator;
    const std::int64_t start = d_next;
    std::int64_t wanted = std::min(static_cast<std::int64_t>(capacity), d_end - start);
    // The waiting clock moves by a packet at a time, so whatever is there makes one.
    const bool takes_any = one_packet && !d_front_end->clock.is_real_time();
    if (one_packet && !takes_any) {
        wanted = std::min(wanted, usrp_packet);
    }
    const double patience = timeout > 0 ? std::max(timeout, least_timeout) : 0;
    // Several channels start at a later time, which a slow waiting clock may take long to reach.
    for (std::int64_t seen = -1; patience > 0 && wanted > 0 && !d_front_end->clock.is_real_time() &&
                                 seen != clock.now() && clock.now() < start;) {
        seen = clock.now();
        clock.wait_until(start, patience);
    }
    if (wanted <= 0 || !clock.wait_until(start + (takes_any ? 1 : wanted), patience)) {
        metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
        return 0;
    }
    const std::int64_t available = clock.now() - start;
    if (available > receive_buffer ||
        (d_overflow_every > 0 && d_since_overflow >= d_overflow_every)) {
        d_next += std::max(available, overflow_length);
        d_since_overflow = 0;
        metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
        return 0;
    }
    const std::int64_t count = std::min(wanted, available);
    for (size_t i = 0; i < d_channels.size(); ++i) {
        d_front_end->channels[d_channels[i]].rx.receive(start, static_cast<Sample*>(buffers[i]),
                                                        count);
    }
    metadata.has_time_spec = true;
    metadata.time_spec = d_front_end->time.to_time(start);
    d_next += count;
    d_since_overflow += count;
    return count;
}

Transmitter::Transmitter(std::shared_ptr<FrontEnd> front_end) : d_front_end(std::move(front_end)) {}

size_t Transmitter::get_max_num_samps() const {
    return packet_length(*d_front_end);
}

std::int64_t Transmitter::sent_until() const {
    return d_front_end->channels[d_channels.front()].tx.end();
}

std::optional<std::int64_t> Transmitter::place(const uhd::tx_metadata_t& metadata) {
    const std::int64_t now = d_front_end->oscillator.now();
    const std::int64_t written = sent_until();
    if (d_burst == Burst::dropped) {
        return std::nullopt;
    }
    if (d_burst == Burst::open) {
        if (written >= now) {
            return written;
        }
        report(Event::EVENT_CODE_UNDERFLOW);
        return metadata.has_time_spec ? std::nullopt : std::optional(now);
    }
    if (!metadata.has_time_spec) {
        return std::max(now, written);
    }
    const std::int64_t start = d_front_end->time.to_sample(metadata.time_spec);
    if (start < std::max(now, written)) {
        report(Event::EVENT_CODE_TIME_ERROR);
        return std::nullopt;
    }
    return start;
}

uhd::tx_metadata_t Transmitter::merged(uhd::tx_metadata_t metadata, size_t count) const {
    const bool is_rfnoc = d_front_end->model.driver == Driver::rfnoc;
    if (!d_empty_start || (count == 0 && !is_rfnoc)) {
        return metadata;
    }
    if (!metadata.has_time_spec) {
        metadata.has_time_spec = d_empty_start->has_time_spec;
        metadata.time_spec = d_empty_start->time_spec;
    }
    metadata.start_of_burst = true;
    // The older drivers keep the caller's flag if they have to split the send.
    if (is_rfnoc || count <= get_max_num_samps()) {
        metadata.end_of_burst = d_empty_start->end_of_burst;
    }
    return metadata;
}

size_t Transmitter::send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& given,
                         double timeout) {
    const std::lock_guard lock(d_burst_mutex);
    const bool is_ideal = d_front_end->model.is_ideal();
    if (!is_ideal && count == 0 && given.start_of_burst) {
        d_empty_start = given;
        return 0;
    }
    const auto metadata = merged(given, count);
    notice_underflow();
    if (metadata.start_of_burst) {
        if (!is_ideal && d_burst == Burst::open) {
            report(Event::EVENT_CODE_UNDERFLOW); // the burst before had no end
        }
        d_burst = Burst::closed;
    }
    const auto taken = std::min(static_cast<std::int64_t>(count), transmit_buffer / 2);
    if (taken > 0) {
        const auto start = place(metadata);
        if (start) {
            if (!d_front_end->oscillator.wait_until(*start + taken - transmit_buffer, timeout)) {
                return 0;
            }
            for (size_t i = 0; i < d_channels.size(); ++i) {
                TransmitPath& path = d_front_end->channels[d_channels[i]].tx;
                if (d_burst != Burst::open || *start != path.end()) {
                    path.start_burst(*start);
                }
                path.add_to_burst(static_cast<const Sample*>(buffers[i]), taken);
            }
        }
        d_burst = start ? Burst::open : Burst::dropped;
        d_empty_start.reset();
    }
    if (metadata.end_of_burst && static_cast<size_t>(taken) == count) {
        if (d_burst == Burst::open) {
            report(Event::EVENT_CODE_BURST_ACK);
        }
        d_burst = Burst::closed;
    }
    return taken;
}

void Transmitter::notice_underflow() {
    if (!d_front_end->model.is_ideal() && d_burst == Burst::open &&
        sent_until() < d_front_end->oscillator.now()) {
        report(Event::EVENT_CODE_UNDERFLOW);
        d_burst = Burst::closed;
    }
}

void Transmitter::report(Event::event_code_t code) {
    const Event event{0, true, d_front_end->time.now(), code, {}};
    const std::lock_guard lock(d_mutex);
    if (d_events.size() == max_events) {
        d_events.pop_front();
    }
    d_events.push_back(event);
    d_reported.notify_one();
}

bool Transmitter::recv_async_msg(Event& event, double timeout) {
    if (const std::unique_lock sending(d_burst_mutex, std::try_to_lock); sending) {
        notice_underflow();
    }
    std::unique_lock lock(d_mutex);
    if (!d_reported.wait_for(lock, std::chrono::duration<double>(timeout),
                             [this] { return !d_events.empty(); })) {
        return false;
    }
    event = d_events.front();
    d_events.pop_front();
    return true;
}

} // namespace gr::underlay::fake_uhd
