// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/cell_finder.h"

#include "frame/checks.h"
#include "sensing/lte/crs_search.h"

namespace gr::underlay::phy::lte {
namespace {

// Seconds that are kept: a search and a candidacy, or all of a short capture.
constexpr double synchronised_history = 0.06, free_history = 0.13;
// These bound the time that candidates take.
constexpr std::size_t most_candidates = 4, most_cells = 12;
constexpr int most_verifications = 12;

// Seconds between searches. The first few follow each other closely, for short captures; the rest
// leave a live stream most of its time.
constexpr int eager_searches = 3;
constexpr double eager_interval = 0.02;
constexpr double wide_interval = 0.19, wide_interval_with_cell = 1, longest_near_interval = 0.5;
// For a known cell the interval grows to this. Unless the whole range of carriers is cheap to
// search, or the stream is only listened to, most searches cover only the one that was heard last.
constexpr double longest_known_interval = 0.15, narrow_range = 7.5e3, cheap_range = 75e3;
constexpr int searches_per_wide = 6;
// The half-frames in which sectors are looked for.
constexpr int sector_halves = 8;

} // namespace

CellFinder::CellFinder(const Settings& settings)
    : d_settings(settings),
      d_recording(settings.sample_rate,
                  std::max(settings.bandwidth, central_subcarriers * subcarrier_spacing) +
                      2 * settings.max_offset,
                  settings.is_synchronised ? synchronised_history : free_history,
                  settings.is_free_running) {
    check::in_range("cell_id", settings.cell_id.value_or(0), 0, cell_ids - 1);
    d_search = std::make_unique<SyncSearch>(settings.cell_id);
}

void CellFinder::append(std::int64_t first, const gr_complex* samples, int count) {
    if (!d_recording.append(first, samples, count)) {
        for (const auto& [id, tracker] : d_cells) {
            lose(tracker);
        }
        d_cells.clear();
        d_earlier.clear();
        d_jumps = {};
        d_candidates.clear();
        d_wide = d_near = {};
    }
}

void CellFinder::advance(SubframeSet deaf) {
    d_recording.settle();
    follow(deaf);
    const std::size_t before = d_candidates.size();
    if (d_settings.cell_id) {
        search_known();
    } else {
        search_all();
    }
    if (d_candidates.size() > before) {
        follow(deaf);
    }
}

void CellFinder::follow(SubframeSet deaf) {
    follow_cells(deaf);
    for (auto each = d_candidates.begin(); each != d_candidates.end();) {
        CellTracker& candidate = **each;
        const CellTracker* first = leader();
        candidate.advance(d_demodulator, deaf, {jumps(), !first || !first->is_steady()});
        if (candidate.is_confirmed() && !candidate.is_lost()) {
            adopt(*each);
        }
        each =
            candidate.is_confirmed() || candidate.is_lost() ? d_candidates.erase(each) : each + 1;
    }
}

// Lost samples move all cells alike, so one looks for jumps, and the others wait for its verdict.
void CellFinder::follow_cells(SubframeSet deaf) {
    CellTracker* first = leader();
    const auto advance = [&](CellTracker& tracker) {
        const auto before = std::pair(tracker.map().config(), tracker.timing_jumps());
        tracker.advance(d_demodulator, deaf, {jumps(), &tracker == first});
        d_changes += before != std::pair(tracker.map().config(), tracker.timing_jumps()) ? 1 : 0;
    };
    if (first == nullptr) {
        return;
    }
    advance(*first);
    const double waited_for = first->is_waiting() ? first->alignment(first->next_half()).start
                                                  : std::numeric_limits<double>::infinity();
    for (const auto& [id, each] : d_cells) {
        if (each.get() != first &&
            each->alignment(each->next_half()).start + subframe_samples < waited_for) {
            advance(*each);
        }
    }
    for (auto cell = d_cells.begin(); cell != d_cells.end();) {
        if (cell->second->is_lost()) {
            lose(cell->second);
            cell = d_cells.erase(cell);
        } else {
            ++cell;
        }
    }
}

void CellFinder::adopt(const std::shared_ptr<CellTracker>& candidate) {
    std::shared_ptr<CellTracker>& held = d_cells[candidate->cell_id()];
    if (held && (held->is_steady() || held->is_same_as(*candidate))) {
        return;
    }
    if (held) {
        lose(held);
    }
    if (const auto earlier = d_earlier.extract(candidate->cell_id())) {
        candidate->go_on_from(*earlier.mapped());
    }
    held = candidate;
    ++d_changes;
}

void CellFinder::lose(const std::shared_ptr<CellTracker>& tracker) {
    CellInfo& info = d_lost[tracker->cell_id()] = tracker->info();
    info.lost = true;
    if (d_settings.is_free_running) {
        d_earlier[tracker->cell_id()] = tracker;
    }
    ++d_changes;
}

CellTracker* CellFinder::leader() const {
    const auto rank = [](const auto& cell) {
        return std::pair(cell.second->is_steady(), cell.second->power());
    };
    const auto best =
        std::max_element(d_cells.begin(), d_cells.end(),
                         [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
    return best == d_cells.end() ? nullptr : best->second.get();
}

bool CellFinder::has_lost(int cell_id) const {
    return d_lost.count(cell_id) > 0 && !tracker(cell_id);
}

void CellFinder::search_known() {
    const auto known = tracker(*d_settings.cell_id);
    if (known && known->is_steady()) {
        d_last_frequency = known->alignment(known->next_half()).frequency;
        d_wide.count = 0;
        d_search.reset();
        return;
    }
    if (d_recording.end() < d_wide.due) {
        return;
    }
    const bool is_near_first = d_settings.is_synchronised || known;
    if (d_settings.max_offset <= cheap_range || d_wide.count % searches_per_wide == 1 ||
        d_settings.is_free_running || (!is_near_first && d_wide.count < eager_searches)) {
        search(0, d_settings.max_offset);
    } else {
        search(d_last_frequency, narrow_range);
    }
    const double interval = eager_interval * std::max(d_wide.count - 1, 1);
    d_wide.due = d_recording.end() + samples_in(std::min(interval, longest_known_interval));
    ++d_wide.count;
}

void CellFinder::search_all() {
    const double now = d_recording.end();
    const CellTracker* strongest = leader();
    if (strongest && !strongest->is_steady()) {
        strongest = nullptr;
    }
    if (strongest && now >= d_near.due) {
        search_near(*strongest);
        d_near.due = now + samples_in(std::min(std::ldexp(eager_interval, d_near.count),
                                               longest_near_interval));
        d_near.count = std::min(d_near.count + 1, sector_halves);
    } else if (now >= d_wide.due) {
        search(0, d_settings.max_offset);
        d_wide.count = std::min(d_wide.count + (strongest ? 2 : 1), eager_searches);
        d_wide.due = now + samples_in(d_wide.count < eager_searches ? eager_interval
                                      : strongest                   ? wide_interval_with_cell
                                                                    : wide_interval);
    } else if (!strongest) { // the cells may have restarted
        d_wide.due = std::min(d_wide.due, now + samples_in(wide_interval));
    }
}

// The cells of one carrier are within a few hundred hertz of each other.
void CellFinder::search_near(const CellTracker& known) {
    const std::int64_t last = known.next_half() - 1;
    const std::int64_t first = std::max(last - sector_halves, known.first_heard());
    const Candidate site = known.as_candidate(first);
    for (const Candidate& sector :
         find_sectors(d_demodulator, site, static_cast<int>(last - first))) {
        if (is_wanted(sector.cell_id)) {
            d_candidates.push_back(std::make_shared<CellTracker>(sector, d_settings.maps));
        }
    }
    search(site.alignment.frequency, 0);
}

void CellFinder::search(double centre, double range) {
    if (!d_search) {
        d_search = std::make_unique<SyncSearch>(d_settings.cell_id);
    }
    std::vector<Candidate> verified;
    int tried = 0;
    for (Candidate& candidate : d_search->find(d_demodulator, centre, range, d_recording.end())) {
        if (is_wanted(candidate.cell_id) && tried++ < most_verifications &&
            verify_candidate(d_demodulator, candidate)) {
            verified.push_back(candidate);
        }
    }
    keep_best(verified, verified.size());
    for (const Candidate& candidate : verified) {
        if (is_wanted(candidate.cell_id)) {
            d_candidates.push_back(std::make_shared<CellTracker>(candidate, d_settings.maps));
        }
    }
}

bool CellFinder::is_wanted(int cell_id) const {
    const auto held = tracker(cell_id);
    return (held ? !held->is_steady() : d_cells.size() < most_cells) &&
           d_candidates.size() < most_candidates &&
           std::none_of(d_candidates.begin(), d_candidates.end(),
                        [=](const auto& each) { return each->cell_id() == cell_id; });
}

std::shared_ptr<const CellTracker> CellFinder::tracker(int cell_id) const {
    const auto found = d_cells.find(cell_id);
    return found == d_cells.end() ? nullptr : found->second;
}

std::vector<CellInfo> CellFinder::cells() const {
    std::vector<CellInfo> all;
    all.reserve(d_cells.size() + d_lost.size());
    for (const auto& [id, each] : d_cells) {
        all.push_back(each->info());
    }
    for (const auto& [id, info] : d_lost) {
        if (has_lost(id)) {
            all.push_back(info);
        }
    }
    std::stable_sort(all.begin(), all.end(), [](const CellInfo& a, const CellInfo& b) {
        return a.lost != b.lost ? b.lost : a.power > b.power;
    });
    return all;
}

} // namespace gr::underlay::phy::lte
