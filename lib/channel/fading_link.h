// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/air_kernels.h"
#include "channel/jakes.h"
#include "channel/overlap_save.h"

#include <gnuradio/underlay/delay_profile.h>
#include <gnuradio/underlay/frame.h>

#include <optional>

namespace gr::underlay::phy {

/// A multipath link of mean power gain 1: a tapped delay line whose paths fade independently (the
/// WSSUS model of Bello, 1963). A path between two samples is spread over neighbouring taps by a
/// fractional-delay filter.
class FadingLink {
public:
    /// \param profile none for one path that does not fade. \param delay in samples.
    FadingLink(const Frame& frame, const std::optional<DelayProfile>& profile, double doppler,
               double delay, std::mt19937_64 random);

    /// How many samples before a symbol the link needs.
    int memory() const { return d_delays.back(); }
    int taps() const { return static_cast<int>(d_delays.size()); }
    /// Whether it fades so slowly that one set of taps serves a whole symbol.
    bool is_slow() const { return d_piece_length >= d_symbol_length; }

    /// Adds one symbol of \p in, through the link, to \p out. \p symbol must not fall.
    void add(std::int64_t symbol, float amplitude, air_kernels::Planes in, air_kernels::Planes out);
    /// The same for a slow link, on the spectra of \p method.
    void add(std::int64_t symbol, float amplitude, OverlapSave& method, const gr_complex* in,
             gr_complex* out);

private:
    /// A path's share in a run of neighbouring taps.
    struct Spread {
        int first_tap;
        std::vector<float> weights;
    };

    void lay_paths(const Frame& frame, const DelayProfile& profile, double delay);
    void next_knot();
    float reach(std::int64_t symbol, int start);
    void move_to(std::int64_t symbol, float amplitude);

    int d_symbol_length;
    std::vector<int> d_delays;
    std::vector<Spread> d_spreads;
    std::vector<JakesPath> d_paths;

    /// Taps are computed at knots, and lie on a straight line in between.
    double d_knots_per_sample;
    std::int64_t d_knot = 0;
    std::vector<gr_complex> d_before;
    std::vector<gr_complex> d_after;

    /// The responses at those two knots, as of `d_response_knot`.
    std::optional<std::int64_t> d_response_knot;
    volk::vector<gr_complex> d_response_before;
    volk::vector<gr_complex> d_response_after;

    /// Taps are held over each piece of a symbol.
    int d_piece_length;
    std::int64_t d_symbol = -1;
    std::vector<gr_complex> d_piece_taps;
};

} // namespace gr::underlay::phy
