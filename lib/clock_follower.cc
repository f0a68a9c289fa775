// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_follower.h"

#include "stream_clock.h"

#include <algorithm>

namespace gr::underlay {

std::vector<ClockFollower::Run> ClockFollower::runs(std::vector<tag_t> tags,
                                                    std::uint64_t items_read, int count) {
    static const pmt::pmt_t time_key = pmt::intern("rx_time");
    std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
    std::vector<Run> result{{0, count, items_read == 0 ? 0 : d_next_sample}};
    for (const tag_t& tag : tags) {
        const auto sample = pmt::eq(tag.key, time_key)
                                ? stream_clock::to_sample(tag.value, d_sample_rate)
                                : std::nullopt;
        if (!sample) {
            continue;
        }
        const auto item = static_cast<int>(tag.offset - items_read);
        result.back().count = item - result.back().first_item;
        if (result.back().count == 0) {
            result.pop_back();
        }
        result.push_back({item, count - item, *sample});
    }
    d_next_sample = result.back().first_sample + result.back().count;
    return result;
}

} // namespace gr::underlay
