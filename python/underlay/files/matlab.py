# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB files up to -v7, read by SciPy. hdf5.py reads those of -v7.3."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from .isolation import isolated
from .limits import MAX_REMARK_BYTES, check_array
from .text import as_text

_NUMERIC = ("double", "single", "int", "uint", "logical")
_MOST_TEXTS = 256  # characters or cells
_DAMAGED = "is a truncated or damaged MATLAB file"


def numeric_variables(path: Path) -> dict[str, tuple[int, ...]]:
    """The shape of each dense numeric variable, and of each such field, as in `log.csi`.

    The elements of a cell or structure array are stacked along a new first axis. Those of
    another shape than most become NaN.
    """
    return isolated(_DAMAGED, _shapes, str(path))


def read_variable(path: Path, name: str) -> NDArray[Any]:
    """One of `numeric_variables`."""
    array = isolated(_DAMAGED, _read, str(path), name)
    check_array(array.shape, array.itemsize)
    return array


def texts_beside(path: Path, name: str) -> dict[str, str]:
    """The short texts among the variables, and among the fields of the structure of `name`."""
    return isolated(_DAMAGED, _texts, str(path), name.split(".")[0])


def _texts(path: str, own: str) -> dict[str, str]:
    names = [
        name
        for name, shape, kind in scipy.io.whosmat(path, appendmat=False)
        if (kind in ("char", "cell") and math.prod(shape) <= _MOST_TEXTS and name != own)
        or (kind == "struct" and name == own)
    ]
    variables = scipy.io.loadmat(path, appendmat=False, variable_names=names) if names else {}
    found, texts = [(name, variables[name]) for name in names], {}
    while found:
        name, value = found.pop()
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size == 1:
            found += [(f"{name}.{field}", value[field].item()) for field in value.dtype.names]
        elif text := as_text(value):
            texts[name] = text[:MAX_REMARK_BYTES]
    return texts


def _shapes(path: str) -> dict[str, tuple[int, ...]]:
    shapes = {}
    for name, shape, kind in scipy.io.whosmat(path, appendmat=False):
        if kind.startswith(_NUMERIC):
            shapes[name] = shape
        elif kind in ("struct", "cell"):
            shapes |= {field: array.shape for field, array in _load(path, name).items()}
    return shapes


def _read(path: str, name: str) -> NDArray[Any]:
    return np.ascontiguousarray(_load(path, name.split(".")[0])[name])


def _load(path: str, name: str) -> dict[str, NDArray[Any]]:
    return _fields(scipy.io.loadmat(path, appendmat=False, variable_names=[name])[name], name)


def _fields(value: object, name: str) -> dict[str, NDArray[Any]]:
    if not isinstance(value, np.ndarray) or not value.size:
        return {}
    if value.dtype.kind in "biufc":
        return {name: value}
    if names := value.dtype.names:
        found = (_fields(value[field], f"{name}.{field}") for field in names)
        return {key: array for each in found for key, array in each.items()}
    if not value.dtype.hasobject:
        return {}
    elements = [_fields(element, name) for element in value.ravel(order="F")]
    if len(elements) == 1:
        return elements[0]
    stacked = {}
    for key in dict.fromkeys(key for element in elements for key in element):
        arrays = [element.get(key, np.empty(0)) for element in elements]
        shape = Counter(array.shape for array in arrays if array.size).most_common(1)[0][0]
        lost = np.full(shape, np.nan, np.float32)
        stacked[key] = np.stack([array if array.shape == shape else lost for array in arrays])
    return stacked
