# SPDX-License-Identifier: GPL-3.0-or-later
"""How large an input may be. Each limit is checked before the work that it bounds."""

import math
from collections.abc import Iterable
from pathlib import Path

MAX_USERS = 1024
MAX_PRIMARIES = 64
MAX_SUBCARRIERS = 32768
MAX_GAINS = 2**23  # users times subcarriers
MAX_PATHS = 1024  # of a delay profile
MAX_CORRELATED = 4096  # subcarriers of a correlation that is given as a matrix
MAX_NESTING = 32
MAX_OBJECTS = 10_000  # groups and datasets of an HDF5 file
MAX_REMARK_BYTES = 2**16  # a longer text beside an array is not read
MAX_DOCUMENT_VALUES = 1_000_000  # with every YAML alias expanded
MAX_DOCUMENT_BYTES = 16 * 2**20
MAX_TABLE_BYTES = 256 * 2**20
MAX_ARRAY_BYTES = 2 * 2**30  # on disk, and unpacked


def check_dimensions(users: int, subcarriers: int) -> None:
    """Raise ValueError if a problem of this size is beyond the limits."""
    for count, limit, what in (
        (users, MAX_USERS, "users"),
        (subcarriers, MAX_SUBCARRIERS, "subcarriers"),
        (users * subcarriers, MAX_GAINS, "pairs of a user and a subcarrier"),
    ):
        if count > limit:
            raise ValueError(f"{count} {what} are more than the limit of {limit}")


def check_bytes(size: int, limit: int) -> None:
    """Raise ValueError if `size` bytes are more than `limit`."""
    if size > limit:
        raise ValueError(f"{size / 2**20:.0f} MiB is more than the limit of {limit // 2**20} MiB")


def check_array(shape: Iterable[int], itemsize: int = 8) -> None:
    """Raise ValueError if an array is too large, once its values have at least 8 bytes each."""
    check_bytes(math.prod(map(int, shape)) * max(itemsize, 8), MAX_ARRAY_BYTES)


def check_together(shapes: Iterable[Iterable[int]]) -> None:
    """Raise ValueError if arrays that are all to be read are too large in all."""
    check_array([sum(math.prod(map(int, shape)) for shape in shapes)])


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file or pipe of at most `limit` bytes."""
    with path.open("rb") as file:
        check_bytes(path.stat().st_size, limit)
        content = file.read(limit + 1)
    if len(content) > limit:
        raise ValueError(f"is longer than the limit of {limit // 2**20} MiB")
    return content
