# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the subcarriers of a table from its columns of time, counters, text and the like."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tables import Cells
from . import clocks, names
from .source import DB
from .strays import find_strays

_MISSING = re.compile(
    r"\(?[-+]?(nan|inf(inity)?)([-+](nan|inf|0\.?0*)[ij])?\)?|n/?a|null|none|-*|#n/a"
)
_IN_DECIBELS = re.compile(r"\s*(db[mw]?|dbfs)$")
_UNIT = re.compile(r" [(\[][^\d]*[)\]]$")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?")
_DATE_OR_ADDRESS = re.compile(r"\d[-/:]\d.*[-/:]|\d:\d|\d\.\d+\.\d|^0x|^\w\w(:\w\w){5}")
# So many names that differ only in their numbers are a family, as sc0, sc1, ... are.
_LEAST_FAMILY = 4
_CHANNEL_ROLES = (names.VALUE, names.REAL, names.IMAGINARY, names.PHASE)
# Names such as these are a program's, which numbers all columns alike.
_MEANINGLESS = re.compile(r"(col(umn)?|var|v|x|c|f|feature|field|data|unnamed:)?[ _]?#")


@dataclass
class Column:
    """`numbers` has NaN for a missing value, and for text. `fault` is its first slip, if any.

    A column `is_stray` if only its values show that it is no subcarrier.
    """

    label: str
    name: str
    numbers: NDArray[Any]
    cells: list[str] = field(default_factory=list)
    in_db: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    fault: str | None = None
    is_text: bool = False
    role: str = names.VALUE
    is_stray: bool = False

    def checked(self) -> NDArray[Any]:
        if self.fault:
            raise ValueError(self.fault)
        return self.numbers

    def only(self, rows: NDArray[np.bool_]) -> "Column":
        cells = list(itertools.compress(self.cells, rows))
        return replace(self, numbers=self.numbers[rows], cells=cells)

    @cached_property
    def times(self) -> NDArray[Any]:
        """The numbers, or the seconds of dates."""
        seconds = clocks.seconds(self.cells) if self.is_text else None
        return self.numbers.real.astype(float) if seconds is None else seconds

    @cached_property
    def codes(self) -> NDArray[np.intp]:
        """The rank of each row's number among all, or of its text in the order of appearance."""
        if not self.is_text:
            return np.unique(self.numbers.real, return_inverse=True)[1]
        seen: dict[str, int] = {}
        return np.array([seen.setdefault(cell, len(seen)) for cell in self.cells])

    @property
    def is_label(self) -> bool:
        """Whether it has several values, which come again and again."""
        is_complete = self.is_text or np.isfinite(self.numbers).all()
        return bool(is_complete and 1 <= self.codes.max() < len(self.codes) / 2)


def first_of(columns: list[Column], role: str) -> Column | None:
    return next((column for column in columns if column.role == role), None)


def stray_columns(matrix: NDArray[Any], columns: list[Column] | None = None) -> dict[int, Column]:
    """The columns of a matrix that are no subcarriers. The finest clock among them is the time."""
    found = find_strays(matrix)
    strays = {
        index: columns[index] if columns else Column(f"column {index + 1}", "", matrix[:, index])
        for index in np.flatnonzero(found.columns).tolist()
    }
    for column in strays.values():
        column.role, column.is_stray = names.OTHER, True
    if rising := [column for index, column in strays.items() if found.clocks[index]]:
        max(rising, key=lambda column: column.codes.max()).role = names.TIME
    return strays


def read_columns(table: Cells) -> list[Column]:
    """Each column, with its role."""
    columns = parse_columns(table)
    stems = [_NUMBER.sub("#", _UNIT.sub("", column.name)) for column in columns]
    sizes = Counter(stem for stem in stems if "#" in stem)
    largest = max(sizes.values(), default=0)
    has_family = largest >= _LEAST_FAMILY
    is_transposed = has_family and names.role_of(sizes.most_common(1)[0][0]) == names.TIME
    loose = []
    for column, stem in zip(columns, stems, strict=True):
        column.role = _role(column)
        if has_family and 2 * sizes[stem] >= largest:
            if sizes[stem] == largest and column.role not in (*_CHANNEL_ROLES, names.RSSI):
                column.role = names.VALUE
        elif has_family and stem in ("n", "k") and (np.diff(column.numbers) == 1).all():
            column.role = column.role if is_transposed else names.COUNTER
        elif column.role in _CHANNEL_ROLES and column.is_text:
            if column.name in ("data", "csi", "csi_data"):
                raise ValueError(f"its column {column.label} holds neither numbers nor lists")
            column.role = names.TEXT
        elif column.role in _CHANNEL_ROLES:
            loose.append(column)
    if has_family and len(loose) < largest:
        for column in loose:
            column.role = names.OTHER
    if table.first and columns[0].role == names.VALUE:
        columns[0].role = names.OTHER
    values = [column for column in columns if column.role == names.VALUE]
    if len(values) > 1 and (not has_family or _MEANINGLESS.fullmatch(sizes.most_common(1)[0][0])):
        stray_columns(np.stack([column.numbers for column in values], axis=1), values)
    return columns


def parse_columns(table: Cells) -> list[Column]:
    """Each column, without its role."""
    return [_parse(table, index) for index in range(len(table.names))]


def _role(column: Column) -> str:
    role = names.role_of(column.name)
    is_measured = not column.is_text and (column.numbers.imag.any() or _has_fractions(column))
    if role == names.STATION:
        return names.VALUE if is_measured else names.USER if column.is_label else names.OTHER
    return role


def _has_fractions(column: Column) -> bool:
    return bool((column.numbers.real[np.isfinite(column.numbers)] % 1).any())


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
    return Column(label, name, np.array(numbers), cells, in_db, fault, is_text)


def _is_text(cell: str) -> bool:
    return bool(re.match(r"[^\W\d]", cell) or _DATE_OR_ADDRESS.search(cell))
