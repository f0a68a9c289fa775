# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the trace among the arrays of a NumPy, MATLAB or HDF5 file."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..containers import Container, pick
from . import names
from .axes import labelled_axes
from .columns import Column, column_of
from .families import LEAST_FAMILY
from .flags import without_invalid
from .gain_control import total_rssi
from .named_columns import from_columns
from .placing import place_rows
from .roles import give_roles, stray_columns
from .source import Source, counted
from .strays import count_heading_rows
from .titles import believe

_CHANNEL_NAMES = ("csi", "h", "cfr", "trace")
# An array of such a name goes by that of its group.
_NAMELESS = re.compile(r"data|values?|array|matrix|table")
_TITLE_KEYS = re.compile(r"title|descr|comment|note|info|readme|content|type|format|meaning")
_COLUMN_KEYS = re.compile(r"col(umn)?s?(_?names)?|headers?|names|fields|labels")
_PANDAS_BLOCK = re.compile(r"(.*block\d+)_values")
_AXES_KEYS = re.compile(r"(^|_)(axes|axis|dims?|dimensions?|layout|order|shape)(_labels|_names)?$")


def read_named_arrays(container: Container, wanted: str | None, users: int | None) -> Source:
    """The wanted array or the only matrix, with what the file holds and says beside it."""
    shapes = container.shapes
    leaves = {key: _leaf(key) for key in shapes}
    roles = {key: names.role_of(leaf) for key, leaf in leaves.items()}
    arrays = [key for key, shape in shapes.items() if math.prod(shape) > 1]
    if columns := _columns(container, [pick(shapes, wanted)] if wanted else arrays):
        give_roles(columns)
        return from_columns(columns, users)
    chosen = pick(shapes if wanted else _channels(shapes, leaves, roles, arrays), wanted)
    siblings = [key for key in arrays if key != chosen and _group(key) == _group(chosen)]
    values, notes, doubts = container.read(chosen), [f"the array {chosen}"] * (len(arrays) > 1), []

    if roles[chosen] in (names.PHASE, names.IMAGINARY) and not np.iscomplexobj(values):
        doubts.append(f"by its name, the array {chosen} holds no gains")
    if roles[chosen] == names.REAL and not np.iscomplexobj(values):
        partner = re.sub(r"re(al)?|^i$", "", leaves[chosen])
        for key in siblings:
            fits = roles[key] == names.IMAGINARY and shapes[key] == shapes[chosen]
            if fits and re.sub(r"im(ag(inary)?)?|^q$", "", leaves[key]) == partner:
                values = values + 1j * container.read(key)
                notes.append(f"imaginary parts from {key}")
                break

    for key in (key for key in siblings if roles[key] == names.FLAG):
        if (valid := without_invalid(values, leaves[key], container.read(key))) is None:
            doubts.append(f"{key} may mark missing values, but does not fit them; it is not used")
        values = values if valid is None else valid

    texts = _texts_about(chosen, container.texts(chosen))
    labels = (labelled_axes(text, values.shape) for key, text in texts if _AXES_KEYS.search(key))
    axes = next(filter(None, labels), None)
    source = (
        _without_margins(values) if values.ndim == 2 and not axes else Source(values, axes=axes)
    )
    source.notes[:0], source.doubts[:0] = notes, doubts
    _describe(source, chosen, texts)
    levels = [key for key in siblings if roles[key] == names.RSSI or leaves[key] == "agc"]
    fields = {leaves[key]: _vector(container, key) for key in levels}
    if len({field.shape for field in fields.values()}) > 1:
        fields = {name: field for name, field in fields.items() if name == "rssi"}
    source.rssi = total_rssi(fields, source.doubts)
    clocks = [key for key in siblings if roles[key] in (names.TIME, names.COUNTER)]
    source.clocks = [_vector(container, key) for key in clocks if not _is_matrix(shapes[key])]
    return source


def _columns(container: Container, arrays: list[str]) -> list[Column]:
    """Those of a table that is stored as vectors, or as a matrix and its header; or none."""
    shapes = container.shapes
    blocks = [key for key in arrays if _PANDAS_BLOCK.fullmatch(key)]
    matrices = blocks or [key for key in arrays if _is_matrix(shapes[key])]
    if len({tuple(_group(key)) for key in matrices or arrays}) != 1:
        return []
    if not matrices:
        labels = [re.split(r"[/.]", key)[-1] for key in arrays]
        is_table = any(names.role_of(names.plain(label)) != names.VALUE for label in labels)
        is_table |= len(labels) >= LEAST_FAMILY
        if not is_table or len({math.prod(shapes[key]) for key in arrays}) > 1 or len(labels) < 2:
            return []
        vectors = (container.read(key).ravel() for key in arrays)
        return list(map(column_of, labels, vectors))
    if not blocks and (len(arrays) > 1 or len(shapes[arrays[0]]) != 2):
        return []
    columns: list[Column] = []
    for key in matrices:
        own = re.sub(r".*/|_values$", "", key) + "_items"
        texts = _texts_about(key, container.texts(key))
        headers = [
            text.split(",") for name, text in texts if name == own or _COLUMN_KEYS.fullmatch(name)
        ]
        if not (header := next((each for each in headers if len(each) == shapes[key][-1]), None)):
            return []
        columns += map(column_of, header, container.read(key).reshape(-1, len(header)).T)
    return columns if len({len(column.numbers) for column in columns}) == 1 else []


def _parts(key: str) -> list[str]:
    parts = re.split(r"[/.]", key)
    return parts[:-1] if len(parts) > 1 and _NAMELESS.fullmatch(parts[-1].lower()) else parts


def _leaf(key: str) -> str:
    parts, own = _parts(key), names.plain(re.split(r"[/.]", key)[-1])
    role = names.role_of(leaf := names.plain(parts[-1]))
    return own if role in (names.TIME, names.COUNTER) else leaf


def _group(key: str) -> list[str]:
    parts = re.split(r"[/.]", key)
    is_part = names.role_of(_leaf(key)) in (names.REAL, names.IMAGINARY)
    return _parts(key)[:-1] if is_part else parts[:-1]


def _is_matrix(shape: tuple[int, ...]) -> bool:
    return sum(size > 1 for size in shape) > 1


def _vector(container: Container, key: str) -> NDArray[Any]:
    return container.read(key).real.astype(float).squeeze()


def _channels(
    shapes: Mapping[str, tuple[int, ...]],
    leaves: dict[str, str],
    roles: dict[str, str],
    arrays: list[str],
) -> list[str]:
    """The arrays that may be the trace."""
    matrices = [key for key in arrays if _is_matrix(shapes[key])]
    beside = (names.PHASE, names.IMAGINARY, names.TIME, names.COUNTER, names.FREQUENCY, names.FLAG)
    channels = [key for key in matrices if roles[key] not in beside and leaves[key] != "perm"]
    # A matrix of received power is the trace only if there is no other.
    channels = [key for key in channels if roles[key] != names.RSSI] or [
        key for key in channels if "rss" not in leaves[key]
    ]
    if len(arrays) > 1 and matrices and not channels:
        raise ValueError(
            f"by their names, {', '.join(matrices)} hold no channels; pick one, as in FILE:NAME"
        )
    # Labels and positions have other shapes; a second channel would have the same.
    known = [key for key in channels if leaves[key] in _CHANNEL_NAMES]
    if len(known) == 1 and [shapes[key] for key in channels].count(shapes[known[0]]) == 1:
        return known
    return channels or arrays or list(shapes)


def _texts_about(chosen: str, texts: Mapping[str, str]) -> list[tuple[str, str]]:
    """The name and text of each that is the array's own or its groups', the nearest first."""
    path = re.split(r"[/.]", chosen)
    found = [(re.split(r"[/.]", key), text) for key, text in texts.items()]
    return [
        (names.plain(parts[-1]).removeprefix(names.plain(path[-1]) + "_"), text)
        for parts, text in sorted(found, key=lambda each: -len(each[0]))
        if parts[:-1] == path[: len(parts) - 1]
    ]


def _describe(source: Source, chosen: str, texts: list[tuple[str, str]]) -> None:
    """The array's name and unit say what its values are. So may its groups' names and titles."""
    units = [text for key, text in texts if key in names.UNIT_KEYS]
    described = names.plain(" ".join([_leaf(chosen), *units]))
    source.kind, source.is_loss = names.kind_of(described), names.is_loss(described)
    for group in reversed(re.split(r"[/.]", chosen)[:-1]):
        believe(source, group, f"the name {group}")
    for key, text in texts:
        if _TITLE_KEYS.search(key):
            believe(source, text, f"its {key}")


def _without_margins(matrix: NDArray[Any]) -> Source:
    """A matrix may hold a whole table: a header of numbers, and columns of time or users."""
    headings = count_heading_rows(matrix)
    matrix = matrix[headings:]
    if strays := stray_columns(matrix):
        source = place_rows(np.delete(matrix, list(strays), axis=1), list(strays.values()))
    else:
        source = Source(matrix)
    if headings:
        source.doubts.append(f"took its first {counted(headings, 'row')} as a header of numbers")
    return source
