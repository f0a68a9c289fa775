// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/channel_report_writer.h"

#include <algorithm>
#include <tuple>

namespace gr::underlay::message {
namespace {

void put(pmt::pmt_t& report, const pmt::pmt_t& key, const pmt::pmt_t& value) {
    report = pmt::dcons(pmt::cons(key, value), report);
}

void put(pmt::pmt_t& report, const char* key, const pmt::pmt_t& value) {
    put(report, pmt::intern(key), value);
}

pmt::pmt_t uniform(const std::vector<std::int32_t>& values) {
    return pmt::init_s32vector(values.size(), values);
}

pmt::pmt_t uniform(const std::vector<double>& values) {
    return pmt::init_f64vector(values.size(), values);
}

pmt::pmt_t uniform(const std::vector<std::complex<float>>& values) {
    return pmt::init_c32vector(values.size(), values);
}

template <typename T>
void append(std::vector<T>& values, const std::vector<T>& more) {
    values.insert(values.end(), more.begin(), more.end());
}

/// The keys of version 2 that change in every slot, looked up once.
struct ChangingKeys {
    pmt::pmt_t slot = pmt::intern("slot"), reception = pmt::intern("reception");
    pmt::pmt_t amplitudes = pmt::intern("amplitudes"), mode_powers = pmt::intern("mode_powers");
};

const ChangingKeys& changing_keys() {
    static const ChangingKeys keys;
    return keys;
}

} // namespace

ChannelReportWriter::ChannelReportWriter(Settings settings)
    : d_settings(std::move(settings)), d_band{std::move(d_settings.bins),
                                              d_settings.fft_size * paths::steps_per_sample} {}

pmt::pmt_t ChannelReportWriter::write(std::int64_t slot, const Found* found) {
    note(slot, found);
    std::swap(d_layout, d_last_layout);
    d_layout.found = found != nullptr;
    d_layout.block_fading = found != nullptr && found->block_fading;
    lay_out();
    const auto head_of = [](const Layout& layout) {
        return std::tie(layout.found, layout.block_fading, layout.outcomes);
    };
    const bool new_head = !d_head || head_of(d_layout) != head_of(d_last_layout);
    if (new_head) {
        d_head = head_keys();
    }
    if (new_head || d_layout.rows != d_last_layout.rows) {
        d_steady = d_settings.version == 1 || d_rows.empty() ? d_head : with_path_keys(d_head);
    }
    pmt::pmt_t report = d_steady;
    if (d_settings.version == 1) {
        add_version_1(report, found);
    } else if (!d_rows.empty()) {
        add_version_2(report, found);
    }
    put(report, changing_keys().slot, pmt::from_long(slot));
    return report;
}

pmt::pmt_t ChannelReportWriter::write_silence(std::int64_t slot, const char* reason) {
    pmt::pmt_t report = write(slot, nullptr);
    put(report, "reason", pmt::intern(reason));
    return report;
}

void ChannelReportWriter::note(std::int64_t slot, const Found* found) {
    std::rotate(d_slots.begin(), d_slots.end() - 1, d_slots.end());
    d_noted = d_settings.repeats ? std::min(d_noted + 1, d_slots.size()) : 1;
    d_slots[0].number = slot;
    if (found != nullptr) {
        d_slots[0].estimate = found->estimate;
    } else {
        d_slots[0].estimate.paths = nullptr;
    }
}

// The newest slot, and those just before it, but none before the first that was noted.
void ChannelReportWriter::lay_out() {
    std::vector<std::int32_t>& outcomes = d_layout.outcomes;
    outcomes.clear();
    d_layout.rows.clear();
    d_rows.clear();
    for (std::size_t age = 0; age < d_noted; ++age) {
        const Slot& slot = d_slots[age];
        const paths::PathEstimate& estimate = slot.estimate;
        if (age > 0) {
            const std::int64_t gap = d_slots[age - 1].number - slot.number - 1; // an overflow's
            if (gap < 0 || outcomes.size() + static_cast<std::size_t>(gap) >= depth) {
                break;
            }
            outcomes.insert(outcomes.end(), gap, static_cast<int>(Outcome::not_received));
            outcomes.push_back(static_cast<int>(estimate.paths ? Outcome::found : Outcome::missed));
        }
        if (estimate.paths) {
            d_rows.push_back(&slot);
            d_layout.rows.emplace_back(estimate.paths, estimate.error_power.size());
        }
    }
}

pmt::pmt_t ChannelReportWriter::head_keys() const {
    pmt::pmt_t report = pmt::make_dict();
    if (d_settings.repeats) {
        put(report, "earlier_found", uniform(d_layout.outcomes));
    }
    if (d_layout.block_fading) {
        put(report, "block_fading", pmt::PMT_T);
    }
    put(report, "found", pmt::from_bool(d_layout.found));
    put(report, "primary", pmt::from_long(d_settings.primary));
    put(report, "user", pmt::from_long(d_settings.user));
    put(report, "version", pmt::from_long(d_settings.version));
    return report;
}

pmt::pmt_t ChannelReportWriter::with_path_keys(pmt::pmt_t report) const {
    std::vector<std::int32_t> sizes;
    std::vector<double> rows;
    std::vector<std::complex<float>> mixing;
    sizes.reserve(2 * d_layout.rows.size());
    rows.reserve(2 * d_complexes.size()); // as many paths as the last report had
    for (auto row = d_layout.rows.begin(); row != d_layout.rows.end(); ++row) {
        if (row != d_layout.rows.begin() && row[0] == row[-1]) {
            sizes.insert(sizes.end(), 2, 0);
            continue;
        }
        const auto& [own, modes] = *row;
        const std::size_t count = own->delays.size();
        sizes.insert(sizes.end(), {static_cast<int>(count), static_cast<int>(modes)});
        for (std::size_t path = 0; path < count; ++path) {
            rows.push_back(static_cast<double>(own->delays[path]) / paths::steps_per_sample);
            rows.push_back(own->powers[path]);
        }
        if (!d_settings.even_pilots) {
            mixing.insert(mixing.end(), own->mixing.begin(), own->mixing.begin() + count * modes);
        }
    }
    put(report, "sizes", uniform(sizes));
    put(report, "paths", uniform(rows));
    if (!mixing.empty()) {
        put(report, "mixing", uniform(mixing));
    }
    return report;
}

void ChannelReportWriter::add_version_1(pmt::pmt_t& report, const Found* found) {
    if (found != nullptr) {
        const paths::PathEstimate& own = d_slots[0].estimate;
        const auto modes = static_cast<int>(own.error_power.size());
        if (own.paths != d_spread_from || modes != d_spread->modes()) {
            d_spread_from = own.paths;
            d_basis = uniform(*d_spread.emplace(d_band, *own.paths, modes).basis());
        }
        paths::BandVector work(d_band.bins);
        Estimate& spread = d_slots[0].spread;
        spread = d_spread->estimate(d_band, own.amplitudes.data(), own.error_power.data(), work);
        put(report, "estimate", uniform(spread.values));
        put(report, "error_variance", uniform(spread.error_variance));
        put(report, "basis", d_basis);
        put(report, "error_power", uniform(own.error_power));
        put(report, "channel_power", uniform(own.channel_power));
        put(report, "noise", pmt::from_double(found->noise));
        put(report, "frequency_offset", pmt::from_double(found->frequency_offset));
        put(report, "sample", pmt::from_long(found->sample));
    }
    if (d_settings.repeats) {
        std::vector<double> gains, variances;
        for (auto row = d_rows.begin() + (d_layout.found ? 1 : 0); row != d_rows.end(); ++row) {
            for (const std::complex<double> value : (*row)->spread.values) {
                gains.push_back(std::norm(value));
            }
            append(variances, (*row)->spread.error_variance);
        }
        put(report, "earlier_gains", uniform(gains));
        put(report, "earlier_error_variances", uniform(variances));
    }
}

void ChannelReportWriter::add_version_2(pmt::pmt_t& report, const Found* found) {
    d_complexes.clear();
    d_reals.clear();
    for (const Slot* row : d_rows) {
        append(d_complexes, row->estimate.amplitudes);
        append(d_reals, row->estimate.error_power);
    }
    const ChangingKeys& keys = changing_keys();
    if (found != nullptr) {
        append(d_reals, found->estimate.channel_power);
        const std::int64_t sample = found->sample - d_slots[0].number * d_settings.slot_length;
        const std::array reception = {found->noise, found->frequency_offset,
                                      static_cast<double>(sample)};
        put(report, keys.reception, pmt::init_f64vector(reception.size(), reception.data()));
    }
    put(report, keys.amplitudes, uniform(d_complexes));
    put(report, keys.mode_powers, uniform(d_reals));
}

} // namespace gr::underlay::message
