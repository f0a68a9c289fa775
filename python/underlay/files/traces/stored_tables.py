# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables in binary files: vectors with the columns' names, or a matrix beside its header."""

import math
import re

from ..containers import Container
from ..limits import check_together
from . import names
from .columns import Column, column_of
from .families import LEAST_FAMILY
from .pandas_frames import frame_columns
from .paths import group_of, is_matrix, path_of, texts_about

_COLUMN_KEYS = re.compile(r"col(umn)?s?(_?names)?|headers?|names|fields|labels")


def stored_columns(container: Container, arrays: list[str]) -> list[Column]:
    """The columns that these arrays hold; none if they are no table."""
    shapes = container.shapes
    if columns := frame_columns(container, arrays):
        return columns
    matrices = [key for key in arrays if is_matrix(shapes[key])]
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
    if len(arrays) > 1 or len(shapes[key := arrays[0]]) != 2:
        return []
    texts = texts_about(key, container.texts(key))
    headers = (text.split(",") for name, text in texts if _COLUMN_KEYS.fullmatch(name))
    header = next((each for each in headers if len(each) == shapes[key][1]), None)
    return list(map(column_of, header, container.read(key).T)) if header else []
