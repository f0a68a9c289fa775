# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex numbers that are stored as records of two fields, as MATLAB and h5py store them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_SPELLINGS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


def is_numeric(dtype: np.dtype[Any]) -> bool:
    """Whether `as_numbers` makes numbers of an array of this type."""
    return dtype.kind in "biufc" or bool(_parts(dtype))


def as_numbers(array: NDArray[Any]) -> NDArray[Any]:
    """Real or complex numbers, in C's order and this machine's byte order."""
    if parts := _parts(array.dtype):
        array = as_complex(*(array[field] for field in parts))
    return array.astype(array.dtype.newbyteorder("="), order="C", copy=False)


def as_complex(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[Any]:
    """Unlike `real + 1j * imaginary`, this is silent about values that are not finite."""
    joined = real.astype(np.result_type(real, imaginary, np.complex64))
    joined.imag = imaginary
    return joined


def numeric_fields(shape: tuple[int, ...], dtype: np.dtype[Any]) -> dict[str, tuple[int, ...]]:
    """The shape of each numeric field in an array of other records, such as of time and CSI."""
    fields = () if is_numeric(dtype) else dtype.names or ()
    return {name: shape + dtype[name].shape for name in fields if is_numeric(dtype[name].base)}


def _parts(dtype: np.dtype[Any]) -> list[str]:
    fields = {name.lower(): name for name in dtype.names or ()}
    if all(dtype[name].kind in "iuf" for name in fields.values()):
        for spelling in _SPELLINGS:
            if set(spelling) == set(fields):
                return [fields[part] for part in spelling]
    return []
