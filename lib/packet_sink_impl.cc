// SPDX-License-Identifier: GPL-3.0-or-later
#include "byte_pdu.h"
#include "frame/checks.h"
#include "modem/test_traffic.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/packet_sink.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <utility>

namespace gr::underlay {
namespace {

constexpr std::size_t remembered_packets = 1 << 16;

class packet_sink_impl : public packet_sink {
public:
    packet_sink_impl(const Frame& frame, int user, std::uint64_t seed)
        : block("packet_sink", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_traffic(seed, check::in_range("user", user, 0, frame.users() - 1)) {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { check(message); });
    }

    // A packet from another block is checked in the sender's thread, which takes far less time than
    // waking this block's own.
    void post(pmt::pmt_t port, pmt::pmt_t message) override {
        if (port == d_port) {
            check(message);
        } else {
            packet_sink::post(std::move(port), std::move(message));
        }
    }

    bool stop() override {
        while (const pmt::pmt_t message = delete_head_nowait(d_port)) {
            check(message);
        }
        return true;
    }

    std::int64_t packets_delivered() const override { return d_delivered; }
    std::int64_t bytes_delivered() const override { return d_bytes; }
    std::int64_t packets_corrupt() const override { return d_corrupt; }
    std::int64_t packets_duplicate() const override { return d_duplicate; }

private:
    void check(const pmt::pmt_t& message) {
        const pmt::pmt_t bytes = pdu_bytes(message);
        std::size_t size = 0;
        const std::uint8_t* data = bytes ? pmt::u8vector_elements(bytes, size) : nullptr;
        const auto sequence = d_traffic.identify(data, size);
        if (!sequence) {
            ++d_corrupt;
        } else if (is_repeated(*sequence)) {
            ++d_duplicate;
        } else {
            d_bytes += static_cast<std::int64_t>(size);
            ++d_delivered;
        }
    }

    bool is_repeated(std::uint32_t sequence) {
        const std::size_t place = sequence % remembered_packets;
        const std::lock_guard lock(d_mutex);
        d_seen.resize(std::max(d_seen.size(), place + 1), -1);
        return std::exchange(d_seen[place], sequence) == sequence;
    }

    const phy::TestTraffic d_traffic;
    const pmt::pmt_t d_port = pmt::mp("packets");
    std::mutex d_mutex;
    std::vector<std::int64_t> d_seen;
    std::atomic<std::int64_t> d_delivered{0};
    std::atomic<std::int64_t> d_bytes{0};
    std::atomic<std::int64_t> d_corrupt{0};
    std::atomic<std::int64_t> d_duplicate{0};
};

} // namespace

packet_sink::sptr packet_sink::make(const Frame& frame, int user, std::uint64_t seed) {
    return gnuradio::make_block_sptr<packet_sink_impl>(frame, user, seed);
}

} // namespace gr::underlay
