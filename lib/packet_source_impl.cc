// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/checks.h"
#include "messages/message.h"
#include "modem/constellation.h"
#include "modem/test_traffic.h"
#include "outlet.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/packet_source.h>

#include <atomic>
#include <limits>
#include <mutex>
#include <utility>

namespace gr::underlay {
namespace {

constexpr int saturating_slots = 3;

class packet_source_impl : public packet_source {
public:
    packet_source_impl(const Frame& frame, int user, std::uint64_t seed, int min_bytes,
                       int max_bytes, double bit_rate, std::int64_t count,
                       std::uint32_t first_sequence)
        : block("packet_source", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_user(check::in_range("user", user, 0, frame.users() - 1)), d_traffic(seed, user),
          d_min_bytes(check::in_range("min_bytes", min_bytes, phy::TestTraffic::min_bytes,
                                      phy::max_packet_bytes)),
          d_max_bytes(check::in_range("max_bytes", max_bytes, min_bytes, phy::max_packet_bytes)),
          d_bytes_per_slot(check::in_range("bit_rate", bit_rate, 0, 1000 * frame.sample_rate()) *
                           frame.slot_duration() / 8),
          d_backlog(saturating_slots * phy::max_bits * frame.subcarriers() *
                    frame.uplink_symbols() / 8),
          d_count(check::in_range("count", count, 0, std::numeric_limits<std::int64_t>::max())),
          d_sequence(first_sequence) {
        message_port_register_in(d_status_port);
        set_msg_handler(d_status_port, [this](const pmt::pmt_t& message) { on_status(message); });
    }

    // A status from another block is answered in the sender's thread. That saves waking this
    // block's thread, and then the transmitter's again.
    void post(pmt::pmt_t port, pmt::pmt_t message) override {
        if (port == d_status_port) {
            on_status(message);
        } else {
            packet_source::post(std::move(port), std::move(message));
        }
    }

    std::int64_t packets_offered() const override { return d_packets_offered; }
    std::int64_t bytes_offered() const override { return d_bytes_offered; }
    std::int64_t messages_malformed() const override { return d_malformed; }

private:
    void on_status(const pmt::pmt_t& message) {
        try {
            const message::Reader status(message);
            const std::int64_t slot = status.integer("slot");
            const std::int64_t queued = std::max<std::int64_t>(0, status.integer("queued_bytes"));
            if (status.integer("user") == d_user) {
                const std::lock_guard lock(d_mutex);
                send_batch(queued);
                d_packets.publish(
                    message::Writer(d_end_start).integer("end_of_batch", slot).message());
            }
        } catch (const std::invalid_argument&) {
            ++d_malformed;
        }
    }

    void send_batch(std::int64_t queued) {
        const bool saturating = d_bytes_per_slot == 0;
        d_credit += d_bytes_per_slot;
        while (d_count == 0 || d_packets_offered < d_count) {
            const int size = d_traffic.size(d_sequence, d_min_bytes, d_max_bytes);
            if (saturating ? queued >= d_backlog : d_credit < size) {
                return;
            }
            if (saturating) {
                queued += size + phy::packet_framing_bytes;
            } else {
                d_credit -= size;
            }
            ++d_packets_offered;
            d_bytes_offered += size;
            const pmt::pmt_t bytes = pmt::make_u8vector(size, 0);
            std::size_t length = 0;
            std::uint8_t* const data = pmt::u8vector_writable_elements(bytes, length);
            d_traffic.write(d_sequence++, data, length);
            d_packets.publish(pmt::cons(d_no_metadata, bytes));
        }
    }

    const int d_user;
    const phy::TestTraffic d_traffic;
    const int d_min_bytes;
    const int d_max_bytes;
    const double d_bytes_per_slot;
    const std::int64_t d_backlog;
    const std::int64_t d_count;
    const pmt::pmt_t d_status_port = pmt::mp("status");
    const pmt::pmt_t d_no_metadata = pmt::make_dict();
    const message::Writer d_end_start;

    std::mutex d_mutex; // of these three
    Outlet d_packets{*this, "packets"};
    std::uint32_t d_sequence;
    double d_credit = 0; // bytes

    std::atomic<std::int64_t> d_packets_offered{0};
    std::atomic<std::int64_t> d_bytes_offered{0};
    std::atomic<std::int64_t> d_malformed{0};
};

} // namespace

packet_source::sptr packet_source::make(const Frame& frame, int user, std::uint64_t seed,
                                        int min_bytes, int max_bytes, double bit_rate,
                                        std::int64_t count, std::uint32_t first_sequence) {
    return gnuradio::make_block_sptr<packet_source_impl>(frame, user, seed, min_bytes, max_bytes,
                                                         bit_rate, count, first_sequence);
}

} // namespace gr::underlay
