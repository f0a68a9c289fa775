// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_clock.h"

#include <cmath>

// GPS seconds times a sample rate pass 2^53, so the arithmetic is in long double.
namespace gr::underlay::stream_clock {
namespace {

tag_t make_tag(std::uint64_t item, const char* key, const pmt::pmt_t& value) {
    tag_t tag;
    tag.offset = item;
    tag.key = pmt::intern(key);
    tag.value = value;
    return tag;
}

} // namespace

std::optional<std::int64_t> to_sample(const pmt::pmt_t& time, double sample_rate) {
    if (!pmt::is_tuple(time) || pmt::length(time) != 2 ||
        !pmt::is_uint64(pmt::tuple_ref(time, 0)) || !pmt::is_real(pmt::tuple_ref(time, 1))) {
        return std::nullopt;
    }
    const auto seconds = static_cast<long double>(pmt::to_uint64(pmt::tuple_ref(time, 0)));
    const long double sample =
        seconds * sample_rate + pmt::to_double(pmt::tuple_ref(time, 1)) * sample_rate;
    if (!(sample >= 0 && sample < 4e18L)) {
        return std::nullopt;
    }
    return std::llround(sample);
}

pmt::pmt_t to_time(std::int64_t sample, double sample_rate) {
    const long double seconds = std::floor(static_cast<long double>(sample) / sample_rate);
    const long double rest = static_cast<long double>(sample) - seconds * sample_rate;
    return pmt::make_tuple(pmt::from_uint64(static_cast<std::uint64_t>(seconds)),
                           pmt::from_double(static_cast<double>(rest / sample_rate)));
}

std::array<tag_t, 2> start_of_burst(std::uint64_t item, std::int64_t sample, double sample_rate) {
    return {make_tag(item, "tx_time", to_time(sample, sample_rate)),
            make_tag(item, "tx_sob", pmt::PMT_T)};
}

tag_t end_of_burst(std::uint64_t item) {
    return make_tag(item, "tx_eob", pmt::PMT_T);
}

} // namespace gr::underlay::stream_clock
