# SPDX-License-Identifier: GPL-3.0-or-later
"""The forms in which pandas writes a frame: its HDF5 files, and headers of several rows."""

import math
import re

from ..containers import Container
from ..limits import check_together
from . import names
from .columns import Column, column_of

_BLOCK = re.compile(r"(.*)block\d+_values")
_LEVELS = (names.USER, names.STATION, names.SUBCARRIER, names.FREQUENCY, names.BAND)
_NO_NAME = "N."  # how PyTables stores None
_MOST_LEVELS = 4


def frame_columns(container: Container, arrays: list[str]) -> list[Column]:
    """The index and the columns of the one frame among these arrays; none if there is none."""
    shapes = container.shapes
    if len(arrays) > 1 and any(re.search(r"/table/values_block_\d+$", key) for key in arrays):
        raise ValueError(
            "is in pandas' table format, whose names of columns are pickled; "
            "write it with format='fixed'"
        )
    blocks = {key: match[1] for key in arrays if (match := _BLOCK.fullmatch(key))}
    if len(set(blocks.values())) != 1:
        return []
    group, rows = next((group, shapes[key][0]) for key, group in blocks.items())
    check_together(shape for key, shape in shapes.items() if key.startswith(group))
    columns = _index(container, group, rows)
    for key in blocks:
        items = key.removesuffix("values") + "items"
        if items in shapes:
            header = [f"{item:.10g}" for item in container.read(items).ravel()]
        else:
            header = container.texts(key).get(items, "").split(",")
        if shapes[key] != (rows, len(header)):
            return []
        columns += map(column_of, header, container.read(key).T)
    return columns


def _index(container: Container, group: str, rows: int) -> list[Column]:
    """A column for each level. The first counts the rows, unless it has a name."""
    shapes, columns = container.shapes, []
    levels = [(f"{group}axis1_level{n}", f"{group}axis1_label{n}") for n in range(_MOST_LEVELS)]
    for place, (level, label) in enumerate([(f"{group}axis1",) * 2, *levels]):
        if shapes.get(label) != (rows,):
            continue
        numbers, name = container.read(label), container.texts(level).get(f"{level}/name", _NO_NAME)
        # Of a level of text, the labels' numbers are enough.
        if (
            label != level
            and level in shapes
            and 0 <= numbers.min() <= numbers.max() < math.prod(shapes[level])
        ):
            numbers = container.read(level).ravel()[numbers.astype(int)]
        columns.append(
            column_of(name if name != _NO_NAME else "index" if place < 2 else "label", numbers)
        )
    return columns


def with_one_header(text: str) -> str:
    """Joins a header that has a row for each level of the columns, such as user and subcarrier."""
    head = text.split("\n", _MOST_LEVELS + 1)[:-1]
    rows = [line.split(",") for line in head]
    count = next((at for at, row in enumerate(rows) if not _is_level(row, rows[0])), 0)
    if count < 2:
        return text
    labels = ["_".join(row[0] + row[at] for row in rows[:count]) for at in range(1, len(rows[0]))]
    if len(set(labels)) < len(labels) or 2 * len(set(rows[0][1:])) > len(labels):
        return text
    labels = [re.sub(r"^(?=[-\d])", "h_", label) for label in labels]
    has_index = not any(rows[count][1:])
    header = ",".join([rows[count][0] if has_index else "", *labels])
    # Empty lines keep the numbers of those below.
    return "\n" * (count - 1 + has_index) + header + "\n" + text.split("\n", count + has_index)[-1]


def _is_level(row: list[str], first: list[str]) -> bool:
    is_named = not row[0] or names.role_of(names.plain(row[0])) in _LEVELS
    return is_named and len(row) == len(first) > 1 and all(row[1:])
