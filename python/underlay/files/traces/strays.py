# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the columns and rows of a matrix that hold no channel, by their values alone."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .statistics import quietly, runs

Mask = NDArray[np.bool_]
# The first rows show all that is needed, if they are so many, or hold so many values.
_ROWS, _VALUES = 4096, 2**22
_MOSTLY, _NEARLY_ALL = 0.8, 0.9
# A channel can rise for some snapshots, but not in equal steps, nor for long while others do not.
_LEAST_TO_COUNT, _LEAST_TO_RISE = 5, 30
# A clock with jitter may fall from one row to the next, but not over so many. Its deviation from
# a straight line stays under so many steps.
_JITTER_ROWS, _JITTER_STEPS = 8, 1.6
# No subcarrier is so many times the strong values of the others. That is 10 dB, for gains.
_OFF_SCALE, _OFF_SCALE_DB = 10, 20
# More columns than this that are off the scale are a strong user's.
_MOST_OFF_SCALE = 4
# A few columns that lie beyond a stray one are no subcarriers either: so many, and this share.
_MOST_BESIDE, _FEW = 3, 0.25
# The rows of a header, and those below that they are compared with.
MOST_HEADING_ROWS, BODY_ROWS = 3, 50
# The subcarriers' frequencies differ by less than this share. A channel's values differ by more.
_NARROW = 0.05
# A header has this share of equal steps, but for DC and its users' seams. No channel has that
# over so many subcarriers.
_EVEN_HEADER, _LONG_HEADER = 0.7, 7
# Steps are equal within these shares: those of a clock, and those of rounded frequencies.
_EQUAL_TICKS, _EQUAL_SPACING = 1e-3, 0.01


class Strays(NamedTuple):
    """The columns that are no subcarriers, and those of them that rise or fall as clocks do."""

    columns: Mask
    clocks: Mask


def find_strays(matrix: NDArray[Any]) -> Strays:
    """In a matrix with a row for each snapshot. Constant columns may be null subcarriers."""
    rows, width = matrix.shape
    none = np.zeros(width, bool)
    if rows < _LEAST_TO_COUNT or width < 2:
        return Strays(none, none)
    head = matrix[: max(min(_ROWS, _VALUES // width), _LEAST_TO_RISE)]
    is_real = ~np.nan_to_num(head.imag).any(axis=0)
    values = np.where(is_real, head.real, np.abs(head)).astype(float)
    values[~np.isfinite(values)] = np.nan
    with quietly():
        varies = np.nanmax(values, axis=0) > np.nanmin(values, axis=0)
        trend = _trend(values)
        trends = is_real & (trend >= _MOSTLY)
        whole = is_real & varies & ~(values % 1 > 0).any(axis=0)
        fine = varies & ~trends & ((head.real % 1 > 0) | (head.imag % 1 > 0)).any(axis=0)
        # Whole numbers stand out only beside channels that are not.
        whole &= fine.any()
        counts = whole & (trends | _among(whole, values, is_cyclic))
        labels = whole & (whole.sum() <= fine.sum() + counts.sum())
        rest = varies & ~counts & ~trends
        is_calm = (
            trend[varies & ~counts] > _MOSTLY / 2
        ).mean() < 0.5 and trends.sum() < 1 + rest.sum() / 2
        off_scale, is_level = _off_scale(values, rest & ~labels)
        evenness, ticks = _steps(values)
        even = evenness >= _MOSTLY
        is_long = len(values) >= _LEAST_TO_RISE
        certain = counts | (trends & (off_scale | (even & is_calm & is_long)))
        likely = labels | (is_real & is_level)
        likely |= (
            trends
            & ~_drift_together(values, trends)
            & (((even | ticks) & is_calm) | ((evenness >= _NEARLY_ALL) & is_long))
        )
    if not (varies & ~certain & ~likely).any():
        return Strays(none, none)
    columns = certain | _outside(certain | likely)
    return Strays(columns, columns & trends)


def is_cyclic(labels: NDArray[Any]) -> bool:
    """Whether the labels take turns, each as often as the others."""
    distinct, counts = np.unique(labels, return_counts=True)
    period = len(distinct) * int(np.argmax(labels != labels[0]))
    if not 0 < 2 * period <= len(labels) or counts.min() < _MOSTLY * counts.max():
        return False
    return bool((labels[period:] == labels[:-period]).mean() >= _MOSTLY)


def count_heading_rows(matrix: NDArray[Any]) -> int:
    """How many of the first rows hold the subcarriers' numbers or frequencies."""
    most = min(MOST_HEADING_ROWS, len(matrix) - 2)
    if most < 1 or matrix.shape[1] < 4:
        return 0
    body = matrix[most : most + BODY_ROWS]
    body = np.abs(body) if np.iscomplexobj(body) else body.astype(float)
    with quietly():
        headings = [not row.imag.any() and _is_heading(row.real, body) for row in matrix[:most]]
    return [*headings, False].index(False)


def _among(which: Mask, values: NDArray[Any], test: Callable[[NDArray[Any]], bool]) -> Mask:
    passed = np.zeros_like(which)
    passed[which] = [test(column) for column in values.T[which]]
    return passed


def _trend(values: NDArray[Any]) -> NDArray[Any]:
    """From 0 for a column that falls as often as it rises, to 1 for one that goes one way."""
    trend = np.zeros(values.shape[1])
    for lag in (1, _JITTER_ROWS) if len(values) >= _LEAST_TO_RISE else (1,):
        signs = np.sign(np.nan_to_num(values[lag:] - values[:-lag]))
        moves = np.abs(signs).sum(axis=0)
        own = np.abs(signs.sum(axis=0)) / np.maximum(moves, 1)
        trend = np.maximum(trend, np.where(moves >= lag * (_LEAST_TO_COUNT - 1), own, 0))
    return trend


def _steps(values: NDArray[Any]) -> tuple[NDArray[Any], Mask]:
    """The share of each column's steps that are equal, and whether they vary as jitter does."""
    steps = np.diff(values, axis=0)
    ratios = steps / np.nanmedian(steps, axis=0)
    evenness = (np.abs(ratios - 1) < _EQUAL_TICKS).mean(axis=0)
    is_regular = (np.abs(ratios - 1) < 0.5).mean(axis=0) >= _MOSTLY
    # Over a long time, a clock either never turns back or stays near a straight line.
    is_strict = np.abs(np.sign(np.nan_to_num(steps)).mean(axis=0)) >= _NEARLY_ALL
    rate = np.nanmean(steps, axis=0)
    is_straight = np.nanstd(values / rate - np.arange(len(values))[:, None], axis=0) < _JITTER_STEPS
    is_clock = is_regular | ((is_strict | is_straight) & (len(values) >= _LEAST_TO_RISE))
    # The steps of a slow channel change smoothly.
    is_random = np.nanmean(np.diff(steps, axis=0) ** 2, axis=0) > np.nanvar(steps, axis=0)
    return evenness, is_clock & is_random


def _drift_together(values: NDArray[Any], trends: Mask) -> Mask:
    """Three or more adjacent columns that rise or fall at like rates, as in a slow channel."""
    rates = np.nanmean(np.diff(values, axis=0), axis=0)
    alike = trends[1:] & trends[:-1] & (np.abs(np.log2(rates[1:] / rates[:-1])) < 2)
    together = np.zeros_like(trends)
    for start, stop in zip(*runs(alike), strict=True):
        together[start : stop + 1] = stop - start > 1
    return together


def _off_scale(values: NDArray[Any], channels: Mask) -> tuple[Mask, Mask]:
    """The columns far from the inner `channels`, and the few that also vary less than those."""
    none = np.zeros(values.shape[1], bool)
    low, level, high = np.nanquantile(values, [0.1, 0.5, 0.9], axis=0)
    places = np.flatnonzero(channels if channels.any() else high > low)
    margin = min(len(places) // 4, _MOST_OFF_SCALE)
    inner = places[margin : len(places) - margin]
    if not len(inner):
        return none, none
    top = high[inner].max()
    if (low[inner] < 0).any():  # decibels
        far = steady = low > top + _OFF_SCALE_DB
    else:
        spread = (high - low) / np.abs(level)
        calmness = np.nanmedian(spread[inner]) / spread
        far = (level > _OFF_SCALE * top) | (high < 0)
        steady = (far & (calmness > 2)) | ((level > 2 * top) & (calmness > _OFF_SCALE)) | (high < 0)
    steady = steady & (high > low)
    return far, steady if (steady & channels).sum() <= _MOST_OFF_SCALE else none


def _outside(suspects: Mask) -> Mask:
    """The columns before the first long stretch that is free of suspects, and after the last."""
    starts, stops = runs(~suspects)
    is_long = stops - starts > min(_FEW * (stops - starts).max(), _MOST_BESIDE)
    places = np.arange(len(suspects))
    return np.asarray((places < starts[is_long][0]) | (places >= stops[is_long][-1]))


def _is_heading(row: NDArray[Any], body: NDArray[Any]) -> bool:
    # The first cell may stand above a column of times.
    known = np.isfinite(row) & (np.arange(len(row)) > 0)
    cells, body = row[known].astype(float), body[:, known]
    if len(cells) < 3 or np.ptp(cells) == 0:
        return False
    is_sorted = (np.diff(cells) >= 0).all()
    stands_out = not (cells % 1).any() and np.nanmean(body % 1 > 0, where=body != 0) > _MOSTLY
    if is_sorted and stands_out:
        return True
    widths = np.nanmax(body, axis=1) - np.nanmin(body, axis=1)
    is_selective = np.nanmedian(widths / np.abs(np.nanmean(body, axis=1))) > 4 * _NARROW
    is_narrow = np.ptp(cells) < _NARROW * cells.min() and is_sorted and len(cells) > 3
    distance = np.nanmedian(np.abs(body[:MOST_HEADING_ROWS] - cells))
    is_unlike = distance > 3 * np.nanmedian(np.abs(np.diff(body, axis=0)))
    if is_narrow and (is_unlike or (is_selective and len(cells) >= _LONG_HEADER)):
        return True
    is_even = _evenness(cells[None])[0] >= _EVEN_HEADER and np.median(_evenness(body)) < 0.5
    return bool(
        is_even and (is_unlike or stands_out or (len(cells) >= _LONG_HEADER and (cells % 1).any()))
    )


def _evenness(rows: NDArray[Any]) -> NDArray[Any]:
    """The share of each row's steps that are its usual one. There may be a gap at DC."""
    steps = np.diff(rows, axis=1)
    ratios = steps / np.nanmedian(steps, axis=1, keepdims=True)
    return np.asarray((np.abs(ratios - 1) < _EQUAL_SPACING).mean(axis=1))
