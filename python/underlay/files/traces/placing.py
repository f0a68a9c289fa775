# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts each row of a table in its place, by the columns of time, users and subcarriers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import listed, quote
from . import clocks, names
from .columns import Column, clock_of, first_of
from .gain_control import total_rssi
from .keys import find_keys, joint, repeats
from .packets import from_packets, most_common, rounds, scatter
from .source import Source, counted

_INDICES = (names.TIME, names.USER, names.SUBCARRIER)
_MOST_LISTED = 6


def place_rows(values: NDArray[Any], aside: list[Column], sender: str | None = None) -> Source:
    """`values` has a row for each of the table's. `aside` are its other columns."""
    labels = [column.label for column in aside]
    doubts = []
    if guessed := [column.label for column in aside if column.is_stray]:
        doubts.append(
            f"left out {listed(guessed, _MOST_LISTED)}, whose values are not a channel's; "
            "a header such as `time`, `user` or `rssi` says what a column holds"
        )
    doubts += find_keys(values, aside)
    if band := first_of(aside, names.BAND) or first_of(aside, names.FREQUENCY):
        kept = most_common(band.codes.tolist())
        values, aside = values[kept], [column.only(kept) for column in aside]
        doubts.append(f"left out {counted(int((~kept).sum()), 'row')} of another {band.label}")
    levels = [column for column in aside if column.role == names.RSSI or column.name == "agc"]
    rssi = total_rssi({column.name: column.checked().real for column in levels}, doubts)
    if first_of(aside, names.USER) or first_of(aside, names.SUBCARRIER):
        if sender:
            raise ValueError(f"has no sender {quote(sender)}; its columns say who the users are")
        source = _by_indices(values, rssi, aside)
    else:
        source = _by_rows(values, rssi, aside, sender)
    source.doubts += doubts
    if labels:
        source.notes.append(f"not subcarriers: {listed(labels, _MOST_LISTED)}")
    return source


def _by_rows(
    values: NDArray[Any], rssi: NDArray[Any] | None, aside: list[Column], wanted: str | None
) -> Source:
    order = np.arange(len(values))
    clock, sender = first_of(aside, names.TIME), first_of(aside, names.SENDER)
    is_named = clock is not None and not clock.is_stray
    times = clock.times if clock else np.full(len(values), np.nan)
    if is_named and np.isfinite(times).all() and len(np.unique(times)) == len(times):
        order = np.argsort(clocks.unwrapped(times), kind="stable")
    senders = (sender.cells or sender.numbers.astype(str)) if sender else None
    counters = [column.times[order] for column in aside if column.role == names.COUNTER]
    # The sender's own numbers know better than the times whether a packet is absent.
    sequences = [column.times[order] for column in aside if column.name.startswith("seq")]
    is_unbroken = any(
        np.isfinite(each).all() and (np.diff(clocks.unwrapped(each)) == 1).all()
        for each in sequences
    )
    source = from_packets(
        values[order],
        None if rssi is None else rssi[order],
        None if senders is None else [senders[row] for row in order],
        counters,
        wanted,
        None if is_unbroken else times[order],
    )
    source.ordered = sender is not None or rssi is not None or is_named
    return source


def _by_indices(values: NDArray[Any], rssi: NDArray[Any] | None, aside: list[Column]) -> Source:
    """Rows that say where they belong. Those that are absent are missing values."""
    place = {}
    users = [column for column in aside if column.role == names.USER]
    if users := users + [column for column in aside if column.role == names.SENDER][:1]:
        place[names.USER] = joint([_ranks(column) for column in users])
    if subcarrier := first_of(aside, names.SUBCARRIER):
        place[names.SUBCARRIER] = _ranks(subcarrier)
    series = joint(list(place.values()))
    if clock := clock_of(aside):
        place[names.TIME], stamps = _snapshots(clock, series, names.SUBCARRIER in place)
    elif repeats(np.zeros_like(series), series):
        place[names.TIME] = rounds(series)
    if repeats(place.get(names.TIME, np.zeros_like(series)), series):
        raise ValueError(f"has several rows for the same {' and '.join(place)}")
    array = scatter(values, [place[role] for role in _INDICES if role in place])
    source = Source(array, ordered=names.TIME in place)
    if clock:
        source.snapshots = clocks.snapshots_of([clocks.lost_before(stamps)])
    if names.SUBCARRIER in place:
        if array.shape[-1] > 1 and names.USER in place:
            raise ValueError("must have one column of values, or two named real and imag")
        # Several columns are users, or without a column of time, snapshots.
        source.values = array[..., 0] if array.shape[-1] == 1 else array.swapaxes(-1, -2)
        source.ordered = True
    if rssi is not None and names.TIME in place:
        source.rssi = scatter(rssi, [place[role] for role in _INDICES[:2] if role in place])
    return source


def _snapshots(
    clock: Column, series: NDArray[Any], has_subcarriers: bool
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The snapshot of each row, and the time of each snapshot."""
    snapshots, times = _ranks(clock), clock.times
    if np.isfinite(times).all():
        times = clocks.unwrapped(times, series)
        snapshots = np.unique(times, return_inverse=True)[1]
    # Users who take turns have few times in common, and a coarse clock repeats its own.
    is_own = series.max() > 0 and (snapshots.max() + 1) * (series.max() + 1) >= 1.5 * len(series)
    is_coarse = not has_subcarriers and repeats(snapshots, series)
    if is_coarse or (is_own and not repeats(snapshots, series)):
        order = np.argsort(snapshots, kind="stable")
        snapshots = snapshots.copy()
        snapshots[order] = rounds(series[order], None if is_coarse else snapshots[order])
    stamps = np.full(snapshots.max() + 1, np.nan)
    np.fmin.at(stamps, snapshots, times)
    return snapshots, stamps


def _ranks(column: Column) -> NDArray[Any]:
    """The place of each row's label among all."""
    if not column.is_text and not np.isfinite(column.checked()).all():
        raise ValueError(f"the column {quote(column.label)} lacks a value in some row")
    return column.codes
