# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of numbers in text, as NumPy, pandas, MATLAB and spreadsheets write them."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import quote
from .quantities import Kind, parse_complex

_Row = tuple[int, list[str]]  # the number of its line, and its cells
_NUMBER_START = re.compile(r"\(?[-+\u2212]? ?([.,]?\d|nan\b|inf\b)", re.IGNORECASE)
_DECIBELS = re.compile(r"(?<![a-z])dB[mW]?(?![a-z])", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|-?|[munkMG]?(s|Hz|W)|dB[mW]?|linear|index|units?", re.IGNORECASE)
_COMMENT = re.compile(r"%|```|#(?![A-Z/0]+[!?]|N/[AV]|##+[,;\t])")  # not a spreadsheet's #DIV/0!
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# In a log of so many columns and rows, the caller can tell a header of numbers from data.
_WIDE = 5


@dataclass(frozen=True)
class Table:
    """The values, and the name of each column in lower case ('' where there is none)."""

    values: NDArray[Any]
    names: list[str]


@dataclass(frozen=True)
class Cells:
    """A table as text: rows of one width, a name for each column, and the lines above the header.

    `first` is the first column that holds no labels.
    """

    rows: list[_Row]
    names: list[str]
    first: int
    title: str
    has_decimal_commas: bool

    def number(self, cell: str, unit: Kind, suffix: str = "") -> float | complex:
        """The value of a cell, whose unit is `suffix` unless it has its own."""
        if not cell:
            raise ValueError("is empty")
        if self.has_decimal_commas and _THOUSANDS.fullmatch(cell):
            if "." in cell:
                raise ValueError(f"{quote(cell)} is ambiguous among decimal commas")
            cell = cell.replace(",", ".")
        return parse_complex(cell + suffix if cell[-1].isdigit() else cell, unit)


def parse_table(text: str, unit: Kind = "number") -> Table:
    """Read the numbers under any title and header, and beside any column of labels."""
    table = split_table(text)
    names = table.names[table.first :]
    units = [f" {match[0]}" if (match := _DECIBELS.search(name)) else "" for name in names]
    values = [_parse_row(table, line, cells, units, unit) for line, cells in table.rows]
    return Table(np.array(values), [name.lower() for name in names])


def split_table(text: str, is_name: Callable[[str], bool] | None = None) -> Cells:
    """Find the header and the rows.

    With `is_name` the table is a log: any cell may be empty, and a row with such a name above a
    number is a header even if its other names are numbers.
    """
    rows, delimiter, comment = _split(text)
    lines = text.split("\n")
    width = len(rows[-1][1])
    if is_name:
        width = Counter(len(cells) for _, cells in reversed(rows[1:] or rows)).most_common(1)[0][0]
    following = [cells for _, cells in rows[1:]] + [[]]
    begins = (
        _begins_data(row[1], below, width, is_name)
        for row, below in zip(rows, following, strict=True)
    )
    start = next((i for i, is_data in enumerate(begins) if is_data), None)
    if start is None:
        raise ValueError("holds no rows of numbers")
    header_line = rows[start - 1][0] if start else rows[0][0] - 1
    above, rows = [cells for _, cells in rows[:start]], rows[start:]
    heading = lines[: rows[0][0] - 1]
    if is_name:
        named = len(above[-1] if above else comment)
        rows = _padded([row for row in rows if row[1] not in above[-1:]], lines, delimiter, named)
    width = len(rows[0][1])
    for line, cells in rows:
        if len(cells) != width:
            cut = "; is the file truncated?" if line == rows[-1][0] and len(cells) < width else ""
            raise ValueError(
                f"line {line} has {len(cells)} values, but line {rows[0][0]} has {width}{cut}"
            )
    header = _header(above) if above else comment if len(comment) == width else []
    if len(header) > width and lines[rows[0][0] - 1].count(delimiter) >= len(header) - 1:
        raise ValueError(f"the column {quote(header[width])} has no values")
    if len(header) == width - 1 and _counts([cells[0] for _, cells in rows]):
        header = ["", *header]  # R and pandas may leave out the cell above their index
    if len(header) != width:
        header = []
        if not is_name or width < _WIDE or len(rows) < _WIDE:
            _refuse_numbered_header(rows)
    # A comment of as many words as there are columns may be either.
    is_header = header and (above or delimiter != " ")
    title = "\n".join(
        line for at, line in enumerate(heading, 1) if at != header_line or not is_header
    )
    first = int(width > 1 and _has_labels(header, rows))
    return Cells(rows, header or [""] * width, first, title, _has_decimal_commas(rows, delimiter))


def _begins_data(
    cells: list[str], below: list[str], width: int, is_name: Callable[[str], bool] | None
) -> bool:
    if is_name is None or len(cells) < 3:
        return _is_data(cells, width)
    numbers, next_numbers = ([c for c in row if _NUMBER_START.match(c)] for row in (cells, below))
    pairs = zip(cells, below, strict=False)
    if any(is_name(cell) and _NUMBER_START.match(under) for cell, under in pairs):
        return False
    if len(numbers) < len(cells) and _are_indices(numbers) and not _are_indices(next_numbers):
        return False
    return _is_data(cells, len(cells) if 2 * len(numbers) > len(cells) else width)


def _are_indices(cells: list[str]) -> bool:
    """Whether they rise in the small whole steps of subcarriers' numbers."""
    if len(cells) < 4 or not all(re.fullmatch(r"-?\d{1,5}", cell) for cell in cells):
        return False
    return all(0 < int(b) - int(a) <= 4 for a, b in itertools.pairwise(cells))


def _padded(rows: list[_Row], lines: list[str], delimiter: str, named: int) -> list[_Row]:
    """With the empty cells at the end of each line, as far as any column has a name or a value."""
    if delimiter == " ":
        return rows
    width = max(len(cells) for _, cells in rows)
    if named > width and all(lines[line - 1].count(delimiter) + 1 >= named for line, _ in rows):
        width = named
    return [
        (line, cells + [""] * (min(width, lines[line - 1].count(delimiter) + 1) - len(cells)))
        for line, cells in rows
    ]


def _split(text: str) -> tuple[list[_Row], str, list[str]]:
    """The rows, their delimiter, and the cells of the comment above them: NumPy's header."""
    every = [line.strip(" ") for line in text.split("\n")]
    lines = [(i, line) for i, line in enumerate(every, 1) if line.strip(",;|\t\"' ")]
    lines = [(i, line) for i, line in lines if not _COMMENT.match(line)]
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1]) if lines else None
    lines = lines[bool(declared) :]
    if not lines:
        raise ValueError("is empty")
    delimiter = declared[1] if declared else _delimiter(lines[-1][1])
    rows = [(i, cells) for i, line in lines if (cells := _cells(line, delimiter))]
    if not rows:
        raise ValueError("is empty")
    margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows)
    comment = every[rows[0][0] - 2].lstrip("#% ") if rows[0][0] > 1 else ""
    return [(i, cells[margin:]) for i, cells in rows], delimiter, _cells(comment, delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = re.sub(r" ([+-]) ", r"\1", " ".join(line.split())).split()
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"{quote(line)}: {error}") from None
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(above: list[list[str]]) -> list[str]:
    """The last row above the data, joined to the one before if it holds only units."""
    if len(above) > 1 and len(above[-2]) >= len(above[-1]) and all(map(_UNIT.fullmatch, above[-1])):
        pairs = itertools.zip_longest(above[-2], above[-1], fillvalue="")
        return [f"{name} ({unit})" if name else "" for name, unit in pairs]
    return above[-1]


def _delimiter(line: str) -> str:
    bare = re.sub(r'"[^"]*"', "0", line).strip()
    if re.search(r",\t", bare):
        return ","
    for delimiter in ";\t|":
        if delimiter in bare:
            return delimiter
    words = bare.split()
    if len(words) > 1 and all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", w) for w in words):
        return " "
    return "," if "," in bare or re.fullmatch(r"\S+ +[^-+.\d\s(]\S*", bare) else " "


def _is_data(cells: list[str], width: int) -> bool:
    """A row with a slip in it is data, so that it is reported and not skipped as a title."""
    numeric = [bool(_NUMBER_START.match(cell)) for cell in cells]
    if len(cells) == 1 and width > 1 and re.search(r"[^\W\d_]{3}|\d[-/:]\d", cells[0]):
        return False  # a title that begins with a date or a year
    if all(numeric):
        return True
    if len(cells) != width or not any(numeric):
        return False
    names = cells[numeric.index(True) :]
    return not (_counts(names) and (not cells[0] or (len(names) > 1 and cells[0].isalpha())))


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _refuse_numbered_header(rows: list[_Row]) -> None:
    line, cells = rows[0]
    suspicious = _counts(cells) and len(cells) >= (3 if cells[0] == "0" else 6)
    if suspicious and len(rows) > 1 and not all(cell.isdigit() for cell in rows[1][1]):
        raise ValueError(
            f"line {line} ({', '.join(cells[:3])}, ...) may be a header or data: "
            f"delete it, or write its first value as {cells[0]}.0"
        )


def _has_labels(header: list[str], rows: list[_Row]) -> bool:
    if header and not header[0]:
        return True
    labelled = all(cells[0] and not _NUMBER_START.match(cells[0]) for _, cells in rows)
    return labelled and (len(rows) > 1 or bool(header))


def _has_decimal_commas(rows: list[_Row], delimiter: str) -> bool:
    """Whether the table as a whole shows that `1,234` is a little more than one."""
    with_comma = [cell for _, cells in rows for cell in cells if "," in cell]
    if not with_comma:
        return False
    if any(re.search(r",\d{3}[,.]", cell) for cell in with_comma):
        return False
    return delimiter == ";" or not all(_THOUSANDS.fullmatch(cell) for cell in with_comma)


def _parse_row(
    table: Cells, line: int, cells: list[str], units: list[str], unit: Kind
) -> list[float | complex]:
    values = []
    pairs = zip(cells[table.first :], units, strict=True)
    for column, (cell, suffix) in enumerate(pairs, table.first + 1):
        try:
            values.append(table.number(cell, unit, suffix))
        except ValueError as error:
            raise ValueError(f"line {line}, column {column}: {error}") from None
    return values
