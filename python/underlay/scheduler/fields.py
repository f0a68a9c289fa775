# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the fields of a message of unknown origin. Each function raises ValueError."""

import cmath
from collections.abc import Mapping
from typing import Any

import numpy as np

MESSAGE_VERSION = 1
_LAST_SLOT = 2**60  # sums and differences of slots stay within 64 bits
_LARGEST = 1e30  # squares and sums of anything smaller stay finite

Fields = Mapping[str, Any]


def read_integer(fields: Fields, key: str, end: int) -> int:
    value = fields.get(key)
    if type(value) is not int or not 0 <= value < end:
        raise ValueError(f"'{key}' is no integer from 0 to {end - 1}")
    return value


def read_slot(fields: Fields) -> int:
    if read_integer(fields, "version", _LAST_SLOT) != MESSAGE_VERSION:
        raise ValueError(f"'version' is not {MESSAGE_VERSION}")
    return read_integer(fields, "slot", _LAST_SLOT)


def read_real(fields: Fields, key: str) -> float:
    value = fields.get(key)
    if type(value) is not float or not abs(value) < _LARGEST:
        raise ValueError(f"'{key}' is no finite number")
    return value


def read_vector(
    fields: Fields, key: str, kind: str, length: int | None, least: float = 0
) -> np.ndarray:
    """A finite vector of NumPy's `kind`, and if real then with no value under `least`."""
    value = fields.get(key)
    if not isinstance(value, np.ndarray) or value.dtype.kind != kind or value.size == 0:
        raise ValueError(f"'{key}' is missing or no vector of the right type")
    if length is not None and value.size != length:
        raise ValueError(f"'{key}' has {value.size} values, not {length}")
    if kind == "c":
        valid = cmath.isfinite(value.dot(value))
    else:
        valid = value.item(value.argmin()) >= least and value.item(value.argmax()) < _LARGEST
    if not valid:
        raise ValueError(f"'{key}' holds a value that is out of range or not finite")
    return value
