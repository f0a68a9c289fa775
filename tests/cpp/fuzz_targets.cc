// SPDX-License-Identifier: GPL-3.0-or-later
#include "fuzz_targets.h"

#include "grant_inbox.h"
#include "messages/channel_report.h"
#include "messages/message.h"
#include "modem/slot_modulator.h"
#include "modem/test_traffic.h"
#include "modem/uplink_receiver.h"
#include "stream_clock.h"

#include <array>
#include <cstdlib>
#include <cstring>

namespace gr::underlay::fuzz {
namespace {

constexpr int users = 2;
constexpr int subcarriers = 32;
constexpr double max_power = 100;
const Frame frame(users, 1, 64, subcarriers, 16, 2e6, 8);
const phy::TestTraffic traffic(0, 0);

/// Hands out the input as values, and zeros once it is used up.
class Input {
public:
    Input(const std::uint8_t* data, std::size_t size) : d_data(data), d_size(size) {}
    bool empty() const { return d_size == 0; }
    template <typename T>
    T next() {
        T value{};
        if (const std::size_t count = std::min(sizeof value, d_size); count > 0) {
            std::memcpy(&value, d_data, count);
            d_data += count;
            d_size -= count;
        }
        return value;
    }
    int below(int limit) { return next<std::uint8_t>() % limit; }

private:
    const std::uint8_t* d_data;
    std::size_t d_size;
};

void require(bool holds, const char* promise) {
    if (!holds) {
        throw std::logic_error(promise);
    }
}

template <typename T>
std::vector<T> any_vector(Input& input, T usual) {
    const std::array<int, 4> lengths = {subcarriers, users, 0, subcarriers + 1};
    std::vector<T> values(lengths.at(input.below(4)), usual);
    if (!values.empty()) {
        values[input.below(static_cast<int>(values.size()))] = input.below(2) ? input.next<T>() : 0;
    }
    return values;
}

pmt::pmt_t any_value(Input& input, int depth = 0) {
    switch (input.below(depth < 3 ? 10 : 8)) {
    case 0:
        return pmt::from_long(input.next<std::int8_t>());
    case 1:
        return pmt::from_long(input.next<long>());
    case 2:
        return pmt::from_uint64(input.next<std::uint64_t>());
    case 3:
        return pmt::from_double(input.next<double>());
    case 4: {
        const auto values = any_vector<std::int32_t>(input, input.below(9) - 2);
        return pmt::init_s32vector(values.size(), values);
    }
    case 5: {
        const auto values = any_vector(input, std::ldexp(1.0, 3 * input.next<std::int8_t>()));
        return pmt::init_f64vector(values.size(), values);
    }
    case 6:
        return pmt::PMT_NIL;
    case 7:
        return pmt::PMT_T;
    case 8: {
        const pmt::pmt_t first = any_value(input, depth + 1);
        return pmt::cons(first, any_value(input, depth + 1));
    }
    default:
        const pmt::pmt_t first = any_value(input, depth + 1);
        return pmt::make_tuple(first, any_value(input, depth + 1));
    }
}

pmt::pmt_t any_grant(Input& input, std::int64_t slot) {
    std::vector<std::int32_t> holders(subcarriers);
    for (int n = 0; n < subcarriers; ++n) {
        holders[n] = n % 3 - 1;
    }
    // Rows of version 2: more of an older block, and a new one.
    std::vector<std::int32_t> rows = {0, 1, 1, 12, 2, 150, 40, 0, 1, 0, 12, 2, 0, 150};
    if (input.below(4) == 1) {
        rows[input.below(static_cast<int>(rows.size()))] =
            input.next<std::int32_t>() >> input.below(32);
    }
    pmt::pmt_t grant = message::Writer()
                           .integer("version", 1 + input.below(2))
                           .integers("references", {2, 2 + input.below(3)})
                           .integers("sounding_comb", {1 + input.below(2)})
                           .integers("acknowledged", {1, 2 + input.below(8)})
                           .integer("max_delay", 1 + input.below(8))
                           .integers("transmissions", rows)
                           .integer("first_slot", slot)
                           .integer("last_slot", slot)
                           .integers("user", holders)
                           .reals("power", std::vector(subcarriers, 1.0))
                           .integers("bits", std::vector(subcarriers, 4))
                           .integers("code_rate", {0, 2})
                           .reals("sounding_power", {1.0, 1.0})
                           .reals("frequency_offset", {0.0, 100.0})
                           .message();
    const std::array keys = {"version",    "first_slot",     "last_slot",
                             "user",       "power",          "bits",
                             "code_rate",  "sounding_power", "frequency_offset",
                             "references", "sounding_comb",  "acknowledged",
                             "max_delay",  "transmissions"};
    for (int changes = input.below(3); changes > 0; --changes) {
        const std::size_t key = input.below(keys.size() + 1);
        const pmt::pmt_t value = any_value(input);
        grant =
            pmt::cons(key < keys.size() ? pmt::cons(pmt::mp(keys.at(key)), value) : value, grant);
    }
    return grant;
}

/// Mostly near 1, and otherwise of any magnitude that a report may or may not hold.
template <typename T>
std::vector<T> any_magnitudes(Input& input, int count) {
    const int spread = input.below(4) == 1 ? 1 : 32;
    std::vector<T> values(count);
    for (int i = 0; i < count; ++i) {
        values[i] = i < 3 ? T(std::ldexp(1.0F, input.next<std::int8_t>() / spread)) : values[i % 3];
    }
    return values;
}

/// With the keys of both versions, for its own slot and one before it.
pmt::pmt_t any_report(Input& input) {
    const bool found = input.below(4) != 1, repeats_paths = input.below(2) == 1;
    const int version = 1 + input.below(2), rows = found ? 2 : 1;
    const int paths = 1 + input.below(subcarriers), modes = 1 + input.below(paths);
    const int sets = repeats_paths ? 1 : rows, spacing = input.below(20);
    std::vector<std::int32_t> sizes(2 * rows);
    for (int set = 0; set < sets; ++set) {
        sizes[2 * set] = paths;
        sizes[2 * set + 1] = modes;
    }
    std::vector<double> table = any_magnitudes<double>(input, 2 * sets * paths);
    for (int path = 0; path < sets * paths; ++path) {
        table[2 * path] = (path * spacing % (8 * frame.fft_size())) / 8.0;
    }
    message::Writer writer(version);
    writer.integer("user", input.below(users))
        .integer("primary", 0)
        .integer("slot", 5)
        .flag("found", found)
        .integers("earlier_found", {0, 1, 2})
        .reals("earlier_gains", std::vector(subcarriers, 1.0))
        .reals("earlier_error_variances", std::vector(subcarriers, 1.0))
        .complexes("estimate", std::vector<gr_complex>(subcarriers, 1))
        .reals("error_variance", std::vector(subcarriers, 1.0))
        .complexes("basis", std::vector<gr_complex>(subcarriers * modes, 1))
        .integers("sizes", sizes)
        .reals("paths", table)
        .complexes("amplitudes", any_magnitudes<gr_complex>(input, rows * paths))
        .reals("error_power", any_magnitudes<double>(input, modes))
        .reals("mode_powers", any_magnitudes<double>(input, (found ? 3 : 1) * modes))
        .reals("reception", {1, 0, 0})
        .reals("channel_power", std::vector(modes, 1.0))
        .real("frequency_offset", 0);
    if (input.below(3) == 1) {
        writer.complexes("mixing", any_magnitudes<gr_complex>(input, sets * paths * modes));
    }
    const std::array keys = {"version",    "user",          "primary",       "slot",
                             "found",      "earlier_found", "earlier_gains", "error_variance",
                             "basis",      "sizes",         "paths",         "mixing",
                             "amplitudes", "error_power",   "channel_power", "block_fading",
                             "sigma",      "bounds_slot",   "mode_powers",   "reception"};
    pmt::pmt_t report = writer.message();
    for (int changes = input.below(3); changes > 0; --changes) {
        const pmt::pmt_t key = pmt::mp(keys.at(input.below(keys.size())));
        report = pmt::cons(pmt::cons(key, any_value(input)), report);
    }
    return report;
}

void require_finite(const std::vector<gr_complex>& values, std::size_t size) {
    require(values.size() == size, "a report has a value for each subcarrier");
    for (const gr_complex value : values) {
        require(std::isfinite(std::norm(value)), "a report's gains are finite");
    }
}

void require_sound(const message::Estimate& estimate) {
    require_finite(estimate.values, subcarriers);
    require(estimate.error_variance.size() == subcarriers, "each subcarrier has an error");
    for (const double variance : estimate.error_variance) {
        require(variance >= 0 && variance <= 1e30, "a report's errors are within range");
    }
}

void top_up(phy::Segmenter& segmenter, std::uint32_t& sequence) {
    while (segmenter.queued_bytes() < 300) {
        const phy::Bytes packet = traffic.packet(sequence, traffic.size(sequence, 8, 60));
        segmenter.push(packet.data(), packet.size());
        ++sequence;
    }
}

void require_intact(const phy::Bytes& packet) {
    require(traffic.identify(packet).has_value(), "no packet is corrupt");
}

void require_sound(const phy::SlotResult& result) {
    for (const std::vector<double>* values : {&result.gains, &result.noise, &result.snr}) {
        for (const double value : *values) {
            require(std::isfinite(value) && value >= 0, "reports are finite and not negative");
        }
    }
    for (const std::vector<phy::Delivery>& deliveries : result.packets) {
        for (const phy::Delivery& delivery : deliveries) {
            require_intact(delivery.packet);
        }
    }
}

void damage(Input& input, std::vector<gr_complex>& samples) {
    const std::size_t at = input.next<std::uint16_t>() % samples.size();
    switch (input.below(8)) {
    case 0:
        samples.insert(samples.begin(), at, gr_complex());
        break;
    case 1:
        samples.erase(samples.begin(), samples.begin() + at);
        break;
    case 2:
        samples[at] = input.next<float>();
        break;
    case 3:
        std::fill(samples.begin() + at, samples.end(), input.next<float>());
        break;
    case 4:
        std::for_each(samples.begin(), samples.begin() + at,
                      [gain = input.next<float>()](gr_complex& sample) { sample *= gain; });
        break;
    default:
        break;
    }
}

} // namespace

void grants(const std::uint8_t* data, std::size_t size) {
    static phy::SlotModulator modulator(frame, 1, max_power, 0);
    Input input(data, size);
    GrantInbox inbox(frame, input.below(2) != 0);
    phy::Segmenter segmenter(1);
    std::vector<gr_complex> samples(frame.uplink_length());
    for (std::int64_t slot = 0; !input.empty(); ++slot) {
        stream_clock::to_sample(any_value(input), frame.sample_rate());
        inbox.store().advance(slot);
        inbox.receive(input.below(16) > 0 ? any_grant(input, slot) : any_value(input));
        if (const auto grant = inbox.store().find(slot)) {
            require(grant->first_slot <= slot && slot <= grant->last_slot, "a grant is alive");
            modulator.modulate(slot, *grant, segmenter, samples.data());
            double energy = 0;
            for (int t = 0; t < frame.uplink_length(); ++t) {
                const bool prefix = t % frame.symbol_length() < frame.cyclic_prefix();
                energy += prefix ? 0 : std::norm(samples[t]) * modulator.power_scale();
            }
            require(energy <= max_power * frame.fft_size() * frame.uplink_symbols(),
                    "the power is within the limit");
        }
    }
}

void reports(const std::uint8_t* data, std::size_t size) {
    static message::ChannelReportReader reader(users, 1, frame.fft_size(), frame.bins());
    Input input(data, size);
    while (!input.empty()) {
        const pmt::pmt_t message = input.below(16) > 0 ? any_report(input) : any_value(input);
        message::ChannelReport report;
        try {
            report = reader.read(message);
        } catch (const std::invalid_argument&) {
            continue;
        }
        if (const auto& sighting = report.sighting) {
            const std::size_t modes = sighting->error_power.size();
            require(modes > 0 && sighting->channel_power.size() == modes, "each mode has powers");
            require_sound(sighting->estimate);
            require_finite(*sighting->basis, subcarriers * modes);
        }
        for (std::size_t back = 0; back < report.earlier.size(); ++back) {
            if (report.earlier[back] == message::Outcome::found) {
                require_sound(report.earlier_estimate(back));
            }
        }
    }
}

void segments(const std::uint8_t* data, std::size_t size) {
    Input input(data, size);
    phy::Segmenter segmenter(1000);
    phy::Reassembler reassembler;
    phy::Reassembler of_anything;
    std::vector<phy::Bytes> packets;
    std::vector<phy::Bytes> unchecked;
    std::uint32_t sequence = 0;
    for (std::size_t at = 0; at < size; at += 1 + data[at]) {
        of_anything.read(data + at + 1, std::min<int>(data[at], size - at - 1), unchecked);
    }
    while (!input.empty()) {
        phy::Bytes segment(2 + input.below(255));
        top_up(segmenter, sequence);
        segmenter.fill(segment.data(), static_cast<int>(segment.size()));
        const int fate = input.below(4);
        if (fate == 1) {
            const int at = input.below(static_cast<int>(segment.size()));
            segment[at] = input.next<std::uint8_t>();
        }
        if (fate > 0) {
            reassembler.read(segment.data(), static_cast<int>(segment.size()), packets);
        }
    }
    std::for_each(packets.begin(), packets.end(), require_intact);
}

void slots(const std::uint8_t* data, std::size_t size) {
    static phy::SlotModulator modulator(frame, 1, max_power, 0);
    Input input(data, size);
    phy::UplinkReceiver receiver(frame, 2);
    phy::Segmenter segmenter(1000);
    std::uint32_t sequence = 0;
    std::map<std::int64_t, std::shared_ptr<const phy::Grant>> sent;
    for (std::int64_t slot = 0; !input.empty(); ++slot) {
        if (input.below(32) == 1) {
            receiver.set_time(input.next<std::uint64_t>() >> (3 + input.below(60)));
            slot = receiver.next_slot();
        }
        std::vector<gr_complex> samples(frame.slot_length());
        try {
            sent[slot] = std::make_shared<phy::Grant>(parse_grant(any_grant(input, slot), frame));
            top_up(segmenter, sequence);
            modulator.modulate(slot, *sent[slot], segmenter, &samples[frame.uplink_start()]);
        } catch (const std::invalid_argument&) {
            sent[slot] = nullptr;
        }
        damage(input, samples);
        for (const gr_complex& sample : samples) {
            receiver.append(&sample, 1);
            while (receiver.missing_samples() == 0) {
                const std::int64_t due = receiver.next_slot();
                if (const auto reception = receiver.process(sent[due])) {
                    require(reception->repeated || reception->result.slot == due,
                            "each slot has one report");
                    require_sound(reception->result);
                }
            }
        }
    }
}

} // namespace gr::underlay::fuzz

/// For libFuzzer. The environment variable FUZZ_TARGET names the target.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace gr::underlay::fuzz;
    static const std::map<std::string, decltype(&slots)> targets = {
        {"grants", grants}, {"reports", reports}, {"segments", segments}, {"slots", slots}};
    const char* name = std::getenv("FUZZ_TARGET");
    targets.at(name != nullptr ? name : "slots")(data, size);
    return 0;
}
