// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_follower.h"
#include "frame/checks.h"
#include "grant_inbox.h"
#include "messages/message.h"
#include "modem/uplink_receiver.h"
#include "outlet.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/thread/thread.h>
#include <gnuradio/underlay/ofdma_rx.h>

#include <algorithm>
#include <mutex>
#include <optional>

namespace gr::underlay {
namespace {

// Messages from other blocks end a wait at once. One that a program puts in with _post() passes
// by post(), and is found within this time.
const boost::posix_time::milliseconds mail_check_interval(5);

class ofdma_rx_impl : public ofdma_rx {
public:
    ofdma_rx_impl(const Frame& frame, bool lockstep, int search_slots)
        : sync_block("ofdma_rx", io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 0, 0)),
          d_frame(frame), d_lockstep(lockstep), d_search_slots(search_slots),
          d_receiver(std::make_unique<phy::UplinkReceiver>(frame, search_slots)),
          d_grants(frame, lockstep), d_clock(frame.sample_rate()), d_delays(frame.users()) {
        message_port_register_in(d_grant_port);
        set_msg_handler(d_grant_port,
                        [this](const pmt::pmt_t& message) { d_grants.receive(message); });
        set_msg_handler(d_system_port, [this](const pmt::pmt_t&) { d_grants_ended = true; });
        for (int user = 0; user < frame.users(); ++user) {
            d_packet_outlets.emplace_back(*this, "packets" + std::to_string(user));
        }
        if (frame.users() == 1) {
            d_sole_outlet.emplace(*this, "packets");
        }
    }

    bool start() override {
        if (d_used && nitems_read(0) == 0) { // not so after lock() and unlock()
            d_receiver = std::make_unique<phy::UplinkReceiver>(d_frame, d_search_slots);
            d_grants.restart();
            while (delete_head_nowait(d_system_port)) {
            }
            d_grants_ended = false;
            d_locked = false;
        }
        d_used = true;
        return true;
    }

    // Every message from another block enters here, in the sender's thread.
    void post(pmt::pmt_t port, pmt::pmt_t message) override {
        ofdma_rx::post(port, message);
        {
            const thread::scoped_lock lock(d_mail_mutex);
            d_has_mail = true;
        }
        d_mail.notify_one();
    }

    int work(int noutput_items, gr_vector_const_void_star& input_items,
             gr_vector_void_star& /*output_items*/) override {
        const auto* input = static_cast<const gr_complex*>(input_items[0]);
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, noutput_items, d_time_key);
        for (const ClockFollower::Run& run : d_clock.runs(tags, nitems_read(0), noutput_items)) {
            if (!tags.empty()) {
                d_receiver->set_time(run.first_sample);
            }
            d_grants.store().advance(d_receiver->next_slot());
            receive(input + run.first_item, run.count);
        }
        return noutput_items;
    }

    bool locked() const override { return d_locked; }
    std::int64_t timing_offset() const override { return d_timing_offset; }
    std::int64_t slots_received() const override { return d_slots_received; }
    std::int64_t packets_delivered() const override { return d_packets_delivered; }
    std::int64_t blocks() const override { return d_blocks; }
    std::int64_t block_errors() const override { return d_block_errors; }
    std::int64_t grants_late() const override { return d_grants.late(); }
    std::int64_t messages_malformed() const override { return d_grants.malformed(); }

    std::vector<std::int64_t> packet_delays(int user) const override {
        const std::lock_guard lock(d_delays_mutex);
        return d_delays[check::in_range("user", user, 0, d_frame.users() - 1)];
    }

private:
    void receive(const gr_complex* samples, std::int64_t count) {
        while (count > 0) {
            const std::int64_t part = std::min(count, d_receiver->missing_samples());
            d_receiver->append(samples, part);
            samples += part;
            count -= part;
            while (d_receiver->missing_samples() == 0) {
                process_slot();
            }
        }
    }

    void read_grants() {
        while (const pmt::pmt_t message = delete_head_nowait(d_grant_port)) {
            d_grants.receive(message);
        }
    }

    // A sink cannot return to wait for a message: the scheduler would call it again at once. The
    // wait is on Boost's condition variable, which stopping the flowgraph interrupts.
    void await_grant(std::int64_t slot) {
        while (true) {
            d_grants_ended |= !empty_p(d_system_port);
            read_grants();
            if (d_grants_ended || d_grants.store().reaches(slot)) {
                return;
            }
            thread::scoped_lock lock(d_mail_mutex);
            d_mail.timed_wait(lock, mail_check_interval, [this] { return d_has_mail; });
            d_has_mail = false;
        }
    }

    void process_slot() {
        const std::int64_t slot = d_receiver->next_slot();
        if (d_lockstep) {
            await_grant(slot);
        } else {
            read_grants();
        }
        d_receiver->show_symbols(d_symbols_outlet.has_subscribers());
        const auto reception = d_receiver->process(d_grants.store().find(slot));
        d_grants.store().advance(d_receiver->next_slot());
        d_locked = d_receiver->locked();
        d_timing_offset = d_receiver->timing_offset();
        if (reception) {
            publish_pdus(reception->result);
            if (!reception->repeated) {
                publish_report(reception->result);
            }
        }
    }

    void count_packets(int user, const std::vector<phy::Delivery>& deliveries) {
        const std::lock_guard lock(d_delays_mutex);
        std::vector<std::int64_t>& counts = d_delays[user];
        for (const phy::Delivery& delivery : deliveries) {
            counts.resize(std::max<std::size_t>(counts.size(), delivery.delay + 1));
            ++counts[delivery.delay];
        }
        d_packets_delivered += static_cast<std::int64_t>(deliveries.size());
    }

    static message::Writer metadata(int user, std::int64_t slot) {
        return message::Writer().integer("user", user).integer("slot", slot);
    }

    // Dictionaries cannot be changed, so packets of equal delay share theirs.
    void publish_packets(int user, std::int64_t slot,
                         const std::vector<phy::Delivery>& deliveries) {
        if (!d_packet_outlets[user].has_subscribers() &&
            !(d_sole_outlet && d_sole_outlet->has_subscribers())) {
            return;
        }
        const message::Writer common = metadata(user, slot);
        pmt::pmt_t dictionary;
        int its_delay = -1;
        for (const auto& [packet, delay] : deliveries) {
            if (delay != its_delay) {
                dictionary = message::Writer(common).integer("delay", delay).message();
                its_delay = delay;
            }
            const pmt::pmt_t pdu = pmt::cons(dictionary, pmt::init_u8vector(packet.size(), packet));
            d_packet_outlets[user].publish(pdu);
            if (d_sole_outlet) {
                d_sole_outlet->publish(pdu);
            }
        }
    }

    void publish_pdus(const phy::SlotResult& result) {
        for (int user = 0; user < d_frame.users(); ++user) {
            if (!result.packets[user].empty()) {
                count_packets(user, result.packets[user]);
                publish_packets(user, result.slot, result.packets[user]);
            }
            if (const std::vector<gr_complex>& symbols = result.symbols[user]; !symbols.empty()) {
                d_symbols_outlet.publish(pmt::cons(metadata(user, result.slot).message(),
                                                   pmt::init_c32vector(symbols.size(), symbols)));
            }
        }
    }

    void publish_report(const phy::SlotResult& result) {
        std::vector<std::int32_t> delivered_bytes(d_frame.users());
        for (int user = 0; user < d_frame.users(); ++user) {
            for (const phy::Delivery& delivery : result.packets[user]) {
                delivered_bytes[user] += static_cast<std::int32_t>(delivery.packet.size());
            }
            d_blocks += result.blocks[user];
            d_block_errors += result.block_errors[user];
        }
        ++d_slots_received;
        d_uplink_outlet.publish(message::Writer()
                                    .integer("slot", result.slot)
                                    .flag("locked", result.locked)
                                    .integers("sounded", result.sounded)
                                    .reals("gains", result.gains)
                                    .complexes("channel", result.channel)
                                    .reals("noise", result.noise)
                                    .integers("settled", result.settled)
                                    .integers("open_blocks", result.open_blocks)
                                    .integers("blocks", result.blocks)
                                    .integers("block_errors", result.block_errors)
                                    .integers("delivered_bytes", delivered_bytes)
                                    .reals("snr", result.snr)
                                    .message());
    }

    const Frame d_frame;
    const bool d_lockstep;
    const int d_search_slots;
    const pmt::pmt_t d_time_key = pmt::mp("rx_time");
    const pmt::pmt_t d_grant_port = pmt::mp("grant");
    const pmt::pmt_t d_system_port = pmt::mp("system"); // told when the grants' sender finishes
    std::vector<Outlet> d_packet_outlets;
    std::optional<Outlet> d_sole_outlet; // GRC does not number a lone port
    Outlet d_uplink_outlet{*this, "uplink"};
    Outlet d_symbols_outlet{*this, "symbols"};
    std::unique_ptr<phy::UplinkReceiver> d_receiver;
    GrantInbox d_grants;
    ClockFollower d_clock;
    mutable std::mutex d_delays_mutex;
    std::vector<std::vector<std::int64_t>> d_delays;
    bool d_used = false;
    bool d_grants_ended = false;
    thread::mutex d_mail_mutex;
    thread::condition_variable d_mail;
    bool d_has_mail = false;

    std::atomic<bool> d_locked{false};
    std::atomic<std::int64_t> d_timing_offset{0};
    std::atomic<std::int64_t> d_slots_received{0};
    std::atomic<std::int64_t> d_packets_delivered{0};
    std::atomic<std::int64_t> d_blocks{0};
    std::atomic<std::int64_t> d_block_errors{0};
};

} // namespace

ofdma_rx::sptr ofdma_rx::make(const Frame& frame, bool lockstep, int search_slots) {
    return gnuradio::make_block_sptr<ofdma_rx_impl>(frame, lockstep, search_slots);
}

} // namespace gr::underlay
