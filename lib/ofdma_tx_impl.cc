// SPDX-License-Identifier: GPL-3.0-or-later
#include "byte_pdu.h"
#include "frame/checks.h"
#include "frame/samples.h"
#include "grant_inbox.h"
#include "messages/message.h"
#include "modem/pilot_watch.h"
#include "modem/silence_counter.h"
#include "modem/slot_modulator.h"
#include "outlet.h"
#include "stream_buffer.h"
#include "stream_clock.h"
#include "symbol_stream.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/link_budget.h>
#include <gnuradio/underlay/ofdma_tx.h>

#include <chrono>
#include <limits>
#include <mutex>
#include <thread>
#include <utility>

namespace gr::underlay {
namespace {

constexpr std::int64_t unlimited = std::numeric_limits<std::int64_t>::max();
// A clock message further back than this many slots is a clock that was set, not a straggler.
constexpr std::int64_t clock_reset_slots = 64;
constexpr std::chrono::seconds patience(2);
// For grants that state no max_report_age: the allocator's default.
constexpr std::int64_t usual_report_age = 2;
// In the output buffer. A transmitter whose grants are far ahead makes half as many at a time.
constexpr int buffered_slots = 24;

class ofdma_tx_impl : public ofdma_tx {
public:
    ofdma_tx_impl(const Frame& frame, int user, double max_power, double power_scale, bool lockstep,
                  std::int64_t queue_bytes, bool wait_for_packets, std::int64_t slots, int min_lead,
                  int max_lead, const std::optional<std::vector<int>>& watch,
                  std::optional<int> max_report_age)
        : sync_block("ofdma_tx", io_signature::make(0, 0, 0),
                     io_signature::make(1, 1, sizeof(gr_complex))),
          d_frame(frame), d_user(user), d_lockstep(lockstep), d_wait_for_packets(wait_for_packets),
          d_slots(check::in_range("slots", slots, 0, unlimited)),
          d_min_lead(check::in_range("min_lead", min_lead, 1, 1024)),
          d_max_lead(check::in_range("max_lead", max_lead, min_lead, 1024)),
          d_max_report_age(max_report_age), d_watch(frame, watch),
          d_modulator(frame, user, max_power, power_scale),
          d_segmenter(check::in_range("queue_bytes", queue_bytes, 1, unlimited)),
          d_grants(frame, lockstep), d_symbols(frame.symbol_length()) {
        check::in_range("max_report_age", max_report_age.value_or(0), 0, longest_report_age);
        listen("packets", [this](const pmt::pmt_t& message) { on_packet(message); });
        listen("grant", [this](const pmt::pmt_t& message) { d_grants.receive(message); });
        listen("reports", [this](const pmt::pmt_t& message) { on_news(message, true); });
        listen("clock", [this](const pmt::pmt_t& message) {
            if (!d_lockstep) {
                on_news(message, false);
            }
        });
        d_status_start.integer("user", user);
        // By default a source ends as soon as any block that sends it messages does, even if that
        // is only the source of the packets that it still has to send.
        set_msg_handler(pmt::mp("system"), [this](const pmt::pmt_t&) {
            d_neighbour_ended = true;
            d_last_heard = std::chrono::steady_clock::now();
        });
        set_min_output_buffer(0, lockstep ? simulated_stream_buffer(frame, buffered_slots)
                                          : std::min<long>(buffered_slots * frame.slot_length(),
                                                           largest_stream_buffer));
    }

    bool start() override {
        if (nitems_written(0) == 0) { // not so after lock() and unlock()
            d_grants.restart();
            d_symbols.begin(0, 0);
            d_next_slot = 0;
            d_answered_slot = -1;
            d_clock.reset();
            if (std::exchange(d_has_run, true)) {
                const std::lock_guard lock(d_watch_mutex);
                d_watch.restart();
            }
            d_silence = {};
            d_modulator.harq().restart();
            d_neighbour_ended = false;
            if (d_lockstep) {
                d_grants.store().advance(0);
            }
        }
        return true;
    }

    // Every message from another block enters here, in the sender's thread. Waking this block's own
    // costs as much as modulating a slot, so two kinds skip its queue.
    void post(pmt::pmt_t port, pmt::pmt_t message) override {
        if (port == d_packets_port && d_status_thread == std::this_thread::get_id()) {
            on_packet(message); // an answer to the status that is being published
        } else if (port == d_reports_port && d_lockstep) {
            on_news(message, true);
        } else {
            ofdma_tx::post(std::move(port), std::move(message));
            return;
        }
        d_last_heard = std::chrono::steady_clock::now();
    }

    // A source that returns 0 sleeps until its next message.
    int work(int noutput_items, gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override {
        auto* output = static_cast<gr_complex*>(output_items[0]);
        int produced = 0;
        while (produced < noutput_items) {
            if (d_symbols.is_done() &&
                !(d_lockstep ? begin_slot() : begin_burst(nitems_written(0) + produced))) {
                break;
            }
            produced += d_symbols.read(
                output + produced, noutput_items - produced,
                [this](int symbol, gr_complex* samples) { write_symbol(symbol, samples); });
            if (!d_lockstep && d_symbols.is_done()) {
                add_item_tag(0, stream_clock::end_of_burst(nitems_written(0) + produced - 1));
            }
        }
        const bool abandoned = d_neighbour_ended && !is_patient();
        return produced == 0 && ((has_ended() && !awaits_acknowledgement()) || abandoned)
                   ? WORK_DONE
                   : produced;
    }

    void set_leakage(double power) override { d_leakage = check::non_negative("power", power); }

    double power_scale() const override { return d_modulator.power_scale(); }
    std::int64_t queued_bytes() const override { return d_queued_bytes; }
    std::int64_t packets_sent() const override { return d_packets_sent; }
    std::int64_t bytes_sent() const override { return d_bytes_sent; }
    std::int64_t packets_dropped() const override { return d_packets_dropped; }
    std::int64_t slots_sent() const override { return d_slots_sent; }
    std::int64_t slots_limited() const override { return d_slots_limited; }
    std::int64_t slots_blind() const override { return d_slots_blind; }
    std::int64_t grants_late() const override { return d_grants.late(); }
    std::int64_t messages_malformed() const override { return d_grants.malformed() + d_bad_news; }
    std::int64_t samples_clipped() const override { return d_samples_clipped; }

private:
    template <typename Handler>
    void listen(const char* port, Handler handler) {
        message_port_register_in(pmt::mp(port));
        set_msg_handler(pmt::mp(port), [this, handler](const pmt::pmt_t& message) {
            handler(message);
            d_last_heard = std::chrono::steady_clock::now();
        });
    }

    void on_packet(const pmt::pmt_t& message) {
        if (const pmt::pmt_t bytes = pdu_bytes(message)) {
            std::size_t length = 0;
            const std::uint8_t* data = pmt::u8vector_elements(bytes, length);
            d_packets_dropped += static_cast<int>(!d_segmenter.push(data, length));
            d_queued_bytes = d_segmenter.queued_bytes();
            return;
        }
        try {
            d_answered_slot = message::Reader(message).integer("end_of_batch");
        } catch (const std::invalid_argument&) {
            ++d_packets_dropped;
        }
    }

    /// A channel report, or any other message that tells the time.
    void on_news(const pmt::pmt_t& message, bool must_be_report) {
        std::int64_t slot = 0;
        try {
            const message::Reader reader(message, message::newest_clock_version);
            slot = check::in_range("slot", reader.integer("slot"), 0, phy::slot_limit(d_frame));
            if (must_be_report || (reader.has("found") && reader.has("primary"))) {
                note_sighting(reader, slot);
            }
        } catch (const std::invalid_argument&) {
            ++d_bad_news;
            return;
        }
        if (!d_lockstep) {
            follow_clock(slot);
        }
    }

    // What another user heard is no permission for this one.
    void note_sighting(const message::Reader& report, std::int64_t slot) {
        const auto primary =
            check::in_range("primary", report.integer("primary"), 0, d_frame.primaries() - 1);
        if (report.integer("user") != d_user) {
            return;
        }
        const bool found = report.flag("found");
        // A fade is the one reason that casts no doubt on when the primary user listens.
        const bool revokes = !found && report.has("reason") && report.symbol("reason") != "faded";
        std::unique_lock lock(d_watch_mutex);
        d_watch.note(static_cast<int>(primary), slot, found);
        if (revokes) {
            d_watch.revoke(static_cast<int>(primary), slot);
        }
        if (std::exchange(d_awaits_report, false)) {
            lock.unlock();
            _post(pmt::mp("clock"),
                  pmt::PMT_T); // which in lockstep does nothing but wake the block
        }
    }

    void follow_clock(std::int64_t slot) {
        if (d_clock && slot < *d_clock - clock_reset_slots) {
            // Bursts keep their order, unless the last one is out of this clock's reach.
            d_next_slot = d_next_slot > slot + d_max_lead + 1 ? 0 : d_next_slot;
            d_silence.restart(d_next_slot - 1);
            d_modulator.harq().restart();
        } else if (d_clock && slot <= *d_clock) {
            return;
        }
        for (auto held = d_grants.store().first(); held && *held < slot + d_min_lead;
             held = d_grants.store().first()) {
            const phy::Grant& grant = *d_grants.store().find(*held);
            d_slots_blind +=
                static_cast<int>(d_clock && !is_informed(*d_clock, grant) && grant.serves(d_user));
            d_grants.store().advance(*held + 1);
        }
        d_clock = slot;
        d_grants.store().advance(std::max(d_next_slot, slot + d_min_lead));
        d_watch.forget_before(slot);
        publish_status(slot);
    }

    /// Whether, as of slot \p now, the sightings are young enough to use \p grant.
    bool is_informed(std::int64_t now, const phy::Grant& grant) const {
        const std::int64_t granted =
            grant.max_report_age.value_or(d_max_report_age.value_or(usual_report_age));
        return d_watch.heard(now, static_cast<int>(std::min<std::int64_t>(
                                      granted, d_max_report_age.value_or(granted))));
    }

    bool is_patient() const {
        return std::chrono::steady_clock::now() - d_last_heard.load() < patience;
    }

    bool has_ended() const { return d_lockstep && d_slots > 0 && d_next_slot == d_slots; }

    /// After the last slot. An allocator's answer to that slot says which packets have been sent.
    bool awaits_acknowledgement() {
        const std::int64_t answer = d_slots - 1 + d_lead;
        if (const auto grant = d_grants.store().find(answer); grant && grant->version > 1) {
            d_modulator.harq().settle(grant->settled_block(d_user, answer));
            count_packets();
        }
        return d_lead > 1 && d_modulator.harq().open_packets() > 0 &&
               !d_grants.store().reaches(answer) && is_patient();
    }

    void count_packets() {
        d_packets_sent = d_segmenter.packets_sent() - d_modulator.harq().open_packets();
        d_bytes_sent = d_segmenter.bytes_sent() - d_modulator.harq().open_bytes();
    }

    bool begin_slot() {
        const std::int64_t slot = d_next_slot;
        const bool lacks_packets = d_wait_for_packets && slot > 0 && d_answered_slot != slot - 1;
        if (has_ended() || lacks_packets || !d_grants.store().reaches(slot)) {
            return false;
        }
        // This slot's own pilots cannot be waited for: they are heard while its samples flow.
        auto grant = d_grants.store().find(slot);
        std::unique_lock lock(d_watch_mutex);
        if (grant && grant->serves(d_user)) {
            // Beside a cell, the last slot's report may revoke the earlier ones.
            const bool informed = is_informed(slot - 1, *grant);
            if ((!informed || d_frame.uplink_offset() > 0) && !d_watch.reaches(slot - 1)) {
                d_awaits_report = true;
                return false;
            }
            if (!informed) {
                ++d_slots_blind;
                grant = nullptr;
            }
        }
        d_watch.forget_before(slot);
        lock.unlock();
        decide(slot, grant.get());
        const int first = -d_frame.uplink_start() / d_frame.symbol_length();
        d_symbols.begin(first, first + d_frame.slot_length() / d_frame.symbol_length());
        publish_status(slot);
        return true;
    }

    bool begin_burst(std::uint64_t item) {
        for (auto slot = d_grants.store().first(); d_clock && slot;
             slot = d_grants.store().first()) {
            // A burst cannot be called back, so it leaves no earlier than the link's lead needs.
            const auto grant = d_grants.store().find(*slot);
            const auto lead =
                std::clamp<std::int64_t>(grant->lead.value_or(d_max_lead), d_min_lead, d_max_lead);
            if (*slot > *d_clock + lead || !is_informed(*d_clock, *grant)) {
                break;
            }
            if (decide(*slot, grant.get())) {
                const std::int64_t sample = *slot * d_frame.slot_length() + d_frame.uplink_start();
                for (const tag_t& tag :
                     stream_clock::start_of_burst(item, sample, d_frame.sample_rate())) {
                    add_item_tag(0, tag);
                }
                d_symbols.begin(0, d_frame.uplink_symbols());
                return true;
            }
        }
        return false;
    }

    /// Settles what \p slot will hold, and says whether that is more than silence.
    bool decide(std::int64_t slot, const phy::Grant* grant) {
        phy::SlotModulator::Outcome outcome;
        if (grant != nullptr) {
            outcome = d_modulator.begin(slot, *grant, d_segmenter);
            d_lead = grant->lead.value_or(0);
        }
        d_radiates = outcome.radiated;
        if (outcome.radiated) {
            d_silence.note_burst(slot);
        }
        d_next_slot = slot + 1;
        d_grants.store().advance(d_next_slot);
        d_slots_sent += static_cast<int>(outcome.radiated);
        d_slots_limited += static_cast<int>(outcome.limited);
        d_queued_bytes = d_segmenter.queued_bytes();
        count_packets();
        return outcome.radiated;
    }

    /// \p symbol is counted from the start of the uplink part.
    void write_symbol(int symbol, gr_complex* samples) {
        if (!d_radiates || symbol < 0 || symbol >= d_frame.uplink_symbols()) {
            phy::clear_samples(samples, d_frame.symbol_length());
        } else if (const int clipped = d_modulator.write_symbol(symbol, samples); clipped > 0) {
            d_samples_clipped += clipped;
        }
    }

    void publish_status(std::int64_t slot) {
        d_status_thread = std::this_thread::get_id();
        message::Writer status = d_status_start;
        if (const double leakage = d_leakage; leakage > 0) {
            status.real("leakage", leakage);
        }
        d_status.publish(status.integer("slot", slot)
                             .integer("queued_bytes", d_segmenter.queued_bytes())
                             .integer("silent_slots", d_silence.silent_until(slot))
                             .message());
        d_status_thread = std::thread::id();
    }

    const Frame d_frame;
    const int d_user;
    const bool d_lockstep;
    const bool d_wait_for_packets;
    const std::int64_t d_slots;
    const int d_min_lead;
    const int d_max_lead;
    const std::optional<std::int64_t> d_max_report_age;
    const pmt::pmt_t d_packets_port = pmt::mp("packets");
    const pmt::pmt_t d_reports_port = pmt::mp("reports");
    Outlet d_status{*this, "status"};
    message::Writer d_status_start;
    std::atomic<std::thread::id> d_status_thread{std::thread::id()};

    std::mutex d_watch_mutex; // of these two. Without lockstep, only this block's thread uses them.
    phy::PilotWatch d_watch;
    bool d_awaits_report = false;

    phy::SilenceCounter d_silence;
    phy::SlotModulator d_modulator;
    phy::Segmenter d_segmenter;
    GrantInbox d_grants;
    SymbolStream d_symbols; // of the slot or burst in hand
    bool d_radiates = false;
    bool d_has_run = false;
    std::int64_t d_next_slot = 0;
    std::int64_t d_answered_slot = -1;
    std::int64_t d_lead = 0; // that the last grant stated
    std::optional<std::int64_t> d_clock;
    bool d_neighbour_ended = false;
    std::atomic<std::chrono::steady_clock::time_point> d_last_heard{
        std::chrono::steady_clock::time_point()};

    std::atomic<double> d_leakage{0};
    std::atomic<std::int64_t> d_queued_bytes{0};
    std::atomic<std::int64_t> d_packets_sent{0};
    std::atomic<std::int64_t> d_bytes_sent{0};
    std::atomic<std::int64_t> d_packets_dropped{0};
    std::atomic<std::int64_t> d_slots_sent{0};
    std::atomic<std::int64_t> d_slots_limited{0};
    std::atomic<std::int64_t> d_slots_blind{0};
    std::atomic<std::int64_t> d_bad_news{0};
    std::atomic<std::int64_t> d_samples_clipped{0};
};

} // namespace

ofdma_tx::sptr ofdma_tx::make(const Frame& frame, int user, double max_power, double power_scale,
                              bool lockstep, std::int64_t queue_bytes, bool wait_for_packets,
                              std::int64_t slots, int min_lead, int max_lead,
                              const std::optional<std::vector<int>>& watch,
                              std::optional<int> max_report_age) {
    return gnuradio::make_block_sptr<ofdma_tx_impl>(frame, user, max_power, power_scale, lockstep,
                                                    queue_bytes, wait_for_packets, slots, min_lead,
                                                    max_lead, watch, max_report_age);
}

} // namespace gr::underlay
