# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the trace among the arrays of a NumPy, MATLAB or HDF5 file."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compound import as_complex
from ..containers import Container, pick
from ..limits import check_together
from . import names
from .axes import labelled_axes
from .flags import without_invalid
from .gain_control import total_rssi
from .named_columns import from_columns
from .paths import group_of, is_matrix, leaf_of, path_of, texts_about
from .placing import place_rows
from .roles import give_roles, stray_columns
from .source import Source, counted
from .stored_tables import stored_columns
from .strays import count_heading_rows
from .titles import believe

_CHANNEL_NAMES = ("csi", "h", "cfr", "trace")
_COMPANIONS = (names.RSSI, names.FLAG, names.TIME, names.COUNTER)
_TITLE_KEYS = re.compile(r"title|descr|comment|note|info|readme|content|type|format|meaning")
_AXES_KEYS = re.compile(r"(^|_)(axes|axis|dims?|dimensions?|layout|order|shape)(_labels|_names)?$")


def read_named_arrays(container: Container, wanted: str | None, users: int | None) -> Source:
    """The wanted array or the only matrix, with what the file holds and says beside it."""
    shapes = container.shapes
    leaves = {key: leaf_of(key) for key in shapes}
    roles = {key: names.role_of(leaf) for key, leaf in leaves.items()}
    arrays = [key for key, shape in shapes.items() if math.prod(shape) > 1]
    if columns := stored_columns(container, [pick(shapes, wanted)] if wanted else arrays):
        give_roles(columns)
        source = from_columns(columns, users)
        _believe_groups(source, pick(shapes, wanted) if wanted else arrays[0])
        return source
    chosen = pick(shapes if wanted else _channels(shapes, leaves, roles, arrays), wanted)
    siblings = [key for key in arrays if key != chosen and group_of(key) == group_of(chosen)]
    check_together(shapes[key] for key in siblings if roles[key] in _COMPANIONS)
    values, notes, doubts = container.read(chosen), [f"the array {chosen}"] * (len(arrays) > 1), []

    if roles[chosen] in (names.PHASE, names.IMAGINARY) and not np.iscomplexobj(values):
        doubts.append(f"by its name, the array {chosen} holds no gains")
    if roles[chosen] == names.REAL and not np.iscomplexobj(values):
        partner = re.sub(r"re(al)?|^i$", "", leaves[chosen])
        for key in siblings:
            fits = roles[key] == names.IMAGINARY and shapes[key] == shapes[chosen]
            if fits and re.sub(r"im(ag(inary)?)?|^q$", "", leaves[key]) == partner:
                values = as_complex(values, container.read(key).real)
                notes.append(f"imaginary parts from {key}")
                break

    for key in (key for key in siblings if roles[key] == names.FLAG):
        if (valid := without_invalid(values, leaves[key], container.read(key))) is None:
            doubts.append(f"{key} may mark missing values, but does not fit them; it is not used")
        values = values if valid is None else valid

    texts = texts_about(chosen, container.texts(chosen))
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
    source.clocks = [_vector(container, key) for key in clocks if not is_matrix(shapes[key])]
    return source


def _vector(container: Container, key: str) -> NDArray[Any]:
    return container.read(key).real.astype(float).squeeze()


def _channels(
    shapes: Mapping[str, tuple[int, ...]],
    leaves: dict[str, str],
    roles: dict[str, str],
    arrays: list[str],
) -> list[str]:
    """The arrays that may be the trace."""
    matrices = [key for key in arrays if is_matrix(shapes[key])]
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


def _describe(source: Source, chosen: str, texts: list[tuple[str, str]]) -> None:
    """The array's name and unit say what its values are. So may its groups' names and titles."""
    units = [text for key, text in texts if key in names.UNIT_KEYS]
    described = names.plain(" ".join([leaf_of(chosen), *units]))
    source.kind, source.is_loss = names.kind_of(described), names.is_loss(described)
    _believe_groups(source, chosen)
    for key, text in texts:
        if _TITLE_KEYS.search(key):
            believe(source, text, f"its {key}")


def _believe_groups(source: Source, key: str) -> None:
    for group in reversed(path_of(key)[:-1]):
        believe(source, group, f"the name {group}")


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
