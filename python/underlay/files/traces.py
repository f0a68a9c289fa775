# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces of channels over time."""

from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .arrays import check_values, load_array
from .errors import located
from .limits import check_dimensions


def load_trace(path: str | Path, *, users: int | None = None) -> NDArray[Any]:
    """A finite (T, K, N) trace: complex values are coefficients, and real ones gains.

    A table has a row for each snapshot, which holds the subcarriers of one user after another.
    `users` is K if the caller knows it; a table is otherwise taken as one user's.
    """
    array = load_array(path, unit="ratio")
    with located(path):
        array = check_values(array, complex_ok=True)
        if array.ndim == 2:
            if array.shape[1] % (users or 1):
                raise ValueError(f"{array.shape[1]} columns cannot be shared by {users} users")
            array = array.reshape(len(array), users or 1, -1)
        expected = f"shape {array.shape} must be (snapshots, users, subcarriers)"
        if array.ndim != 3:
            raise ValueError(expected)
        snapshots, links, subcarriers = array.shape
        if users is None and links > min(snapshots, subcarriers):
            raise ValueError(f"{expected} and looks transposed; if not, state the number of users")
        if users is not None and links != users:
            hint = "; is it transposed?" if users in array.shape else ""
            raise ValueError(f"{expected} with {users} users{hint}")
        check_dimensions(links, subcarriers)
    return array
