// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <deque>
#include <memory>
#include <mutex>
#include <utility>

namespace gr::underlay::phy {

/// The last few values that were worked out, so that the blocks of a process can share them.
/// Thread-safe.
template <typename Key, typename Value>
class Recent {
public:
    explicit Recent(std::size_t capacity) : d_capacity(capacity) {}

    /// The value of \p key, from \p make unless it is at hand. No thread waits for another's call.
    template <typename Make>
    std::shared_ptr<const Value> get(const Key& key, Make make) {
        {
            const std::lock_guard lock(d_mutex);
            const auto found = std::find_if(d_entries.begin(), d_entries.end(),
                                            [&](const auto& entry) { return entry.first == key; });
            if (found != d_entries.end()) {
                return found->second;
            }
        }
        auto value = std::make_shared<const Value>(make());
        const std::lock_guard lock(d_mutex);
        d_entries.emplace_front(key, value);
        if (d_entries.size() > d_capacity) {
            d_entries.pop_back();
        }
        return value;
    }

private:
    std::size_t d_capacity;
    std::mutex d_mutex;
    std::deque<std::pair<Key, std::shared_ptr<const Value>>> d_entries; // newest first
};

} // namespace gr::underlay::phy
