// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_follower.h"
#include "frame/checks.h"
#include "messages/channel_report_writer.h"
#include "messages/message.h"
#include "outlet.h"
#include "sensing/lte/cell_scanner.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/underlay/lte_estimator.h>

#include <mutex>
#include <numeric>

namespace gr::underlay {
namespace {

namespace lte = phy::lte;

lte::CellScanner::Settings scanner_settings(const Frame& frame,
                                            const lte_estimator::Settings& settings) {
    const int room =
        frame.primaries() - check::in_range("primary", settings.primary, 0, frame.primaries() - 1);
    const int ports = settings.ports.value_or(lte::max_ports);
    if (ports != 1 && ports != 2 && ports != lte::max_ports) {
        check::complain("ports must be 1, 2 or 4, not ", ports);
    }
    check::in_range("uplink_config", settings.uplink_config.value_or(0), 0,
                    lte::uplink_configs - 1);
    check::positive("clip_level", settings.clip_level.value_or(1));
    const double rate = settings.sample_rate.value_or(frame.sample_rate());
    if (!settings.free_running) {
        check::that(settings.cell_id && settings.ports,
                    "a slotted estimator needs cell_id and ports: give both, or set free_running");
        check::that(rate == frame.sample_rate(),
                    "sample_rate must be the frame's, unless free_running is set");
        if (ports > room) {
            check::complain("each port is a primary user, so the frame needs ",
                            settings.primary + ports, " primaries, not ", frame.primaries());
        }
    }
    return {rate,
            settings.cell_id,
            std::min(ports, room),
            settings.uplink_config,
            check::positive("power_scale", settings.power_scale) /
                check::positive("reference_power", settings.reference_power),
            settings.clip_level};
}

class lte_estimator_impl final : public lte_estimator {
public:
    lte_estimator_impl(const Frame& frame, const Settings& settings,
                       const lte::CellScanner::Settings& scanning)
        : sync_block("lte_estimator", io_signature::make(1, 1, sizeof(gr_complex)),
                     io_signature::make(0, 0, 0)),
          d_settings(settings), d_input_rate(scanning.input_rate), d_clock(d_input_rate),
          d_patience(std::llround(seconds_of_lasting_reason / frame.slot_duration())) {
        check::in_range("report_version", settings.report_version, 1,
                        message::newest_report_version);
        check::in_range("user", settings.user, 0, frame.users() - 1);
        if (settings.free_running) {
            d_scanner = std::make_unique<lte::FreeCellScanner>(frame, scanning);
        } else {
            d_scanner = std::make_unique<lte::SlottedCellScanner>(frame, scanning);
        }
        for (int port = 0; port < scanning.ports; ++port) {
            d_writers.push_back(std::make_unique<message::ChannelReportWriter>(
                message::ChannelReportWriter::Settings{settings.report_version, settings.user,
                                                       settings.primary + port, frame.fft_size(),
                                                       frame.slot_length(), frame.bins(),
                                                       !settings.free_running, false}));
        }
    }

    pmt::pmt_t cells() const override {
        const std::lock_guard lock(d_mutex);
        pmt::pmt_t list = pmt::make_vector(d_state.cells.size(), pmt::PMT_NIL);
        for (std::size_t index = 0; index < d_state.cells.size(); ++index) {
            pmt::vector_set(list, index, describe(d_state.cells[index]));
        }
        return list;
    }

    std::string reason() const override {
        const std::lock_guard lock(d_mutex);
        if (!d_state.silence) {
            return {};
        }
        if (!d_state.cell_id) {
            return "no LTE cell has been found: check the frequency, the sample rate and the "
                   "antenna";
        }
        return "LTE cell " + std::to_string(*d_state.cell_id) + " " +
               lte::text_of(*d_state.silence).sentence;
    }

    Counts silences() const override {
        const std::lock_guard lock(d_mutex);
        Counts counts;
        for (std::size_t index = 0; index < d_state.silences.size(); ++index) {
            if (d_state.silences[index] > 0) {
                counts[lte::silence_texts[index].name] = d_state.silences[index];
            }
        }
        return counts;
    }

    std::int64_t pilots_found() const override {
        const std::lock_guard lock(d_mutex);
        return d_state.found;
    }
    std::int64_t pilots_missed() const override {
        const std::lock_guard lock(d_mutex);
        return std::accumulate(d_state.silences.begin(), d_state.silences.end(), std::int64_t{0});
    }
    std::int64_t pilots_clipped() const override {
        const std::lock_guard lock(d_mutex);
        return d_state.silences[static_cast<int>(lte::Silence::clipped)];
    }

    int work(int count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override {
        const auto* samples = static_cast<const gr_complex*>(inputs[0]);
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        for (const auto& run : d_clock.runs(tags, nitems_read(0), count)) {
            d_scanner->feed(run.first_sample, samples + run.first_item, run.count, d_listener);
        }
        return count;
    }

private:
    /// A reason that is usual for a moment is logged after so long.
    static constexpr double seconds_of_lasting_reason = 1;

    void publish(const lte::CellSighting& sighting) {
        {
            const std::lock_guard lock(d_mutex);
            d_same_reasons = sighting.silence == d_state.silence ? d_same_reasons + 1 : 1;
            d_state.silence = sighting.silence;
            ++(sighting.silence ? d_state.silences[static_cast<int>(*sighting.silence)]
                                : d_state.found);
        }
        if (!sighting.silence) {
            d_logged.reset();
            for (int port = 0; port < sighting.estimates->ports(); ++port) {
                const message::ChannelReportWriter::Found found{
                    sighting.estimates->result(port),
                    sighting.estimates->noise(port) * d_settings.power_scale, sighting.frequency,
                    sighting.sample, false};
                d_reports.publish(d_writers[port]->write(sighting.slot, &found));
            }
        } else if (!d_settings.free_running) {
            const lte::SilenceText& text = lte::text_of(*sighting.silence);
            for (const auto& writer : d_writers) {
                d_reports.publish(writer->write_silence(sighting.slot, text.name));
            }
            if (d_logged != sighting.silence && (!text.passes || d_same_reasons >= d_patience)) {
                d_logged = sighting.silence;
                d_logger->warn("user {} is silent: {}", d_settings.user, reason());
            }
        }
    }

    void note_cells() {
        const lte::CellFinder& finder = d_scanner->finder();
        bool has_changed = std::exchange(d_changes, finder.changes()) != finder.changes();
        {
            const std::lock_guard lock(d_mutex);
            has_changed |= std::exchange(d_state.cell_id, d_scanner->cell_id()) != d_state.cell_id;
            d_state.cells = finder.cells();
            d_state.input_step = finder.recording().input_step();
            if (d_settings.free_running && d_state.cell_id && finder.has_lost(*d_state.cell_id)) {
                d_state.silence = lte::Silence::lost;
            }
        }
        if (has_changed) {
            d_cells.publish(
                pmt::dict_add(message::Writer().message(), pmt::intern("cells"), cells()));
        }
    }

    pmt::pmt_t describe(const lte::CellInfo& cell) const {
        std::vector<double> sinr_db;
        sinr_db.reserve(cell.sinr.size());
        for (const double sinr : cell.sinr) {
            sinr_db.push_back(10 * std::log10(sinr));
        }
        const double step = cell.step * d_state.input_step * lte::base_sample_rate / d_input_rate;
        pmt::pmt_t entry = pmt::make_dict();
        const auto put = [&entry](const char* key, const pmt::pmt_t& value) {
            entry = pmt::dict_add(entry, pmt::intern(key), value);
        };
        put("cell_id", pmt::from_long(cell.cell_id));
        put("duplex", pmt::intern(cell.tdd ? "TDD" : "FDD"));
        put("cyclic_prefix", pmt::intern(cell.extended_prefix ? "extended" : "normal"));
        put("resource_blocks", pmt::from_long(cell.resource_blocks));
        put("ports", pmt::from_long(cell.ports));
        put("frame_number", pmt::from_long(cell.frame_number));
        put("frame_start", pmt::from_double(cell.frame_start * d_state.input_step));
        put("frequency_offset_hz", pmt::from_double(cell.frequency));
        put("clock_error_ppm", pmt::from_double((step - 1) * 1e6));
        put("uplink_config",
            cell.uplink_config ? pmt::from_long(*cell.uplink_config) : pmt::PMT_NIL);
        put("reference_power", pmt::from_double(cell.power * d_settings.power_scale));
        put("sinr_db", pmt::init_f64vector(sinr_db.size(), sinr_db));
        put("mibs_decoded", pmt::from_long(cell.mibs_decoded));
        put("mibs_tried", pmt::from_long(cell.mibs_tried));
        put("timing_jumps", pmt::from_long(cell.timing_jumps));
        put("reported", pmt::from_bool(cell.cell_id == d_state.cell_id));
        put("lost", pmt::from_bool(cell.lost));
        return entry;
    }

    Outlet d_reports{*this, "reports"}, d_cells{*this, "cells"};
    const Settings d_settings;
    const double d_input_rate;
    ClockFollower d_clock;
    std::unique_ptr<lte::CellScanner> d_scanner;
    const lte::CellScanner::Listener d_listener{
        [this](const lte::CellSighting& sighting) { publish(sighting); }, [this] { note_cells(); }};
    std::vector<std::unique_ptr<message::ChannelReportWriter>> d_writers;
    std::int64_t d_changes = 0;
    const std::int64_t d_patience;
    std::int64_t d_same_reasons = 0;
    std::optional<lte::Silence> d_logged;

    /// What other threads read.
    struct State {
        std::optional<int> cell_id;
        std::vector<lte::CellInfo> cells;
        double input_step = 1;
        std::optional<lte::Silence> silence = lte::Silence::searching;
        std::int64_t found = 0;
        std::array<std::int64_t, lte::silence_texts.size()> silences{};
    };
    mutable std::mutex d_mutex;
    State d_state{d_settings.cell_id, {}};
};

} // namespace

lte_estimator::sptr lte_estimator::make(const Frame& frame, const Settings& settings) {
    return gnuradio::make_block_sptr<lte_estimator_impl>(frame, settings,
                                                         scanner_settings(frame, settings));
}

} // namespace gr::underlay
