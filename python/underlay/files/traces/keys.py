# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the columns that tell a table's users or subcarriers apart, whatever they are called."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import names
from .columns import Column, clock_of, first_of
from .strays import is_cyclic

Codes = NDArray[np.intp]
# Rows of one user are much more alike than rows of users who take turns: the ratio of their
# distances is below the first value. Above the second, successive rows are the more alike.
_INTERLEAVED, _SUCCESSIVE = 0.7, 1.25
_LEAST_ROWS = 12
# Times and keys form a grid if they fill this share of it.
_FILLED = 0.7
# More labels than this that take turns are more likely a short counter than users.
_FEW_USERS = 8
# So few columns of values are more likely users than subcarriers.
_FEW_COLUMNS = 4
_MOST_CANDIDATES, _ROWS = 8, 4096
# A counter of such a name may count users or subcarriers as well.
_ANY_INDEX = re.compile(r"(^|[ _])(id|idx|index)$")


def joint(codes: Sequence[Codes]) -> Codes:
    """A number for each combination of labels that occurs."""
    combined = codes[0]
    for each in codes[1:]:
        combined = np.unique(combined * (each.max() + 1) + each, return_inverse=True)[1]
    return combined


def repeats(*codes: Codes) -> bool:
    """Whether several rows have the same combination of labels."""
    return bool(joint(codes).max() + 1 < len(codes[0]))


def find_keys(values: NDArray[Any], aside: list[Column]) -> list[str]:
    """Gives such columns their roles, or adds one. Returns the guesses that it made."""
    _judge_frequencies(values, aside)
    keys = [column for column in aside if column.role in (names.USER, names.SUBCARRIER)]
    keys += [column for column in aside if column.role == names.SENDER][:1]
    series = joint([np.zeros(len(values), np.intp), *(column.codes for column in keys)])
    _join_clocks(values, aside, series)
    clock = clock_of(aside)
    roles = (names.OTHER, names.TEXT, names.TIME, names.COUNTER, names.BAND)
    candidates = [column for column in aside if column.role in roles and column.is_label]
    candidates = sorted(candidates, key=lambda column: column.codes.max())[:_MOST_CANDIDATES]
    found: Sequence[Column] = ()
    if clock and repeats(given := joint([clock.codes, series])):
        others = [column for column in candidates if column is not clock]
        found = _grid(values, others, clock.codes, given)
        if not found and not keys:
            candidates.append(_turns(clock.codes))
    if not found and not first_of(aside, names.SUBCARRIER):
        found = _interleaved(values, candidates, series)
    for column in found:
        column.role = names.USER
        if not any(column is each for each in aside):
            aside.append(column)
    if found and not first_of(aside, names.SUBCARRIER):
        longest = max(found, key=lambda column: column.codes.max())
        if values.shape[1] <= min(_FEW_COLUMNS, longest.codes.max()):
            longest.role = names.SUBCARRIER
    return [
        f"took {column.label} as the {column.role} of each row; a header `{column.role}` says so"
        for column in found
    ]


def _judge_frequencies(values: NDArray[Any], aside: list[Column]) -> None:
    """A frequency is that of a row's subcarrier, or that of the channel which the row holds."""
    for column in aside:
        if column.role not in (names.FREQUENCY, names.BAND):
            continue
        labels, steps = column.codes.max() + 1, np.diff(column.codes)
        is_sweep = not (column.is_text or first_of(aside, names.TIME)) and (
            (steps > 0).all() or (steps < 0).all()
        )
        is_key = (column.is_label and labels > values.shape[1]) or (is_sweep and labels > 1)
        if is_key and not first_of(aside, names.SUBCARRIER):
            column.role = names.SUBCARRIER
        elif not column.is_label or first_of(aside, names.SUBCARRIER):
            column.role = names.OTHER


def _join_clocks(values: NDArray[Any], aside: list[Column], series: Codes) -> None:
    """Where the time repeats, as a slot's number does, a second counter may complete it."""
    clock = clock_of(aside)
    if not clock or clock.is_stray or not repeats(clock.codes, series):
        return
    for other in aside:
        if (
            other.role not in (names.TIME, names.COUNTER)
            or other.is_stray
            or _ANY_INDEX.search(other.name)
        ):
            continue
        is_unique = not repeats(clock.codes, other.codes, series)
        if is_unique and not _likeness(values, other.codes) < _INTERLEAVED:
            pair = sorted((clock, other), key=lambda each: np.count_nonzero(np.diff(each.codes)))
            times = joint([each.codes for each in pair]).astype(float)
            aside.insert(0, Column(clock.label, clock.name, times, role=names.TIME))
            # A counter that runs on by itself still shows what is lost.
            for each in pair:
                runs_on = each.role == names.COUNTER and not each.is_label
                each.role = each.role if runs_on else names.USED
            return


def _grid(
    values: NDArray[Any], candidates: list[Column], times: Codes, given: Codes
) -> Sequence[Column]:
    """The one or two columns that tell apart the rows which have the same `given` labels."""
    order = np.argsort(times, kind="stable")
    for size in (1, 2):
        for chosen in itertools.combinations(candidates, size):
            codes = [column.codes for column in chosen]
            cells = (given.max() + 1) * np.prod([each.max() + 1.0 for each in codes])
            if len(values) < _FILLED * cells or repeats(given, *codes):
                continue
            # As a slot is within a frame, the column may be a finer clock.
            may_be_time = any(column.role in (names.TIME, names.COUNTER) for column in chosen)
            if values.shape[1] == 1 or not may_be_time:
                return chosen
            if not _likeness(values[order], joint(codes)[order]) > _SUCCESSIVE:
                return chosen
    return ()


def _interleaved(values: NDArray[Any], candidates: list[Column], series: Codes) -> list[Column]:
    """The columns by which each row is like an earlier one, and unlike the one before it."""
    found: list[Column] = []
    order = np.argsort(series, kind="stable")
    for column in candidates:
        if column.role == names.BAND:
            continue
        ratio = _likeness(values[order], joint([series, column.codes])[order])
        is_few = column.codes.max() < _FEW_USERS and not column.name and not column.is_text
        takes_turns = is_cyclic(column.codes) and (values.shape[1] == 1 or is_few)
        if ratio < _INTERLEAVED or (takes_turns and (values.shape[1] == 1 or ratio < _SUCCESSIVE)):
            found.append(column)
            series = joint([series, column.codes])
            order = np.argsort(series, kind="stable")
    return found


def _turns(times: Codes) -> Column:
    """The place of each row among those of its time."""
    order = np.argsort(times, kind="stable")
    turns = np.empty(len(times))
    turns[order] = np.arange(len(times)) - np.searchsorted(times[order], times[order])
    return Column("the order of rows of one time", "turn", turns, role=names.OTHER)


def _likeness(values: NDArray[Any], labels: Codes) -> float:
    """The distance between successive rows of one label, over that between all successive rows."""
    sizes = np.abs(values[:_ROWS]) if np.iscomplexobj(values) else values[:_ROWS]
    heard = (np.isfinite(sizes) & (sizes != 0)).any(axis=1)
    sizes, labels = np.where(np.isfinite(sizes), sizes, 0)[heard], labels[:_ROWS][heard]
    order = np.argsort(labels, kind="stable")
    same, differ = np.diff(labels[order]) == 0, np.diff(labels) != 0
    if min(same.sum(), differ.sum()) < max(_LEAST_ROWS, len(labels) / 4):
        return np.nan
    within = np.median(np.abs(np.diff(sizes[order], axis=0)).mean(axis=1)[same])
    across = np.median(np.abs(np.diff(sizes, axis=0)).mean(axis=1)[differ])
    return float(within / across) if across > 0 else np.nan
