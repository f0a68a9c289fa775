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
# A glitch, or the start of a receiver, leaves a few wild samples. So many at each extreme may be
# such strays, but no more than one in so many samples.
_MOST_STRAYS, _SAMPLES_PER_STRAY = 32, 200
_TAIL_GAP = 0.05  # of the swing; a signal's own extremes mostly lie closer together
# A signal that spans more levels of its converter loses under 0.1 dB to rounding.
_FEW_LEVELS = 6
_OVERDRIVEN_SWINGS = (0.5, 1)  # few levels that span the full scale are not those of a weak signal


@dataclass(frozen=True)
class Levels:
    """A real or imaginary part of magnitude `rail` or more is clipped; `clipped` counts them."""

    loudest: int  # the first sample of the stretch with the most energy
    rail: float | None
    clipped: int
    swing: float  # half the distance between the extremes of I, or else Q, without strays
    is_coarse: bool  # all values are multiples of `coarse_step`
    few: int | None  # how many levels of a converter the swing spans, if they are too few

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
    strays = min(_MOST_STRAYS, len(recording) // _SAMPLES_PER_STRAY)
    loudest, most = 0, 0.0
    step, is_coarse = coarse_step(recording), True
    for start in range(0, len(recording), STRETCH):
        parts = recording.read(start, STRETCH).view(np.float32)
        advance(len(parts) // 2)
        with np.errstate(over="ignore"):
            energy = float(parts @ parts)
        if energy > most:
            loudest, most = start, energy
        is_coarse = is_coarse and np.array_equal(np.rint(steps := parts / step), steps)
        for side, top in enumerate(tops):
            _keep_top(top, parts[side // 2 :: 2] * (-1) ** side, strays)
    usual = [_two_largest(top, strays) for top in tops]
    ends = [max(top, default=0.0) for top in usual]
    bulk = _swing(ends)
    few = _few_levels(tops, bulk)
    swing = _swing([_tail(top, end, bulk) for top, end in zip(tops, ends, strict=True)])
    rails = _at_limits(tops, recording.limits)
    if not rails and not few:
        rails = _piled_up([_two_largest(top, 0) for top in tops]) or _piled_up(usual)
    rail, clipped = min(map(max, rails), default=None), sum(top[max(top)] for top in rails)
    return Levels(loudest, rail, clipped, swing, is_coarse, few)


def _swing(ends: list[float]) -> float:
    return max(ends[0] + ends[1], ends[2] + ends[3]) / 2


def _tail(top: Counter[float], end: float, swing: float) -> float:
    """The furthest value that follows on from `end`, and so is the signal's own and no stray."""
    for value in sorted(top):
        if end < value <= end + _TAIL_GAP * swing:
            end = value
    return end


def _keep_top(top: Counter[float], values: np.ndarray, strays: int) -> None:
    """Counts the largest values so far: as many as may be `strays`, and the two below those."""
    if len(known := _two_largest(top, strays)) == 2:
        values = values[values >= min(known)]
    taken = 0
    while len(values) and taken <= strays:
        taken += _count_largest(top, values)
        values = values[values < values.max()]
    if len(values):
        _count_largest(top, values)
    lowest = min(_two_largest(top, strays), default=-np.inf)
    for value in [value for value in top if value < lowest]:
        del top[value]


def _count_largest(top: Counter[float], values: np.ndarray) -> int:
    largest = values.max()
    count = int(np.count_nonzero(values == largest))
    top[float(largest)] += count
    return count


def _two_largest(top: Counter[float], strays: int) -> Counter[float]:
    """Once up to so many of the very largest are left out."""
    values = sorted(top, reverse=True)
    first = int(np.searchsorted(np.cumsum([top[value] for value in values]), strays, "right"))
    return Counter({value: top[value] for value in values[first : first + 2]})


def _few_levels(tops: list[Counter[float]], swing: float) -> int | None:
    steps = np.concatenate([np.diff(sorted(top)) for top in tops])
    if not len(steps) or _OVERDRIVEN_SWINGS[0] <= swing <= _OVERDRIVEN_SWINGS[1]:
        return None
    count = round(2 * swing / float(steps.min())) + 1
    return count if count <= _FEW_LEVELS else None


def _at_limits(
    tops: list[Counter[float]], limits: tuple[float, float] | None
) -> list[Counter[float]]:
    return [top for top in tops if limits and top and max(top) >= min(-limits[0], limits[1])]


def _piled_up(tops: list[Counter[float]]) -> list[Counter[float]]:
    """A noiseless periodic signal repeats its extremes too, but they differ from side to side."""
    peak = max(max(top, default=0.0) for top in tops)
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
