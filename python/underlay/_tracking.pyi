# SPDX-License-Identifier: GPL-3.0-or-later
"""The classes of lib/tracking, whose headers describe them."""

from numpy.typing import ArrayLike

from .model.arguments import RealArray

LONGEST_SPAN: int

class Snapshot:
    slot: int
    usable: list[bool]
    gain: RealArray
    def __init__(self, slot: int, estimate: ArrayLike, variance: ArrayLike, /) -> None: ...

class ErrorScale:
    scale: RealArray
    count: int
    def __init__(self, users: int, /) -> None: ...
    def learn(self, forecast: ArrayLike, variance: ArrayLike, seen: Snapshot, /) -> None: ...

class Hindsight:
    def __init__(
        self, users: int, subcarriers: int, between_estimates: bool, in_order: bool, /
    ) -> None: ...
    def open(self, slot: int, power: ArrayLike, /) -> None: ...
    def hear(self, seen: Snapshot, /) -> None: ...
    def withdraw(self, user: int, first: int, last: int, /) -> None: ...
    def review(self, deadline: int, /) -> list[tuple[int, float, float, list[int], bool]]: ...
    def discard(self, slot: int, /) -> None: ...
