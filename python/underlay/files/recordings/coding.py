# SPDX-License-Identifier: GPL-3.0-or-later
"""From stored numbers to samples whose full scale is 1."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_USERS
from .recording import Recording, Samples
from .source import PIECE_BYTES, Joined, Source

_KINDS = {"f": "floats", "i": "integers", "u": "unsigned integers"}


@dataclass(frozen=True)
class Coding:
    """How a real or imaginary part is stored: a NumPy kind, its bytes, and their order."""

    kind: str
    width: int
    order: str = "<"
    midpoint: float | None = None  # of unsigned values, if it is not half their range

    def __str__(self) -> str:
        return f"{8 * self.width}-bit {_KINDS[self.kind]}"

    @property
    def is_scaled(self) -> bool:
        """No converter has 64 bits: such integers are plain numbers."""
        return self.kind != "f" and self.width < 8

    @property
    def integer_bits(self) -> int | None:
        return None if self.kind == "f" else 8 * self.width

    @property
    def limits(self) -> tuple[float, float] | None:
        if not self.is_scaled:
            return None
        least = -(2 ** (8 * self.width - 1)) if self.kind == "i" else 0
        low, high = self.scale(np.array([least, least + 2 ** (8 * self.width) - 1]))
        return float(low), float(high)

    def unpack(self, content: NDArray[np.uint8]) -> NDArray[Any]:
        """The numbers in contiguous bytes."""
        if self.width != 3:
            return content.view(f"{self.order}{self.kind}{self.width}").ravel()
        wide = np.zeros((content.size // 3, 4), np.uint8)
        wide[:, 1:] = content.reshape(-1, 3)[:, :: 1 if self.order == "<" else -1]
        return wide.view("<i4").ravel() >> 8

    def scale(self, numbers: NDArray[Any]) -> NDArray[np.float32]:
        parts = numbers.astype(np.float32)
        if self.is_scaled:
            full_scale = 2.0 ** (8 * self.width - 1)
            if self.kind == "u":
                parts -= np.float32(self.midpoint or full_scale)
            parts /= np.float32(full_scale)
        return parts


def check_channels(count: int) -> None:
    if count > MAX_USERS:
        raise ValueError(f"{count} channels are more than the limit of {MAX_USERS}")


def column(
    source: Source | Joined, row_bytes: int, place: slice, start: int, count: int
) -> NDArray[np.uint8]:
    """The bytes at `place` in each of `count` rows."""
    step, pieces = max(1, 4 * PIECE_BYTES // row_bytes), []
    for first in range(start, start + count, step):
        content = source.read(first * row_bytes, min(step, start + count - first) * row_bytes)
        rows = np.frombuffer(content, np.uint8).reshape(-1, row_bytes)
        pieces.append(np.ascontiguousarray(rows[:, place]))
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def interleaved(
    source: Source | Joined, coding: Coding, form: str, channels: int = 1, **details: Any
) -> list[Recording]:
    """The channels of bytes that hold I and Q of each channel in turn, sample after sample."""
    check_channels(channels)
    pair = 2 * coding.width
    length, spare = divmod(source.size, pair * channels)
    if spare:
        raise ValueError(f"is truncated: {source.size} bytes are not a whole number of samples")

    def fetch(channel: int, start: int, count: int) -> Samples:
        place = slice(channel * pair, (channel + 1) * pair)
        content = column(source, pair * channels, place, start, count)
        return coding.scale(coding.unpack(content)).view(np.complex64)

    details["integer_bits"] = coding.integer_bits
    return [
        Recording(length, partial(fetch, channel), f"{form} of {coding}", coding.limits, **details)
        for channel in range(channels)
    ]
