// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tracking/rows.h"
#include "tracking/taps.h"

#include <complex>
#include <cstdint>

namespace gr::underlay::tracking {

/// One user's last snapshots, as they were given. All its filters share them.
///
/// A tap is a snapshot's rank by age, oldest first. Its column is the place where it stays.
class SnapshotHistory {
public:
    /// What is kept of a snapshot beside its values, which have a mean power of 1.
    struct Entry {
        std::int64_t slot;
        double unit;           ///< the root of its true mean power
        double error_variance; ///< the mean over the subcarriers
    };

    /// Takes in a snapshot that is later than the others. `values` gets other rows of its size.
    void add(const Entry& entry, Rows& values);

    int size() const { return d_ages.size; }
    int column(int tap) const { return (d_oldest + tap) & (filter_length - 1); }
    const Entry& entry(int tap) const { return d_entries[column(tap)]; }
    const Rows& values(int tap) const { return d_values[column(tap)]; }
    std::int64_t newest() const { return entry(size() - 1).slot; }
    const Ages& ages() const { return d_ages; }
    /// Whether the last snapshot changed the ages.
    bool has_new_ages() const { return d_has_new_ages; }
    /// How many snapshots there have ever been.
    double seen() const { return d_seen; }

    /// The snapshots' mean power, its root, and their mean declared error variance.
    double level() const { return d_level; }
    double unit() const { return d_unit; }
    double declared() const { return d_declared; }

    /// The mean of one tap's values times the conjugates of an earlier one's.
    std::complex<float> product(int later, int earlier) const {
        return d_products[column(later)][column(earlier)];
    }
    /// Works out the products that have come since the last call. Few slots need them.
    void update_products();

private:
    static_assert((filter_length & (filter_length - 1)) == 0);

    void follow_level();

    int d_oldest = 0, d_without_products = 0;
    bool d_has_new_ages = false;
    double d_seen = 0, d_level = 0, d_unit = 0, d_declared = 0;
    Ages d_ages;
    std::array<Entry, filter_length> d_entries{};
    std::array<Rows, filter_length> d_values; ///< each is made when it is first needed
    std::array<std::array<std::complex<float>, filter_length>, filter_length> d_products{};
};

} // namespace gr::underlay::tracking
