# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables in binary files: vectors with the columns' names, or a matrix beside its header."""

import math
import re

from ..containers import Container
from ..limits import check_together
from . import names
from .columns import Column, column_of
from .families import LEAST_FAMILY
from .paths import group_of, is_matrix, path_of, texts_about

_COLUMN_KEYS = re.compile(r"col(umn)?s?(_?names)?|headers?|names|fields|labels")
_PANDAS_BLOCK = re.compile(r"(.*block\d+)_values")


def stored_columns(container: Container, arrays: list[str]) -> list[Column]:
    """The columns that these arrays hold; none if they are no table."""
    shapes = container.shapes
    blocks = [key for key in arrays if _PANDAS_BLOCK.fullmatch(key)]
    matrices = blocks or [key for key in arrays if is_matrix(shapes[key])]
    if len({tuple(group_of(key)) for key in matrices or arrays}) != 1:
        return []
    if not matrices:
        labels = [path_of(key)[-1] for key in arrays]
        is_table = any(names.role_of(names.plain(label)) != names.VALUE for label in labels)
        is_table |= len(labels) >= LEAST_FAMILY
        if not is_table or len({math.prod(shapes[key]) for key in arrays}) > 1 or len(labels) < 2:
            return []
        check_together(shapes[key] for key in arrays)
        vectors = (container.read(key).ravel() for key in arrays)
        return list(map(column_of, labels, vectors))
    if not blocks and (len(arrays) > 1 or len(shapes[arrays[0]]) != 2):
        return []
    check_together(shapes[key] for key in matrices)
    columns: list[Column] = []
    for key in matrices:
        own = re.sub(r".*/|_values$", "", key) + "_items"
        texts = texts_about(key, container.texts(key))
        headers = [
            text.split(",") for name, text in texts if name == own or _COLUMN_KEYS.fullmatch(name)
        ]
        if not (header := next((each for each in headers if len(each) == shapes[key][-1]), None)):
            return []
        columns += map(column_of, header, container.read(key).reshape(-1, len(header)).T)
    return columns if len({len(column.numbers) for column in columns}) == 1 else []
