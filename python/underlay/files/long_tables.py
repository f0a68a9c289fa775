# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables whose columns `snapshot`, `user` and `subcarrier` say where each row belongs."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .tables import Table

_AXES = {
    "snapshot": ("snapshot", "slot", "time", "timestamp", "t"),
    "user": ("user", "link", "k"),
    "subcarrier": ("subcarrier", "carrier", "n"),
}
_REAL = re.compile(r"(?<![a-z])re(al)?(?![a-z])|^i$")
_IMAGINARY = re.compile(r"(?<![a-z])im(ag(inary)?)?(?![a-z])|^q$")


def arrange(table: Table) -> NDArray[Any]:
    """The array that a table stands for, with its axes in the order snapshot, user, subcarrier.

    Without index columns that is the table itself. Pairs of columns named as real and imaginary
    parts become complex values.
    """
    names = [re.sub(r"\s*[(\[].*|[ _](index|id)$", "", name) for name in table.names]
    indices: dict[str, int] = {}
    for axis, spellings in _AXES.items():
        for column, name in enumerate(names):
            if name in spellings:
                indices.setdefault(axis, column)
    rest = [column for column in range(len(names)) if column not in indices.values()]
    if not rest:
        raise ValueError("has no column of values")
    values = _join_parts(table.values[:, rest], [table.names[column] for column in rest])
    if not indices:
        return values
    keys = [np.unique(table.values[:, c].real, return_inverse=True) for c in indices.values()]
    shape = tuple(len(labels) for labels, _ in keys)
    order = np.lexsort([index for _, index in reversed(keys)])
    places = np.stack([index[order] for _, index in keys])
    if math.prod(shape) != len(values) or not np.diff(places).any(axis=0).all():
        grid = " x ".join(f"{size} {axis}s" for size, axis in zip(shape, indices, strict=True))
        raise ValueError(f"has {len(values)} rows for {grid}: some are missing or repeated")
    array = values[order].reshape(*shape, -1)
    if "subcarrier" not in indices:
        return array
    if array.shape[-1] == 1:
        return array[..., 0]
    if "user" in indices:
        raise ValueError("must have one column of values, or two named real and imag")
    return np.ascontiguousarray(array.swapaxes(-1, -2))  # a column for each user


def _join_parts(values: NDArray[Any], names: list[str]) -> NDArray[Any]:
    real = [i for i, name in enumerate(names) if _REAL.search(name)]
    imaginary = [i for i, name in enumerate(names) if _IMAGINARY.search(name)]
    if not real and not imaginary:
        return values
    if not len(real) == len(imaginary) == len(names) / 2:
        raise ValueError("its columns of real and imaginary parts do not come in pairs")
    joined: NDArray[Any] = values[:, real] + 1j * values[:, imaginary]
    return joined
