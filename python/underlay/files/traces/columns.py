# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the subcarriers of a table from its columns of time, counters, text and the like."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tables import Cells
from . import names
from .source import DB

TEXT = "text"
_MISSING = re.compile(
    r"\(?[-+]?(nan|inf(inity)?)([-+](nan|inf|0\.?0*)[ij])?\)?|n/?a|null|none|-*|#n/a"
)
_IN_DECIBELS = re.compile(r"\s*(db[mw]?|dbfs)$")
_UNIT = re.compile(r" [(\[][^\d]*[)\]]$")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_DATE_OR_ADDRESS = re.compile(r"\d[-/:]\d.*[-/:]|\d:\d|\d\.\d+\.\d|^0x|^\w\w(:\w\w){5}")
# So many names that differ only in their numbers are a family, as sc0, sc1, ... are.
_LEAST_FAMILY = 4
_CHANNEL_ROLES = (names.VALUE, names.REAL, names.IMAGINARY, names.PHASE)
# A channel can rise for some snapshots, but not in equal steps, nor for long while others do not.
_LEAST_TO_COUNT, _LEAST_TO_RISE, _MOSTLY = 5, 30, 0.8
# Nor does it rise to so many times the largest value of all other subcarriers.
_OFF_SCALE = 10


@dataclass
class Column:
    """`numbers` has NaN for a missing value, and for text. `fault` is its first slip, if any."""

    label: str
    name: str
    cells: list[str]
    numbers: NDArray[Any]
    in_db: NDArray[np.bool_]
    fault: str | None
    is_text: bool
    role: str = names.VALUE

    def checked(self) -> NDArray[Any]:
        if self.fault:
            raise ValueError(self.fault)
        return self.numbers


def read_columns(table: Cells) -> list[Column]:
    """Each column, with its role."""
    columns = [_parse(table, index) for index in range(len(table.names))]
    stems = [_NUMBER.sub("#", _UNIT.sub("", column.name)) for column in columns]
    sizes = Counter(stem for stem in stems if "#" in stem)
    largest = max(sizes.values(), default=0)
    has_family = largest >= _LEAST_FAMILY
    is_transposed = has_family and names.role_of(sizes.most_common(1)[0][0]) == names.TIME
    loose = []
    for column, stem in zip(columns, stems, strict=True):
        column.role = names.role_of(column.name)
        if has_family and 2 * sizes[stem] >= largest:
            if sizes[stem] == largest and column.role not in (*_CHANNEL_ROLES, names.RSSI):
                column.role = names.VALUE
        elif has_family and stem in ("n", "k") and (np.diff(column.numbers) == 1).all():
            column.role = column.role if is_transposed else names.COUNTER
        elif column.role in _CHANNEL_ROLES and column.is_text:
            if column.name in ("data", "csi", "csi_data"):
                raise ValueError(f"its column {column.label} holds neither numbers nor lists")
            column.role = TEXT
        elif column.role in _CHANNEL_ROLES:
            loose.append(column)
    if has_family and len(loose) < largest:
        for column in loose:
            column.role = names.OTHER
    if table.first and columns[0].role == names.VALUE:
        columns[0].role = names.OTHER
    values = [column for column in columns if column.role == names.VALUE]
    if not has_family:
        for index in find_clocks([column.numbers for column in values]):
            values[index].role = names.OTHER
    return columns


def find_clocks(columns: Sequence[NDArray[Any]]) -> list[int]:
    """Which columns hold times or counters, by their values alone."""
    rising = [index for index, column in enumerate(columns) if _rises(column)]
    if not rising or 2 * len(rising) >= len(columns):
        return []
    others = np.abs([column for index, column in enumerate(columns) if index not in rising])
    largest = others.max(where=np.isfinite(others), initial=0)
    is_long = len(columns[0]) >= _LEAST_TO_RISE and len(rising) <= 2
    return [
        index
        for index in rising
        if _is_even(columns[index].real.astype(float))
        or columns[index].real.max() > _OFF_SCALE * largest
        or (is_long and index in (0, 1, len(columns) - 1))
    ]


def _parse(table: Cells, index: int) -> Column:
    name = names.plain(table.names[index])
    cells = [row[index] for _, row in table.rows]
    numbers: list[float | complex] = [np.nan] * len(cells)
    in_db = np.full(len(cells), names.kind_of(name) == DB)
    faults, missing = [], 0
    for row, cell in enumerate(cells):
        try:
            if not table.has_decimal_commas:
                numbers[row] = float(cell)
                continue
        except ValueError:
            pass
        bare = _IN_DECIBELS.sub("", cell.lower())
        in_db[row] |= len(bare) < len(cell)
        if _MISSING.fullmatch(bare):
            missing += 1
            continue
        try:
            numbers[row] = table.number(cell[: len(bare)], "ratio")
        except ValueError as error:
            faults.append((row, f"line {table.rows[row][0]}, column {index + 1}: {error}"))
    # A column of numbers that cannot be read, such as ambiguous ones, must be reported.
    words = sum(_is_text(cells[row]) for row, _ in faults)
    is_text = 2 * words > len(cells) - missing
    label = table.names[index] or f"column {index + 1}"
    fault = faults[0][1] if faults else None
    return Column(label, name, cells, np.array(numbers), in_db, fault, is_text)


def _is_text(cell: str) -> bool:
    return bool(re.match(r"[^\W\d]", cell) or _DATE_OR_ADDRESS.search(cell))


def _rises(numbers: NDArray[Any]) -> bool:
    """Whether it never falls, except as a counter does when it wraps."""
    if len(numbers) < _LEAST_TO_COUNT or not np.isfinite(numbers).all() or numbers.imag.any():
        return False
    numbers = numbers.real.astype(float)
    steps = np.diff(numbers)
    falls = steps[steps < 0]
    wraps = (falls < -_MOSTLY * np.ptp(numbers)).all() and len(falls) <= (1 - _MOSTLY) * len(steps)
    return bool(wraps and (steps > 0).sum() > max(1, 4 * len(falls)))


def _is_even(numbers: NDArray[Any]) -> bool:
    steps = np.diff(numbers)
    step = np.median(steps)
    return bool(step > 0 and np.isclose(steps, step, rtol=1e-3, atol=0).mean() >= _MOSTLY)
