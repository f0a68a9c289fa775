// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sensing/pilot_search.h"
#include "sensing/shared_pool.h"

#include <cstdint>
#include <deque>
#include <functional>

namespace gr::underlay::phy {

/// The outcome of one search in a stream.
struct Sighting {
    std::int64_t slot = 0;
    /// The clock sample at which the pilots began, by their strongest path.
    std::int64_t sample = 0;
    /// With delays counted as pilot_estimator says. Null if no pilots were found, and valid only
    /// during the listener's call, which may correct its spectrum and noise.
    Reception* reception = nullptr;
};

/// Decides where in a stream to search for pilots, however the stream is cut into pieces.
class PilotScanner {
public:
    using Listener = std::function<void(const Sighting&)>;

    PilotScanner() = default;
    PilotScanner(const PilotScanner&) = delete;
    PilotScanner& operator=(const PilotScanner&) = delete;
    virtual ~PilotScanner() = default;

    /// \param first the clock sample of samples[0]. After a jump, what came before is forgotten.
    void feed(std::int64_t first, const gr_complex* samples, int count, const Listener& listener);

protected:
    virtual void restart(std::int64_t first) = 0;
    virtual void scan(std::int64_t first, const gr_complex* samples, int count,
                      const Listener& listener) = 0;

private:
    std::int64_t d_next = -1;
};

/// Searches once in every slot, around the primary user's window. It first tries the timing of the
/// last slot's pilots, which seldom changes.
class SlottedScanner final : public PilotScanner {
public:
    SlottedScanner(const Frame& frame, int primary, const Pilots& pilots, int reach,
                   double false_alarm);

private:
    void restart(std::int64_t first) override;
    void scan(std::int64_t first, const gr_complex* samples, int count,
              const Listener& listener) override;
    std::int64_t expected_start() const;
    Sighting search(const gr_complex* window);

    Frame d_frame;
    int d_primary;
    int d_reach;
    std::shared_ptr<SharedPool<PilotSearch>> d_searches;
    /// Gathers a search's samples if they arrive in pieces.
    std::vector<gr_complex> d_window;
    Reception d_reception;
    bool d_found = false;
    std::int64_t d_slot = 0;
};

/// Searches at each peak of the stream's autocorrelation at a lag of one period, which is the
/// timing metric of Schmidl and Cox (1997).
class FreeScanner final : public PilotScanner {
public:
    /// \param aliases, spike as for PilotSearch.
    FreeScanner(const Frame& frame, int primary, const Pilots& pilots, double false_alarm,
                int aliases = 0, DcSpike spike = DcSpike::ignored);

private:
    void restart(std::int64_t first) override;
    void scan(std::int64_t first, const gr_complex* samples, int count,
              const Listener& listener) override;
    bool middle_is_a_peak() const;

    Frame d_frame;
    int d_primary;
    int d_reach;
    std::shared_ptr<SharedPool<PilotSearch>> d_searches;
    Reception d_reception;
    DcSpike d_spike;
    int d_step;
    /// The stream from clock sample d_buffer_start on: the next search window, once it is whole.
    std::vector<gr_complex> d_buffer;
    std::int64_t d_buffer_start = 0;
    /// The repetition at each step of that window.
    std::deque<double> d_strengths;
    std::int64_t d_earliest = 0;
};

} // namespace gr::underlay::phy
