// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/samples.h"
#include "sensing/lte/cell_signal.h"
#include "stream_buffer.h"
#include "stream_clock.h"
#include "timed_source.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/lte_source.h>

#include <atomic>

namespace gr::underlay {
namespace {

// Two for the readers to work on, while two more are made.
constexpr int buffered_cell_slots = 4;

class lte_source_impl final : public lte_source {
public:
    lte_source_impl(const Frame& frame, const phy::lte::CellSettings& cell,
                    std::optional<int> uplink_config, Changes changes, bool lockstep, int lead)
        : sync_block("lte_source", io_signature::make(0, 0, 0), outputs_of(cell.ports)),
          d_frame(frame), d_signal(cell), d_subframe_length(cell.numerology.subframe_length()),
          d_first_config(uplink_config), d_changes(std::move(changes)), d_lockstep(lockstep),
          d_lead(check::in_range("lead", lead, 2, 1024)),
          d_held(cell.ports, std::vector<gr_complex>(d_subframe_length)) {
        check_configs();
        check::that(lockstep || frame.slot_length() >= d_subframe_length,
                    "frame: timed bursts need slots of at least a subframe, 1 ms");
        const pmt::pmt_t port = pmt::intern("clock");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) { follow_clock(message); });
        for (int output = 0; output < cell.ports; ++output) {
            set_min_output_buffer(output, simulated_stream_buffer(frame, buffered_cell_slots));
        }
    }

    bool start() override {
        if (d_lockstep) {
            write_half_buffers(*this);
        }
        return true;
    }

    std::int64_t slots() const override { return d_slots; }
    std::int64_t samples_clipped() const override { return d_clipped; }
    std::int64_t messages_malformed() const override { return d_malformed; }

    int work(int space, gr_vector_const_void_star& /*inputs*/,
             gr_vector_void_star& outputs) override {
        if (nitems_written(0) == 0) {
            d_length = d_read = d_burst_length = 0;
            d_next = d_lockstep ? 0 : d_next;
        }
        int produced = 0;
        // Returning nothing makes the scheduler wait for the next message.
        while (produced < space &&
               (d_read < d_length || begin_subframe(nitems_written(0) + produced))) {
            const int count = std::min(space - produced, d_length - d_read);
            for (std::size_t port = 0; port < d_held.size(); ++port) {
                std::copy_n(&d_held[port][d_read], count,
                            static_cast<gr_complex*>(outputs[port]) + produced);
            }
            d_read += count;
            produced += count;
            if (!d_lockstep && d_read == d_length && !burst_goes_on()) {
                tag_all(stream_clock::end_of_burst(nitems_written(0) + produced - 1));
                d_burst_length = 0;
                break;
            }
        }
        return produced;
    }

private:
    /// CellSignal refuses a wrong number, with a better message than io_signature's.
    static io_signature::sptr outputs_of(int ports) {
        const int streams = std::clamp(ports, 1, phy::lte::max_ports);
        return io_signature::make(streams, streams, sizeof(gr_complex));
    }

    void check_configs() const {
        constexpr int last = phy::lte::uplink_configs - 1;
        check::in_range("uplink_config", d_first_config.value_or(0), 0, last);
        std::int64_t earliest = 0;
        for (const auto& [slot, config] : d_changes) {
            check::that(slot >= earliest, "changes must be in rising order of slots, from 0 on");
            check::in_range("an uplink_config of changes", config.value_or(0), 0, last);
            earliest = slot;
        }
    }

    void follow_clock(const pmt::pmt_t& message) {
        try {
            d_last_slot = timed_source::clock_slot(message, d_frame) + d_lead;
        } catch (const std::invalid_argument&) {
            ++d_malformed;
        }
    }

    std::int64_t slot_of(std::int64_t subframe) const {
        return subframe * d_subframe_length / d_frame.slot_length();
    }

    struct Plan {
        std::optional<int> uplink_config;
        /// Samples of downlink.
        int length;
    };

    Plan plan_of(std::int64_t subframe) const {
        const std::int64_t slot = slot_of(subframe) - d_first_slot;
        const auto later =
            std::partition_point(d_changes.begin(), d_changes.end(),
                                 [slot](auto change) { return change.first <= slot; });
        if (later == d_changes.begin()) {
            return {d_first_config, d_signal.downlink_length(subframe, d_first_config)};
        }
        const std::optional<int> config = std::prev(later)->second;
        return {config, config ? d_signal.downlink_length(subframe, config) : 0};
    }

    /// Whether the next subframe's downlink joins the held one, and the burst has room for it.
    bool burst_goes_on() const {
        const int more = plan_of(d_next).length;
        return d_length == d_subframe_length && more > 0 &&
               d_burst_length + more <= d_frame.slot_length();
    }

    /// Between bursts: moves to the newest slot released, at the start and if the clock has jumped.
    void catch_up() {
        if (d_last_slot < 0) {
            return;
        }
        if (d_slots == 0) {
            d_first_slot = d_last_slot;
        } else if (!timed_source::has_lost_clock(slot_of(d_next), d_last_slot - d_lead, d_lead)) {
            return;
        }
        d_next = (d_last_slot * d_frame.slot_length() + d_subframe_length - 1) / d_subframe_length;
    }

    /// Makes the next subframe that has samples to send, if the clock has released it.
    bool begin_subframe(std::uint64_t item) {
        if (!d_lockstep && d_burst_length == 0) {
            catch_up();
        }
        Plan plan{};
        do {
            if (!d_lockstep && d_burst_length == 0 && slot_of(d_next) > d_last_slot) {
                return false;
            }
            d_slots += d_slots == 0 ? 1 : slot_of(d_next) - slot_of(d_next - 1);
            plan = plan_of(d_next++);
        } while (!d_lockstep && plan.length == 0);

        const std::int64_t subframe = d_next - 1;
        d_read = 0;
        d_length = d_lockstep ? d_subframe_length : plan.length;
        for (std::size_t port = 0; port < d_held.size(); ++port) {
            gr_complex* samples = d_held[port].data();
            if (plan.length > 0) {
                d_signal.write(subframe, plan.uplink_config, static_cast<int>(port), samples);
            }
            phy::clear_samples(samples + plan.length, d_length - plan.length);
            d_clipped += d_lockstep ? 0 : phy::clip_parts(samples, d_length);
        }
        if (!d_lockstep) {
            if (d_burst_length == 0) {
                for (const tag_t& tag : stream_clock::start_of_burst(
                         item, subframe * d_subframe_length, d_frame.sample_rate())) {
                    tag_all(tag);
                }
            }
            d_burst_length += d_length;
        }
        return true;
    }

    void tag_all(const tag_t& tag) {
        for (unsigned port = 0; port < d_held.size(); ++port) {
            add_item_tag(port, tag);
        }
    }

    const Frame d_frame;
    phy::lte::CellSignal d_signal;
    const int d_subframe_length;
    const std::optional<int> d_first_config;
    const Changes d_changes;
    const bool d_lockstep;
    const std::int64_t d_lead;

    /// The subframe that is being sent, for each port; its samples, and how many have been sent.
    std::vector<std::vector<gr_complex>> d_held;
    int d_length = 0;
    int d_read = 0;
    /// Up to the end of that subframe; 0 between bursts.
    int d_burst_length = 0;
    /// The next subframe, and the slots that the clock has released.
    std::int64_t d_next = 0;
    std::int64_t d_first_slot = 0;
    std::int64_t d_last_slot = -1;

    std::atomic<std::int64_t> d_slots{0};
    std::atomic<std::int64_t> d_clipped{0};
    std::atomic<std::int64_t> d_malformed{0};
};

} // namespace

lte_source::sptr lte_source::make(const Frame& frame, int cell_id, int ports,
                                  double reference_power, double power_scale,
                                  std::optional<int> uplink_config, int special_subframe,
                                  bool extended_prefix, int resource_blocks, double load,
                                  const Changes& changes, bool lockstep, int lead,
                                  std::uint64_t seed) {
    const std::optional<int> fft_size = phy::lte::fft_size_at(frame.sample_rate());
    if (!fft_size) {
        check::complain("frame: an LTE cell needs a sample_rate that is a multiple of 1.92 MS/s, "
                        "not ",
                        frame.sample_rate() / 1e6, " MS/s");
    }
    const double power = check::non_negative("reference_power", reference_power) /
                         check::positive("power_scale", power_scale);
    const phy::lte::CellSettings cell{{*fft_size, extended_prefix},
                                      cell_id,
                                      ports,
                                      resource_blocks,
                                      special_subframe,
                                      load,
                                      power,
                                      seed};
    return gnuradio::make_block_sptr<lte_source_impl>(frame, cell, uplink_config, changes, lockstep,
                                                      lead);
}

} // namespace gr::underlay
