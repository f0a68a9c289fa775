// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace gr::underlay::phy {

/// Working memory that is kept from one use to the next, and aligned for any vector.
template <typename T>
class Scratch {
public:
    /// Room for \p count values, which hold anything until they are written.
    T* room(std::size_t count) {
        d_lines.resize(std::max(d_lines.size(), count / per_line + 1));
        return data();
    }
    T* zeros(std::size_t count) {
        std::fill_n(room(count), count, T());
        return data();
    }
    T* data() { return reinterpret_cast<T*>(d_lines.data()); }
    const T* data() const { return reinterpret_cast<const T*>(d_lines.data()); }

private:
    static constexpr std::size_t line_bytes = 64, per_line = line_bytes / sizeof(T);
    struct alignas(line_bytes) Line {
        T values[per_line];
    };

    std::vector<Line> d_lines;
};

} // namespace gr::underlay::phy
