# SPDX-License-Identifier: GPL-3.0-or-later
"""What the times and counters of a log say: the order of its rows, and which packets it lacks."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_DATE = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d:[\d:.]+))? ?(?:Z|UTC|[-+][\d:]{4,5})?")
_TIME_OF_DAY = re.compile(r"(?:.* )?(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
# A clock wraps within this many of its usual steps from its period: that of a register, of
# the fraction of a second, or of a day in seconds or milliseconds.
_PERIODS = (*(2.0**bits for bits in range(8, 53)), 1e3, 1e6, 1e9, 86400, 86400e3)
_NEAR_WRAP = 10
# After so many lost packets nothing is left to forecast from, so a longer pause counts as this.
LONGEST_GAP = 100
# A log is regular if this share of its steps lie so close to a whole number of its shortest ones.
_MOSTLY, _JITTER = 0.9, 0.25
# A host that buffers packets stamps them late, but catches up within so many.
_CATCH_UP = 8
# In an irregular log, a pause exceeds the median step by so many times the distance from the
# median to the 90th percentile. Random traffic does that once in a million packets.
_PAUSE = 8
# If that percentile is so many times the median, packets come at random, and nothing says how many
# a pause lacks. It then counts as this many, which is more than the usual lag of a forecast.
_RANDOM, _RANDOM_GAP = 2, 5
# Where a third of the packets are lost at random, under this share of so many gaps are alike.
_ALIKE, _LEAST_BURSTS = 0.8, 5


def seconds(cells: Sequence[str]) -> NDArray[Any] | None:
    """Of dates with the year first, or of times of day. None for any other text."""
    dates = [match for cell in cells if (match := _DATE.fullmatch(cell))]
    if len(dates) == len(cells):
        try:
            stamps = np.array(
                ["{}-{}-{}T{}".format(*each.groups("00")) for each in dates], "M8[ns]"
            )
        except ValueError:
            return None
        return np.asarray((stamps - stamps.min()) / np.timedelta64(1, "s"))
    times = [match.groups() for cell in cells if (match := _TIME_OF_DAY.fullmatch(cell))]
    return np.array(times, float) @ [3600, 60, 1] if len(times) == len(cells) else None


def unwrapped(times: NDArray[Any], series: NDArray[Any] | None = None) -> NDArray[Any]:
    """Times that go on rising where a clock in the file's order wraps. Others stay as they are.

    Rows of different `series` have clocks of their own.
    """
    series = np.zeros(len(times), int) if series is None else series
    order = np.argsort(series, kind="stable")
    within = np.diff(series[order]) == 0
    steps = np.diff(times[order])
    falls, rises = within & (steps < 0), within & (steps > 0)
    if not falls.any() or rises.sum() < 2 * falls.sum() or times.min() < 0:
        return times
    reach = _NEAR_WRAP * np.median(steps[rises])
    period = min((each for each in _PERIODS if each > times.max()), default=0)
    if not period or (steps[falls] + period > reach).any():
        return times
    wraps = np.concatenate([[0], np.cumsum(falls)])
    wraps -= np.maximum.accumulate(np.where(np.concatenate([[False], within]), 0, wraps))
    result = times.astype(float)
    result[order] += period * wraps
    return result


def lost_before(clock: NDArray[Any], logged: NDArray[Any] | None = None) -> NDArray[np.intp]:
    """How many packets a clock or counter shows to be lost before each row.

    For a counter, `logged` is each row's place among all in the log, such as other senders'.
    """
    lost = np.zeros(len(clock), np.intp)
    known = np.flatnonzero(np.isfinite(clock))
    if len(known) > 2:
        present = np.diff(known if logged is None else logged[known]) - 1
        skipped = _skipped(unwrapped(clock[known].astype(float))) - present
        lost[known[1:]] = np.clip(
            _unscheduled(skipped) if logged is None else skipped, 0, LONGEST_GAP
        )
    return lost


def snapshots_of(losses: Iterable[NDArray[np.intp]]) -> NDArray[np.intp] | None:
    """The snapshot of each row, by the clock that shows the most lost. None if none shows any."""
    shown = [lost for lost in losses if lost.any()]
    if not shown:
        return None
    return np.asarray(np.cumsum(np.max(shown, axis=0) + 1) - 1)


def _unscheduled(skipped: NDArray[Any]) -> NDArray[Any]:
    """Without the gaps of one length that keep coming, as between bursts or at a lower rate."""
    gaps = skipped[skipped > 0]
    if len(gaps) < _LEAST_BURSTS or 2 * gaps.sum() < len(skipped):
        return skipped
    is_alike = np.abs(skipped / np.median(gaps) - 1) <= _JITTER
    return np.where(is_alike & (is_alike.sum() >= _ALIKE * len(gaps)), 0, skipped)


def _skipped(times: NDArray[Any]) -> NDArray[Any]:
    steps = np.diff(times)
    rises = steps[steps > 0]
    if len(rises) < 2 or (steps < 0).mean() > 1 - _MOSTLY:
        return np.zeros(len(steps))
    short = np.quantile(rises, 0.25, method="lower")
    unit = np.median(rises[np.abs(rises / short - 1) < 2 * _JITTER])
    if (np.maximum.accumulate(times) - times).max() < _CATCH_UP * unit:
        steps = np.diff(np.sort(times))  # packets that overtook each other
    steps = np.where(steps < 0, 1, steps / unit)  # a clock that was reset
    if (np.abs(steps - np.maximum(np.round(steps), 1)) <= _JITTER).mean() >= _MOSTLY:
        behind = np.concatenate([[0], np.cumsum(np.minimum(steps - 1, 2 * LONGEST_GAP))])
        ahead = sliding_window_view(np.pad(behind, (0, _CATCH_UP - 1), "edge"), _CATCH_UP)
        return np.asarray(np.round(np.minimum(np.diff(ahead.min(axis=1)), steps - 1)))
    usual, long = np.quantile(steps[steps > 0], [0.5, _MOSTLY])
    is_pause = steps > usual + max(_PAUSE * (long - usual), usual / 2)
    lost = np.where(is_pause, np.round((steps - usual) / steps[~is_pause].mean()), 0)
    return lost if long < _RANDOM * usual else np.minimum(lost, _RANDOM_GAP)
