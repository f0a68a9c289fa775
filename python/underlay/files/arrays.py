# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays from NumPy, MATLAB, HDF5 and CSV files. Nothing is unpickled."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .containers import open_container, pick, split_name
from .errors import located
from .limits import MAX_TABLE_BYTES, read_bytes
from .long_tables import arrange
from .quantities import Kind
from .tables import parse_table
from .text import decode


def load_array(path: str | Path, *, unit: Kind = "number") -> NDArray[Any]:
    """The array in a file. `FILE:NAME` picks one of several.

    `unit` is the kind of quantity that the cells of a text table may be written as.
    """
    file, name = split_name(path)
    with located(path):
        container = open_container(file)
        if container is None:
            return arrange(parse_table(decode(read_bytes(file, MAX_TABLE_BYTES)), unit))
        arrays = [key for key, shape in container.shapes.items() if math.prod(shape) > 1]
        return container.read(pick(container.shapes if name or not arrays else arrays, name))


def check_values(
    array: NDArray[Any], *, complex_ok: bool = False, negative_ok: bool = False
) -> NDArray[Any]:
    """The array as real or complex floats, once it is known to be finite and not negative."""
    if array.size == 0:
        raise ValueError("holds no values")
    if array.dtype.kind != "c":
        array = array.astype(float, copy=False)
    _refuse(array, ~np.isfinite(array), "must be finite")
    if array.dtype.kind == "c":
        if complex_ok:
            return array.astype(complex) if array.itemsize > 16 else array
        _refuse(array, array.imag != 0, "must be real")
        array = array.real.astype(float)
    if not negative_ok:
        _refuse(array, array < 0, "must not be negative (values are linear, not dB)")
    return array


def _refuse(array: NDArray[Any], wrong: NDArray[np.bool_], rule: str) -> None:
    if wrong.any():
        index = np.unravel_index(np.argmax(wrong), array.shape)
        value = "NaN" if np.isnan(array[index]) else f"{array[index]:g}"
        place = f" at {[int(i) for i in index]}" if index else ""
        raise ValueError(f"{rule}, but is {value}{place}")
