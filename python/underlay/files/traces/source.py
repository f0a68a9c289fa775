# SPDX-License-Identifier: GPL-3.0-or-later
"""What the reader of each format returns."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

GAIN, AMPLITUDE, DB = VALUES = ("gain", "amplitude", "db")


@dataclass
class Source:
    """A trace as its file has it.

    Attributes:
        values: NaN where there is none.
        kind: one of VALUES, if the file says what its real values are.
        rssi: in dB, for each snapshot or for each snapshot and user.
        ordered: the file says which axis is which, and they are in the usual order.
        notes: how the file was taken, for the line that the commands print.
        doubts: the guesses that were made, for warnings.
    """

    values: NDArray[Any]
    kind: str | None = None
    rssi: NDArray[Any] | None = None
    ordered: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def warn(self, path: object) -> None:
        for doubt in self.doubts:
            warnings.warn(f"{path}: {doubt}", stacklevel=3)


def counted(count: int, noun: str) -> str:
    """As in '1 user' and '3 users'."""
    return f"{count} {noun}{'s' * (count != 1)}"
