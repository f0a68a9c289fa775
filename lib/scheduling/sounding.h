// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages/link_reports.h"

#include <gnuradio/underlay/frame.h>

/// Who sounds on which subcarriers, and in which slots several users share a sounding symbol.
namespace gr::underlay::scheduling {

/// The fewest users in a symbol with which sounding takes the fewest symbols. Every C-th subcarrier
/// tells delays apart up to fft_size / C, which must exceed the prefix.
int widest_comb(const Frame& frame);

/// Those of the frame, and the sounding symbols that a comb saves.
int payload_symbols(const Frame& frame, int comb);

/// Raises the matrix `energy` to that of a slot's sounding, for each user's sounding `power`.
void cover_sounding(const Frame& frame, std::int64_t slot, int comb, const double* power,
                    double* energy);

/// Shares sounding symbols in a slot if the receiver knows all who sound in it well.
class CombChoice {
public:
    explicit CombChoice(const Frame& frame);

    /// \param mean_gains each user's, over the subcarriers of `report`.
    void hear(const message::UplinkReport& report, const std::vector<double>& mean_gains);

    /// For a slot in which the users sound with this `power`.
    int comb(std::int64_t slot, const std::vector<double>& power) const;

private:
    struct User {
        std::int64_t heard = 0;
        bool is_missing = false;
        double mean_gain = 0;
    };

    Frame d_frame;
    int d_widest;
    std::vector<User> d_users;
};

} // namespace gr::underlay::scheduling
