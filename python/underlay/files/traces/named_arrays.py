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
from .columns import stray_columns
from .placing import place_rows
from .source import Source, counted
from .strays import count_heading_rows
from .titles import believe

_CHANNEL_NAMES = ("csi", "h", "cfr", "trace")
# An array of such a name goes by that of its group.
_NAMELESS = re.compile(r"data|values?|array|matrix|table|block0_values")
_UNIT_KEYS = ("unit", "units", "quantity", "kind", "values", "long_name", "standard_name")
_TITLE_KEYS = re.compile(r"title|descr|comment|note|info|readme|content|type|format|meaning")
_AXES_KEYS = re.compile(r"(^|_)(axes|axis|dims?|dimensions?|layout|order|shape)(_labels|_names)?$")


def read_named_arrays(container: Container, wanted: str | None) -> Source:
    """The wanted array or the only matrix, with what the file holds and says beside it."""
    shapes = container.shapes
    leaves = {key: _leaf(key) for key in shapes}
    roles = {key: names.role_of(leaf) for key, leaf in leaves.items()}
    arrays = [key for key, shape in shapes.items() if math.prod(shape) > 1]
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
    source.rssi = names.total_rssi(fields)
    clocks = [key for key in siblings if roles[key] in (names.TIME, names.COUNTER)]
    source.clocks = [_vector(container, key) for key in clocks if not _is_matrix(shapes[key])]
    return source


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
    beside = (names.RSSI, names.PHASE, names.IMAGINARY, names.TIME, names.COUNTER, names.FREQUENCY)
    channels = [key for key in matrices if roles[key] not in beside and leaves[key] != "perm"]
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
    units = [text for key, text in texts if key in _UNIT_KEYS]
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
