# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces in tables of text: a row for each snapshot, for each packet, or for each value."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tables import Cells, split_table
from . import names
from .columns import Column, parse_columns, read_columns
from .placing import place_rows
from .source import AMPLITUDE, DB, GAIN, Source
from .strays import BODY_ROWS, MOST_HEADING_ROWS, count_heading_rows
from .titles import believe
from .values import without_loss

_SUMMARIES = ("total", "sum", "mean", "average")  # a spreadsheet's last rows


def read_table(text: str, sender: str | None) -> Source:
    """The trace in a table, with the kind of values that its header names."""
    table = split_table(text, _is_name)
    while len(table.rows) > 1 and table.rows[-1][1][0].lower() in _SUMMARIES:
        table.rows.pop()
    headings = [table.rows.pop(0)[0] for _ in range(_count_headings(table))]
    columns = read_columns(table)
    read, used = _values(columns)
    taken = {id(column) for column in used}
    aside = [column for column in columns if id(column) not in taken]
    for column in aside:
        column.role = names.OTHER if column.role == names.VALUE else column.role
    source = place_rows(read.values, aside, sender)
    source.kind, source.is_loss = read.kind, read.is_loss
    source.doubts += read.doubts
    source.doubts += [f"took line {line} as a header of numbers" for line in headings]
    believe(source, table.title, "its title")
    return source


def _count_headings(table: Cells) -> int:
    """How many of the first rows hold the subcarriers' numbers or frequencies."""
    head = table.rows[: MOST_HEADING_ROWS + BODY_ROWS]
    first = head[0][1]
    if first[0] in ("0.0", "1.0") and all(map(str.isdigit, first[1:])):
        return 0  # the way to say that 0,1,2,... is data
    if len(head) > 1 and 2 * sum(cell.lower().endswith("hz") for cell in first) > len(first):
        return 1
    columns = parse_columns(replace(table, rows=head))
    values = [column.numbers for column in columns if names.role_of(column.name) == names.VALUE]
    return count_heading_rows(np.stack(values, axis=1)) if values else 0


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
    losses = [column.label for column in plain if names.is_loss(column.name)]
    if 0 < len(losses) < len(plain):
        raise ValueError(f"has the loss {losses[0]} beside other values; keep one of them")
    values, in_db = _stack(plain), np.stack([column.in_db for column in plain], axis=1)
    if in_db.any() and in_db[np.isfinite(values)].all():
        kind = DB
    elif in_db.any():
        values[in_db] = 10 ** (values[in_db] / (20 if kind == AMPLITUDE else 10))
        kind = kind or GAIN
    source = Source(values, kind, bool(losses))
    if len(phase) == len(plain) and not np.iscomplexobj(values):
        if losses:
            values, kind = without_loss(source), source.kind
        angles = names.in_radians(_stack(phase).real, phase[0].name)
        if kind is None:
            source.doubts.append("has phases, so its other values may be amplitudes; see --values")
        elif angles is not None and (kind == DB or not (values < 0).any()):
            size = 10 ** (values / 20) if kind == DB else values ** (0.5 if kind == GAIN else 1)
            return Source(size * np.exp(1j * np.nan_to_num(angles))), plain + phase
    return source, plain


def _stack(columns: list[Column]) -> NDArray[Any]:
    return np.stack([column.checked() for column in columns], axis=1)
