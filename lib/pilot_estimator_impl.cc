// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_follower.h"
#include "frame/checks.h"
#include "messages/channel_report_writer.h"
#include "outlet.h"
#include "sensing/channel_estimator.h"
#include "sensing/pilot_scanner.h"
#include "sensing/pilot_screen.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/pilot_estimator.h>

#include <algorithm>
#include <atomic>
#include <cfloat>

namespace gr::underlay {
namespace {

DelayProfile starting_profile(const Frame& frame, const pilot_estimator::Settings& settings) {
    check::that(!(settings.profile && settings.max_delay), "give max_delay or profile, not both");
    // A long prefix would cost many modes. Paths beyond the start are added when they are seen.
    const double usual = std::min(frame.cyclic_prefix(), 16) / frame.sample_rate();
    return settings.profile ? *settings.profile
                            : phy::even_profile(frame, settings.max_delay.value_or(usual));
}

/// The whole subcarrier spacings of frequency offset that a free-running search tries.
int free_running_aliases(const Frame& frame, const phy::Pilots& pilots) {
    // Two 802.11 stations that are each 20 ppm off, at the top of the 6 GHz band.
    constexpr double largest_offset = 40e-6 * 7.125e9;
    // Each costs two matched filters. Four cover that offset in 802.11's 5 MHz channels.
    constexpr double most_aliases = 4;
    const double spacings = largest_offset * frame.fft_size() / frame.sample_rate();
    const auto wanted = static_cast<int>(std::min(std::ceil(spacings), most_aliases));
    return phy::distinct_aliases(frame, pilots, wanted);
}

std::unique_ptr<phy::PilotScanner> make_scanner(const Frame& frame, const phy::Pilots& pilots,
                                                const pilot_estimator::Settings& settings) {
    if (settings.free_running) {
        return std::make_unique<phy::FreeScanner>(
            frame, settings.primary, pilots, settings.false_alarm,
            free_running_aliases(frame, pilots), phy::DcSpike::removed);
    }
    return std::make_unique<phy::SlottedScanner>(frame, settings.primary, pilots,
                                                 settings.search.value_or(frame.symbol_length()),
                                                 settings.false_alarm);
}

message::ChannelReportWriter::Settings report_settings(const Frame& frame,
                                                       const phy::Pilots& pilots,
                                                       const pilot_estimator::Settings& settings) {
    // Pilots whose powers differ by this share change the error's variance by as little.
    constexpr float power_tolerance = 0.01F;
    const bool even =
        std::all_of(pilots.values().begin(), pilots.values().end(), [](gr_complex value) {
            return std::abs(std::norm(value) - 1) < power_tolerance;
        });
    return {check::in_range("report_version", settings.report_version, 1,
                            message::newest_report_version),
            check::in_range("user", settings.user, 0, frame.users() - 1),
            settings.primary,
            frame.fft_size(),
            frame.slot_length(),
            frame.bins(),
            !settings.free_running,
            even};
}

class pilot_estimator_impl final : public pilot_estimator {
public:
    pilot_estimator_impl(const Frame& frame, const Settings& settings, const phy::Pilots& pilots)
        : sync_block("pilot_estimator", io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 0, 0)),
          d_sample_rate(frame.sample_rate()),
          d_power_scale(check::positive("power_scale", settings.power_scale)),
          d_free_running(settings.free_running), d_clock(frame.sample_rate()),
          d_writer(report_settings(frame, pilots, settings)),
          d_scanner(make_scanner(frame, pilots, settings)),
          // Only the PU's own sequence in its own slots has no look-alikes on the air.
          d_screen(frame, pilots, settings.free_running || !settings.pilot.empty(),
                   check::positive("clip_level", settings.clip_level.value_or(DBL_MAX))),
          d_estimator(frame, pilots, starting_profile(frame, settings), settings.max_modes,
                      d_power_scale / check::positive("pilot_power", settings.pilot_power)) {}

    std::int64_t pilots_found() const override { return d_found; }
    std::int64_t pilots_missed() const override { return d_missed; }
    std::int64_t pilots_clipped() const override { return d_clipped; }
    std::int64_t pilots_partial() const override { return d_partial; }
    std::int64_t pilots_shifted() const override { return d_shifted; }

    int work(int count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override {
        const auto* samples = static_cast<const gr_complex*>(inputs[0]);
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        for (const tag_t& tag : tags) {
            d_block_fading |= tag.key == d_block_fading_key;
        }
        for (const auto& run : d_clock.runs(tags, nitems_read(0), count)) {
            d_scanner->feed(run.first_sample, samples + run.first_item, run.count,
                            [this](const phy::Sighting& sighting) { publish(sighting); });
        }
        return count;
    }

private:
    void publish(const phy::Sighting& sighting) {
        if (sighting.reception == nullptr) {
            d_screen.note_miss();
        }
        const bool found = sighting.reception != nullptr && accepts(*sighting.reception);
        if (d_free_running && !found) {
            return;
        }
        const pmt::pmt_t report =
            found ? report_on(sighting) : d_writer.write(sighting.slot, nullptr);
        ++(found ? d_found : d_missed);
        d_reports.publish(report);
    }

    bool accepts(phy::Reception& reception) {
        using Verdict = phy::PilotScreen::Verdict;
        const Verdict verdict = d_screen.judge(reception, d_estimator.noise());
        if (verdict == Verdict::shifted) {
            ++d_shifted;
        } else if (verdict != Verdict::sound) {
            ++(verdict == Verdict::clipped ? d_clipped : d_partial);
        }
        return verdict == Verdict::sound;
    }

    pmt::pmt_t report_on(const phy::Sighting& sighting) {
        const phy::Reception& reception = *sighting.reception;
        const auto& estimate = d_estimator.estimate(reception.spectrum, reception.noise);
        const message::ChannelReportWriter::Found found{
            estimate, d_estimator.noise() * d_power_scale,
            reception.frequency_offset * d_sample_rate, sighting.sample, d_block_fading};
        return d_writer.write(sighting.slot, &found);
    }

    Outlet d_reports{*this, "reports"};
    const pmt::pmt_t d_block_fading_key = pmt::intern("block_fading");
    bool d_block_fading = false;
    double d_sample_rate;
    double d_power_scale;
    bool d_free_running;
    ClockFollower d_clock;
    message::ChannelReportWriter d_writer;
    std::unique_ptr<phy::PilotScanner> d_scanner;
    phy::PilotScreen d_screen;
    phy::ChannelEstimator d_estimator;
    std::atomic<std::int64_t> d_found{0};
    std::atomic<std::int64_t> d_missed{0};
    std::atomic<std::int64_t> d_clipped{0};
    std::atomic<std::int64_t> d_partial{0};
    std::atomic<std::int64_t> d_shifted{0};
};

} // namespace

pilot_estimator::sptr pilot_estimator::make(const Frame& frame, const Settings& settings) {
    return gnuradio::make_block_sptr<pilot_estimator_impl>(
        frame, settings, phy::Pilots(frame, settings.primary, settings.pilot));
}

} // namespace gr::underlay
