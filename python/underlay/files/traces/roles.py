# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the subcarriers of a table from its columns of time, counters, text and the like."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import names
from .columns import Column
from .families import LEAST_FAMILY
from .strays import find_strays

_CHANNEL_ROLES = (names.VALUE, names.REAL, names.IMAGINARY, names.PHASE)
# Names such as these are a program's, which numbers all columns alike.
_MEANINGLESS = re.compile(r"(col(umn)?|var|v|x|c|f|feature|field|data|unnamed:)?[ _]?#")


def give_roles(columns: list[Column], has_labels: bool = False) -> None:
    """By their names, or else their values. If it `has_labels`, the first column is no value."""
    stems = [column.stem for column in columns]
    sizes = Counter(stem for stem in stems if "#" in stem)
    largest = max(sizes.values(), default=0)
    has_family = largest >= LEAST_FAMILY
    is_transposed = has_family and names.role_of(sizes.most_common(1)[0][0]) == names.TIME
    has_channels = any(
        2 * size >= largest and names.role_of(stem.replace("#", "0")) in _CHANNEL_ROLES
        for stem, size in sizes.items()
    )
    loose = []
    for column, stem in zip(columns, stems, strict=True):
        column.role = _role(column)
        if has_family and 2 * sizes[stem] >= largest:
            if sizes[stem] == largest and not has_channels and column.role != names.RSSI:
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
    _follow_convention(columns)
    if has_labels and columns[0].role == names.VALUE:
        columns[0].role = names.OTHER
    values = [column for column in columns if column.role == names.VALUE]
    if len(values) > 1 and (not has_family or _MEANINGLESS.fullmatch(sizes.most_common(1)[0][0])):
        stray_columns(np.stack([column.numbers for column in values], axis=1), values)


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


def _follow_convention(columns: list[Column]) -> None:
    """The paper's user is k and its subcarrier n. Beside a `user`, they mean H[n, k] instead."""
    letters = {column.name: column for column in columns if column.name in ("k", "n")}
    roles = [column.role for column in columns if column.name not in letters]
    if (
        "k" in letters
        and letters["k"].role == names.USER
        and names.USER in roles
        and names.SUBCARRIER not in roles
    ):
        if "n" in letters and names.TIME in roles:
            return
        letters["k"].role = names.SUBCARRIER
        if "n" in letters:
            letters["n"].role = names.TIME


def _role(column: Column) -> str:
    role = names.role_of(column.name)
    is_measured = not column.is_text and (column.numbers.imag.any() or _has_fractions(column))
    if role == names.STATION:
        return names.VALUE if is_measured else names.USER if column.is_label else names.OTHER
    return role


def _has_fractions(column: Column) -> bool:
    return bool((column.numbers.real[np.isfinite(column.numbers)] % 1).any())
