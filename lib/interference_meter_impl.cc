// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_follower.h"
#include "frame/checks.h"
#include "messages/message.h"
#include "outlet.h"
#include "sensing/slot_power.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/interference_meter.h>

#include <atomic>
#include <limits>

namespace gr::underlay {
namespace {

class interference_meter_impl final : public interference_meter {
public:
    interference_meter_impl(const Frame& frame, int primary, double max_interference,
                            double power_scale, double noise_power)
        : sync_block("interference_meter", io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 0, 0)),
          d_primary(check::in_range("primary", primary, 0, frame.primaries() - 1)),
          d_power_scale(check::positive("power_scale", power_scale)),
          d_noise_power(check::non_negative("noise_power", noise_power)),
          d_clock(frame.sample_rate()), d_power(frame) {
        set_max_interference(max_interference);
    }

    void set_max_interference(double max_interference) override {
        d_limit = check::non_negative("max_interference", max_interference);
    }
    double max_interference() const override { return d_limit; }
    std::int64_t slots() const override { return d_slots; }
    std::int64_t outages() const override { return d_outages; }
    double outage_rate() const override {
        const auto outages = static_cast<double>(d_outages);
        return outages == 0 ? 0.0 : outages / static_cast<double>(d_slots);
    }

    int work(int count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override {
        const auto* samples = static_cast<const gr_complex*>(inputs[0]);
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        for (const auto& run : d_clock.runs(tags, nitems_read(0), count)) {
            d_power.feed(run.first_sample, samples + run.first_item, run.count,
                         [this](std::int64_t slot, double power) { publish(slot, power); });
        }
        return count;
    }

private:
    void publish(std::int64_t slot, double power) {
        const double interference = std::isfinite(power)
                                        ? std::max(0.0, power * d_power_scale - d_noise_power)
                                        : std::numeric_limits<double>::max();
        const double limit = d_limit;
        ++d_slots;
        d_outages += interference > limit ? 1 : 0;
        if (!d_measurements.has_subscribers()) {
            return;
        }
        d_measurements.publish(message::Writer()
                                   .integer("primary", d_primary)
                                   .integer("slot", slot)
                                   .real("interference", interference)
                                   .real("max_interference", limit)
                                   .flag("outage", interference > limit)
                                   .real("outage_rate", outage_rate())
                                   .message());
    }

    Outlet d_measurements{*this, "measurements"};
    int d_primary;
    double d_power_scale;
    double d_noise_power;
    ClockFollower d_clock;
    phy::SlotPower d_power;
    std::atomic<double> d_limit{0};
    std::atomic<std::int64_t> d_slots{0};
    std::atomic<std::int64_t> d_outages{0};
};

} // namespace

interference_meter::sptr interference_meter::make(const Frame& frame, int primary,
                                                  double max_interference, double power_scale,
                                                  double noise_power) {
    return gnuradio::make_block_sptr<interference_meter_impl>(frame, primary, max_interference,
                                                              power_scale, noise_power);
}

} // namespace gr::underlay
