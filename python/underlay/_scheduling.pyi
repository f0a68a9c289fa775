# SPDX-License-Identifier: GPL-3.0-or-later
"""The functions of lib/scheduling, whose headers describe them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .model.arguments import ComplexArray, RealArray
from .scheduler.reports import Sighting

class BitLoader:
    def __init__(
        self,
        least_db: float,
        step_db: float,
        bits: ArrayLike,
        below: ArrayLike,
        above: ArrayLike,
        /,
    ) -> None: ...
    def load(self, snr: RealArray, /) -> tuple[NDArray[np.int32], list[tuple[int, int, float]]]: ...

def error_factor(variance: RealArray, sightings: list[Sighting | None], /) -> ComplexArray: ...
def error_coherence(
    power: RealArray, estimate: ComplexArray, sightings: list[Sighting | None], /
) -> float: ...
def waveform_spread(
    power: RealArray, gain: RealArray, gain_met: RealArray, payload_symbols: int, /
) -> float: ...
def first_spread(payload_symbols: int, /) -> float: ...
def within_budgets(
    power: RealArray, caps: RealArray, budgets: RealArray, gains: RealArray, least_snr: float, /
) -> RealArray: ...
