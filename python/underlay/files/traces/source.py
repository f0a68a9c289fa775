# SPDX-License-Identifier: GPL-3.0-or-later
"""What the reader of each format returns."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

GAIN, AMPLITUDE, DB = VALUES = ("gain", "amplitude", "db")
KINDS = {GAIN: "power gains", AMPLITUDE: "amplitudes", DB: "gains in dB"}


@dataclass
class Source:
    """A trace as its file has it.

    Attributes:
        values: NaN where there is none.
        kind: one of VALUES, if the file says what its real values are.
        guess: the warning that is due if `kind` is used.
        is_loss: the file calls them a loss or an attenuation.
        rssi: in dB, for each snapshot or for each snapshot and user.
        ordered: the file says which axis is which, and they are in the usual order.
        is_shifted: the file has the subcarriers in an FFT's order, and they have been sorted.
        axes: the order of the axes, if the file labels them.
        snapshots: the snapshot of each row, if a clock or counter shows that some are absent.
        clocks: times or counters from beside the array, which may belong to its snapshots.
        notes: how the file was taken, for the line that the commands print.
        doubts: the guesses that were made, for warnings.
    """

    values: NDArray[Any]
    kind: str | None = None
    is_loss: bool = False
    guess: str = ""
    rssi: NDArray[Any] | None = None
    ordered: bool = False
    is_shifted: bool = False
    axes: tuple[str, ...] | None = None
    snapshots: NDArray[Any] | None = None
    clocks: list[NDArray[Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def warn(self, path: object) -> None:
        for doubt in self.doubts:
            warnings.warn(f"{path}: {doubt}", stacklevel=3)


def counted(count: int, noun: str) -> str:
    """As in '1 user' and '3 users'."""
    return f"{count} {noun}{'s' * (count != 1)}"
