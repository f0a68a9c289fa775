# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns of a table, as numbers or text."""

import itertools
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tables import Cells
from . import clocks, names
from .source import DB

_MISSING = re.compile(
    r"\(?[-+]?(nan|inf(inity)?)([-+](nan|inf|0\.?0*)[ij])?\)?|n/?a|null|none|-*|#n/a"
)
_IN_DECIBELS = re.compile(r"\s*(db[mw]?|dbfs)$")
_UNIT = re.compile(r" [(\[][^\d]*[)\]]$")
NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
_DATE_OR_ADDRESS = re.compile(r"\d[-/:]\d.*[-/:]|\d:\d|\d\.\d+\.\d|^0x|^\w\w(:\w\w){5}")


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

    @property
    def bare_name(self) -> str:
        return _UNIT.sub("", self.name)

    @property
    def stem(self) -> str:
        """The name without its unit, and with # for each number."""
        return NUMBER.sub("#", self.bare_name)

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


def clock_of(columns: list[Column]) -> Column | None:
    """The time, or else a counter."""
    return first_of(columns, names.TIME) or first_of(columns, names.COUNTER)


def column_of(label: str, numbers: NDArray[Any]) -> Column:
    """A column that a binary file holds."""
    name = names.plain(label)
    in_db = np.full(len(numbers), names.kind_of(name) == DB)
    return Column(label, name, numbers.astype(np.result_type(numbers, float)), in_db=in_db)


def parse_columns(table: Cells) -> list[Column]:
    """Each column, without its role."""
    return [_parse(table, index) for index in range(len(table.names))]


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
        bare = _IN_DECIBELS.sub("", cell.lower()) or cell.lower()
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
