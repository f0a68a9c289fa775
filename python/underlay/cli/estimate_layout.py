# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a recording's pilots have other subcarriers or symbols than `estimate` was told.

An option is named only once pilots were found with it.
"""

import numpy as np

from ..blocks.layouts import repeated_length, repeated_width
from ..blocks.resampling import centred, resampled
from ..blocks.survey import Catch
from ..files.recordings import Recording, no_progress
from .estimate_search import Match, Search, best_match

_LEAST_SUBCARRIERS, _LEAST_SYMBOLS, _MOST_SYMBOLS = 8, 2, 16  # those of a Frame
_WIDTH_ERRORS = (0, 1, -1, 2, -2, 3, 4)  # a fade at an edge makes the measured width too small
_TIMING_ERROR = 2  # samples by which the strongest path may seem to move
_MEASURED_BURSTS = 9


def check_layout(excerpt: Recording, rate: float | None, search: Search, match: Match) -> None:
    """Refuses a `match` with a part of wider or longer pilots."""
    search = search.only(match.pilot)
    advice = _advise_width(excerpt, rate, search) or _advise_longer(excerpt, rate, search, match)
    if advice:
        raise ValueError(f"{excerpt.name}: {advice}")


def other_layout(excerpt: Recording, rate: float | None, search: Search) -> str | None:
    """The option with which pilots are found, where there were none."""
    if advice := _advise_width(excerpt, rate, search):
        return advice
    for symbols in range(search.frame_at(1).pilot_symbols - 1, _LEAST_SYMBOLS - 1, -1):
        if _catch(excerpt, rate, search, pilot_symbols=symbols).is_convincing:
            return f"its pilots are shorter: give --pilot-symbols {symbols}"
    return None


def _catch(excerpt: Recording, rate: float | None, search: Search, **layout: int) -> Catch:
    return best_match(excerpt, rate, search.with_layout(**layout), no_progress).catch


def _advise_width(excerpt: Recording, rate: float | None, search: Search) -> str | None:
    """The PU's own sequences for two widths can share a stretch. The right one gathers the most."""
    if "own" not in search.pilots:
        return None
    search, frame = search.only("own"), search.frame_at(1)
    oversampling = (rate or 1) / (search.signal_rate or rate or 1)
    played, _ = resampled(centred(excerpt, search.offset), oversampling, frame)
    width = repeated_width(played.read(), frame.fft_size)
    if width in (0, frame.subcarriers):
        return None

    def energy(count: int) -> float:
        catch = _catch(excerpt, rate, search, subcarriers=count)
        return count * float(catch.found.gains.sum()) if catch.found and catch.is_convincing else 0

    near = (width + error for error in _WIDTH_ERRORS)
    counts = [count for count in near if _LEAST_SUBCARRIERS <= count <= frame.fft_size - 2]
    best = max(dict.fromkeys([frame.subcarriers, *counts]), key=energy)
    if best == frame.subcarriers:
        return None
    return (
        f"its pilots (own) have {best} subcarriers, not {frame.subcarriers}: "
        f"give --subcarriers {best}"
    )


def _advise_longer(
    excerpt: Recording, rate: float | None, search: Search, match: Match
) -> str | None:
    """Longer pilots are found several times, a whole number of periods apart."""
    frame, oversampling = search.frame_at(1), (rate or 1) / (match.rate or 1)
    size, longest = frame.fft_size, _MOST_SYMBOLS * frame.symbol_length

    def repeated(catch: Catch) -> np.ndarray:
        starts = catch.found.samples / oversampling if catch.found else np.empty(0)
        gaps = np.diff(starts)
        is_whole = abs((gaps + size / 2) % size - size / 2) <= _TIMING_ERROR
        return np.asarray(starts[1:][is_whole & (gaps < longest)])

    if not len(repeated(match.catch)):
        return None
    played, _ = resampled(centred(excerpt, search.offset), oversampling, frame)
    lengths = [
        repeated_length(played.read(max(round(start) - longest, 0), 2 * longest), size)
        for start in repeated(_catch(excerpt, rate, search))[:_MEASURED_BURSTS]
    ]
    symbols = min(round(float(np.median(lengths or [0])) / frame.symbol_length), _MOST_SYMBOLS)
    if symbols <= frame.pilot_symbols:
        return None
    if not _catch(excerpt, rate, search, pilot_symbols=symbols).is_convincing:
        return None
    return (
        f"its pilots last {symbols} symbols, not {frame.pilot_symbols}, and would be counted "
        f"several times: give --pilot-symbols {symbols}"
    )
