# SPDX-License-Identifier: GPL-3.0-or-later
"""What a recording's levels tell: where it is loudest, the range it uses, and its clipping."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..files.recordings import Recording

STRETCH = 2**18  # samples that are read at a time
# The four extremes of I and Q lie this close where one converter made them: 127 against -128.
_RAIL_TOLERANCE = 0.02
# Without clipping an extreme is about as rare as the next value. These counts are not chance.
_LEAST_PILE, _PILE_RATIO = 8, 3
_USUAL_BITS = 16  # hardly any radio's converter has more


@dataclass(frozen=True)
class Levels:
    """A real or imaginary part of magnitude `rail` or more is clipped; `clipped` counts them."""

    loudest: int  # the first sample of the stretch with the most energy
    rail: float | None
    clipped: int
    swing: float  # half the distance between the extremes of I, or of Q if that is more
    is_coarse: bool  # all values are multiples of `coarse_step`

    def shares(self, recording: Recording, starts: np.ndarray, count: int) -> np.ndarray:
        """For each start, the share of clipped parts in `count` samples from there."""
        if self.rail is None:
            return np.zeros(len(starts))
        parts = (recording.read(max(int(start), 0), count).view(np.float32) for start in starts)
        shares = [np.count_nonzero(abs(each) >= self.rail) / (2 * count) for each in parts]
        return np.array(shares)


def coarse_step(recording: Recording) -> float:
    """1 for values that are not scaled. For others, a step that leaves the lowest bits unused.

    A converter's values have such steps if they were moved to the top of their type.
    """
    if not recording.limits or not recording.integer_bits:
        return 1.0
    return 2.0 ** (1 - min(recording.integer_bits - 1, _USUAL_BITS))


def measure_levels(recording: Recording, advance: Callable[[int], object]) -> Levels:
    """Clipping shows as values at the limits of their type, or piled up at any other extreme."""
    tops: list[Counter[float]] = [Counter() for _ in range(4)]  # of I, -I, Q and -Q
    peak, loudest, most = 0.0, 0, 0.0
    lows, highs = [np.inf] * 2, [-np.inf] * 2  # of I and Q
    step, is_coarse = coarse_step(recording), True
    for start in range(0, len(recording), STRETCH):
        parts = recording.read(start, STRETCH).view(np.float32)
        advance(len(parts) // 2)
        with np.errstate(over="ignore"):
            energy = float(parts @ parts)
        if energy > most:
            loudest, most = start, energy
        is_coarse = is_coarse and np.array_equal(np.rint(steps := parts / step), steps)
        for part in range(2):
            lows[part] = min(lows[part], float(parts[part::2].min()))
            highs[part] = max(highs[part], float(parts[part::2].max()))
        magnitudes = np.abs(parts)
        peak = max(peak, float(magnitudes.max()))
        places = np.flatnonzero(magnitudes > peak / 2)
        for side, top in enumerate(tops):
            _keep_top(top, parts[places[places % 2 == side // 2]] * (-1) ** side)
    rails = _at_limits(tops, recording.limits) or _piled_up(tops, peak)
    rail, clipped = min(map(max, rails), default=None), sum(top[max(top)] for top in rails)
    return Levels(loudest, rail, clipped, float(np.subtract(highs, lows).max()) / 2, is_coarse)


def _keep_top(top: Counter[float], values: np.ndarray) -> None:
    """Counts the two largest values so far."""
    for _ in range(2):
        if len(values) and (largest := values.max()) > 0:
            top[float(largest)] += int(np.count_nonzero(values == largest))
            values = values[values < largest]
    for value in sorted(top)[:-2]:
        del top[value]


def _at_limits(
    tops: list[Counter[float]], limits: tuple[float, float] | None
) -> list[Counter[float]]:
    return [top for top in tops if limits and top and max(top) >= min(-limits[0], limits[1])]


def _piled_up(tops: list[Counter[float]], peak: float) -> list[Counter[float]]:
    """A noiseless periodic signal repeats its extremes too, but they differ from side to side."""
    rails = {
        side: top
        for side, top in enumerate(tops)
        if top and max(top) >= (1 - _RAIL_TOLERANCE) * peak and top[max(top)] > 1
    }
    in_both_parts = len({side // 2 for side, top in rails.items() if max(top) == peak}) == 2
    pile = sum(top[max(top)] for top in rails.values())
    below = sum(top.total() for top in rails.values()) - pile
    is_clipped = pile >= max(_LEAST_PILE, _PILE_RATIO * below) and (len(rails) > 2 or in_both_parts)
    return list(rails.values()) if is_clipped else []
