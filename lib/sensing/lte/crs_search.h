// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/lte/candidate.h"

/// Searches by the cell-specific reference signals (CRS).
namespace gr::underlay::phy::lte {

/// Whether the reference signals of a candidate from SyncSearch are there. If so, they put its
/// frequency right to about 100 Hz, and give its score.
bool verify_candidate(Demodulator& demodulator, Candidate& candidate);

/// Cells that share the timing and the carrier of \p known, as the sectors of a site do, and whose
/// synchronisation signals may thus be hidden. Tries every id on \p half_frames from its alignment.
/// \returns the best first, the known cell among them.
std::vector<Candidate> find_sectors(Demodulator& demodulator, const Candidate& known,
                                    int half_frames);

} // namespace gr::underlay::phy::lte
