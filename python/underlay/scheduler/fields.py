# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the fields of a message of unknown origin. Each function raises ValueError."""

from typing import Any

import numpy as np

from .. import _messages

MESSAGE_VERSION = 1
_LAST_SLOT = 2**60  # sums and differences of slots stay within 64 bits
_LARGEST = 1e30  # squares and sums of anything smaller stay finite

Fields = dict[str, Any]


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
    return _messages.read_vector(fields, key, kind, length, least, _LARGEST)
