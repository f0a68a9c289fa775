# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces in tables of text: a row for each snapshot, for each packet, or for each value."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import quote
from ..tables import split_table
from . import names
from .columns import Column, read_columns
from .packets import from_packets, rounds, scatter
from .source import AMPLITUDE, DB, GAIN, Source

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?Z?")
_INDICES = (names.TIME, names.USER, names.SUBCARRIER)
_SUMMARIES = ("total", "sum", "mean", "average")  # a spreadsheet's last rows
_MOST_LISTED = 6
# A clock wraps within this many of its usual steps from its period: that of a register, of
# the fraction of a second, or of a day in seconds or milliseconds.
_PERIODS = (*(2.0**bits for bits in range(8, 53)), 1e3, 1e6, 1e9, 86400, 86400e3)
_NEAR_WRAP = 10


def read_table(text: str, sender: str | None) -> Source:
    """The trace in a table, with the kind of values that its header names."""
    table = split_table(text, _is_name)
    while len(table.rows) > 1 and table.rows[-1][1][0].lower() in _SUMMARIES:
        table.rows.pop()
    columns = read_columns(table)
    source, used = _values(columns)
    if source.kind is None and not np.iscomplexobj(source.values):
        _believe_title(source, table.title)
    first = {column.role: column for column in reversed(columns)}
    levels = [column for column in columns if column.role == names.RSSI or column.name == "agc"]
    rssi = names.total_rssi({column.name: column.checked().real for column in levels})
    if names.USER in first or names.SUBCARRIER in first:
        if sender:
            raise ValueError(f"has no sender {quote(sender)}; its columns say who the users are")
        placed = _by_indices(source.values, rssi, first)
    else:
        placed = _by_rows(source.values, rssi, first, sender)
    placed.kind = source.kind
    placed.doubts += source.doubts
    if aside := [column.label for column in columns if not any(column is each for each in used)]:
        listed = ", ".join(aside[:_MOST_LISTED]) + ", ..." * (len(aside) > _MOST_LISTED)
        placed.notes.append(f"not subcarriers: {listed}")
    return placed


def _is_name(cell: str) -> bool:
    """Of a column. A row's label, such as user0, has a number."""
    name = names.plain(cell)
    return not re.search(r"\d", name) and names.role_of(name) != names.VALUE


def _values(columns: list[Column]) -> tuple[Source, list[Column]]:
    """A row of values for each row of the table, and the columns that they come from."""
    plain, real, imaginary, phase = (
        [column for column in columns if column.role == role]
        for role in (names.VALUE, names.REAL, names.IMAGINARY, names.PHASE)
    )
    if real or imaginary:
        if len(real) != len(imaginary):
            raise ValueError("its columns of real and imaginary parts do not come in pairs")
        return Source(_stack(real) + 1j * _stack(imaginary)), real + imaginary
    if not plain:
        raise ValueError("has no column of gains, amplitudes or coefficients")
    kinds = [names.kind_of(column.name) for column in plain]
    # A table may hold the same channel twice, as amplitudes and in dB.
    kind = next((each for each in (AMPLITUDE, GAIN) if each in kinds), None)
    if kind:
        plain = [column for column, own in zip(plain, kinds, strict=True) if own == kind]
    values, in_db = _stack(plain), np.stack([column.in_db for column in plain], axis=1)
    if in_db.any() and in_db[np.isfinite(values)].all():
        kind = DB
    elif in_db.any():
        values[in_db] = 10 ** (values[in_db] / (20 if kind == AMPLITUDE else 10))
        kind = kind or GAIN
    source = Source(values, kind)
    if len(phase) == len(plain) and not np.iscomplexobj(values):
        angles = names.in_radians(_stack(phase).real, phase[0].name)
        if kind is None:
            source.doubts.append("has phases, so its other values may be amplitudes; see --values")
        elif angles is not None and (kind == DB or not (values < 0).any()):
            size = 10 ** (values / 20) if kind == DB else values ** (0.5 if kind == GAIN else 1)
            return Source(size * np.exp(1j * np.nan_to_num(angles))), plain + phase
    return source, plain


def _stack(columns: list[Column]) -> NDArray[Any]:
    return np.stack([column.checked() for column in columns], axis=1)


def _believe_title(source: Source, title: str) -> None:
    """A title or comment may say what the values are, but it may speak of other things too."""
    words = re.sub(r"\d ?db\w*|\S*(rss|noise|snr)[^,;\t\n]*", "", names.plain(title))
    kind = names.kind_of(words)
    if kind == AMPLITUDE and not re.search("gain|power", words):
        source.kind = AMPLITUDE
    elif kind == DB and "linear" not in words:
        source.kind = DB
    if kind in (AMPLITUDE, DB):
        taken = source.kind or GAIN
        source.doubts.append(
            f"by its title the values may be of kind {kind}; taken as --values {taken}"
        )


def _by_rows(
    values: NDArray[Any], rssi: NDArray[Any] | None, first: dict[str, Column], sender: str | None
) -> Source:
    order = np.arange(len(values))
    if names.TIME in first and not first[names.TIME].is_text:
        times = first[names.TIME].numbers.real
        if np.isfinite(times).all() and len(np.unique(times)) == len(times):
            order = np.argsort(_unwrapped(times, np.zeros(len(times), int)), kind="stable")
    senders = [first[names.SENDER].cells[row] for row in order] if names.SENDER in first else None
    counter = first[names.COUNTER].numbers.real[order] if names.COUNTER in first else None
    source = from_packets(
        values[order], None if rssi is None else rssi[order], senders, counter, sender
    )
    source.ordered = bool(senders) or rssi is not None or names.TIME in first
    return source


def _by_indices(
    values: NDArray[Any], rssi: NDArray[Any] | None, first: dict[str, Column]
) -> Source:
    """Rows that say where they belong. Those that are absent are missing values."""
    named = {role: first[role] for role in _INDICES if role in first}
    if names.USER not in named and names.SENDER in first:
        named[names.USER] = first[names.SENDER]
    place = {role: _ranks(column) for role, column in named.items() if role != names.TIME}
    series = np.ravel_multi_index(list(place.values()), [each.max() + 1 for each in place.values()])
    if clock := first.get(names.TIME) or first.get(names.COUNTER):
        times = _ranks(clock, series)
        # Users who take turns have no time in common, and a coarse clock repeats its own.
        is_own = len(np.unique(times)) == len(times) and series.max() > 0
        if names.SUBCARRIER not in place and (is_own or _repeats(times, series)):
            order = np.argsort(times, kind="stable")
            times[order] = rounds(series[order])
        place[names.TIME] = times
    elif _repeats(np.zeros_like(series), series):
        place[names.TIME] = rounds(series)
    if _repeats(place.get(names.TIME, np.zeros_like(series)), series):
        raise ValueError(f"has several rows for the same {' and '.join(place)}")
    indices = [place[role] for role in _INDICES if role in place]
    array = scatter(values, indices)
    source = Source(array, ordered=names.TIME in place)
    if names.SUBCARRIER in place:
        if array.shape[-1] > 1 and names.USER in place:
            raise ValueError("must have one column of values, or two named real and imag")
        # Several columns are users, or without a column of time, snapshots.
        source.values = array[..., 0] if array.shape[-1] == 1 else array.swapaxes(-1, -2)
        source.ordered = True
    if rssi is not None and names.TIME in place:
        source.rssi = scatter(rssi, [place[role] for role in _INDICES[:2] if role in place])
    return source


def _repeats(times: NDArray[Any], series: NDArray[Any]) -> bool:
    return len(np.unique(times * (series.max() + 1) + series)) < len(times)


def _ranks(column: Column, series: NDArray[Any] | None = None) -> NDArray[Any]:
    """The place of each row's label among all. With the `series` of each row, they are times."""
    if not column.is_text:
        labels = column.checked().real
        if not np.isfinite(labels).all():
            raise ValueError(f"the column {quote(column.label)} lacks a value in some row")
        labels = labels if series is None else _unwrapped(labels, series)
    elif all(map(_ISO_DATE.fullmatch, column.cells)):
        labels = np.array([cell.removesuffix("Z") for cell in column.cells])
    else:
        seen: dict[str, int] = {}
        labels = np.array([seen.setdefault(cell, len(seen)) for cell in column.cells])
    return np.unique(labels, return_inverse=True)[1]


def _unwrapped(times: NDArray[Any], series: NDArray[Any]) -> NDArray[Any]:
    """Times that go on rising where a clock in the file's order wraps. Others stay as they are."""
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
    unwrapped = times.copy()
    unwrapped[order] += period * wraps
    return unwrapped
