# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces in tables of text: a row for each snapshot, for each packet, or for each value."""

import re
from dataclasses import replace

import numpy as np

from ..tables import Cells, split_table
from . import names
from .columns import parse_columns
from .named_columns import from_columns
from .pandas_frames import with_one_header
from .roles import give_roles
from .source import Source
from .strays import BODY_ROWS, MOST_HEADING_ROWS, count_heading_rows
from .titles import believe

_SUMMARIES = ("total", "sum", "mean", "average")  # a spreadsheet's last rows


def read_table(text: str, sender: str | None, users: int | None) -> Source:
    """The trace in a table, with the kind of values that its header names."""
    table = split_table(with_one_header(text), _is_name)
    while len(table.rows) > 1 and table.rows[-1][1][0].lower() in _SUMMARIES:
        table.rows.pop()
    headings = [table.rows.pop(0)[0] for _ in range(_count_headings(table))]
    columns = parse_columns(table)
    give_roles(columns, bool(table.first))
    source = from_columns(columns, users, sender)
    source.doubts += [f"took line {line} as a header of numbers" for line in headings]
    believe(source, table.title, "its title")
    corner, *others = columns
    if others and all(each.stem == "#" for each in others) and (np.diff(corner.codes) == 1).all():
        believe(source, corner.label, "its first cell")  # it stands above the rows' numbers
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
