# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds what a trace did not measure, so that none of it looks like free spectrum."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import listed
from . import stand_ins
from .source import Source, counted
from .statistics import STRONG

Mask = NDArray[np.bool_]
# So far below a user's strong gains, a value is a rounding error or a stand-in for log(0).
_FLOOR = 1e-10
# So far above them, it is a file format's mark for a value that is absent.
_CEILING = 1e15
# Rounding turns a deep fade into an exact zero. That is believed where zeros are this rare, or no
# more frequent than the least other value, and its neighbours have under this share of the mean.
_RARE_ZEROS, _FADE = 0.005, 0.5
# A subcarrier is stuck if it repeats its value this often, over so many snapshots, while the
# user's median subcarrier changes more often than not.
_STUCK, _LEAST_TO_BE_STUCK, _LEAST_IF_FINE = 0.95, 20, 4


def find_measured(source: Source, gains: NDArray[Any]) -> Mask:
    """Which of the (T, K, N) gains are measurements."""
    measured: Mask = np.isfinite(gains) & (gains > 0)
    found: dict[str, Mask] = {}
    users = list(zip(measured.swapaxes(0, 1), gains.swapaxes(0, 1), strict=True))

    def strike(
        what: str, find: Callable[[NDArray[Any], Mask], Mask], order: Any = slice(None)
    ) -> None:
        """Takes what `find` finds among each user's subcarriers, in that order, as missing."""
        for user, (own, values) in enumerate(users):
            if own[:, order].any() and (struck := find(values[:, order], own[:, order])).any():
                if what not in found:
                    found[what] = np.zeros_like(measured)
                found[what][:, user, order] = struck & own[:, order]
                own &= ~found[what][:, user]

    # Large constants go first, or the channel would seem faint beside them.
    strike("one large constant", stand_ins.fill_values)
    stuck = _stuck(source.values, measured)
    if stuck.any():
        means = _means(gains, measured)
        stuck &= means > _FLOOR * means.max(axis=1, where=~stuck, initial=0, keepdims=True)
        measured &= ~stuck
    for own, values in users:
        if own.any():
            strong = np.quantile(values[own], STRONG)
            own &= (values > _FLOOR * strong) & (values / _CEILING < strong)
    strike("one small constant", stand_ins.constants)
    stuck |= _stuck(source.values, measured)
    measured &= ~stuck
    strike("noise alone", stand_ins.null_subcarriers)
    strike("a packet that repeats the last", stand_ins.repeated_packets)
    order = by_frequency(np.asarray(_usable(measured).any(axis=0)))
    strike("noise in place of a packet", stand_ins.empty_packets, order)
    strike("noise in a part of a packet's band", stand_ins.empty_bands, order)
    for what, struck in found.items():
        count = counted(int(struck.sum()), "value")
        source.doubts.append(f"{_listed(struck)}: {count} of {what} taken as missing")
    heard, usable = measured.any(axis=2, keepdims=True), _usable(measured)
    if stuck.any():
        source.doubts.append(
            f"{_listed(stuck)}: a value that does not change is taken as no measurement"
        )
    measured &= usable
    measured |= _fades(gains, measured, (gains == 0) & usable & heard)
    _doubt_faint(source, gains, measured)
    return measured


def fill(values: NDArray[Any], measured: Mask) -> NDArray[Any]:
    """Zeros for a user who was not heard. Any other hole gets the strongest of its neighbours.

    These are the nearest measurements below and above it, and the last one before it.
    """
    if measured.all():
        return values
    known = np.where(measured, values, 0)
    holes = ~measured & measured.any(axis=2, keepdims=True)
    if holes.any():
        below, above = (_nearest(known, measured, 2, step)[holes] for step in (1, -1))
        beside = np.where(np.abs(below) > np.abs(above), below, above)
        size = np.maximum(np.abs(beside), np.abs(_nearest(known, measured, 0, 1)[holes]))
        # The phase of another snapshot means nothing in this one.
        known[holes] = size * np.exp(1j * np.angle(beside)) if np.iscomplexobj(known) else size
    return known


def by_frequency(used: Mask) -> NDArray[np.intp]:
    """The indices of the used subcarriers, lowest frequency first.

    They are in an FFT's order if the first, DC, is null and the guard band lies in the middle.
    """
    size = len(used)
    order = np.arange(size)
    is_fft_size = size >= 32 and size & (size - 1) == 0
    if is_fft_size and used[-2] and not used[[0, size // 2 - 1, size // 2, size // 2 + 1]].any():
        order = np.fft.fftshift(order)
    return order[used[order]]


def _usable(measured: Mask) -> Mask:
    """Each user's subcarriers. What is missing more often than not cannot be filled in."""
    heard = measured.any(axis=2, keepdims=True)
    return np.asarray((2 * measured.sum(axis=0) >= heard.sum(axis=0)) & measured.any(axis=0))


def _means(gains: NDArray[Any], measured: Mask) -> NDArray[Any]:
    """Of each user's subcarriers; 0 where there is no measurement."""
    return np.asarray(gains.sum(axis=0, where=measured) / np.maximum(measured.sum(axis=0), 1))


def _nearest(known: NDArray[Any], measured: Mask, axis: int, step: int) -> NDArray[Any]:
    """The last measured value on the way along an axis, in the direction of `step`; or 0."""
    way = (slice(None),) * axis + (slice(None, None, step),)
    places = np.arange(known.shape[axis]).reshape(-1, *[1] * (known.ndim - 1 - axis))
    last = np.maximum.accumulate(np.where(measured[way], places, 0), axis=axis)
    return np.take_along_axis(known[way], last, axis)[way]


def _fades(gains: NDArray[Any], measured: Mask, zeros: Mask) -> Mask:
    """Those of the zeros that are measurements of a channel too weak for the instrument."""
    if not zeros.any() or not measured.any():
        return np.zeros_like(zeros)
    least = (gains == gains.min(where=measured, initial=np.inf)).sum()
    if zeros.sum() > max(_RARE_ZEROS * measured.sum(), least):
        return np.zeros_like(zeros)
    known = np.where(measured, gains, 0)
    mean = known.sum(axis=(0, 2)) / np.maximum(measured.sum(axis=(0, 2)), 1)
    around = [_nearest(known, measured, axis, step) for axis, step in ((2, 1), (2, -1), (0, 1))]
    return zeros & (np.max(around, axis=0) < _FADE * mean[:, None])


def _stuck(values: NDArray[Any], measured: Mask) -> Mask:
    """The subcarriers that keep their value while the others move, as an ESP32's first two do."""
    pairs, usable = measured[1:] & measured[:-1], _usable(measured)
    counts = pairs.sum(axis=0)
    repeats = (pairs & (values[1:] == values[:-1])).sum(axis=0) / np.maximum(counts, 1)
    moving = 2 * (usable & (repeats < 0.5)).sum(axis=1) > usable.sum(axis=1)
    # Where no other value ever repeats, a few snapshots show it.
    is_fine = 2 * (usable & (repeats == 0)).sum(axis=1, keepdims=True) > usable.shape[1]
    least = np.where(is_fine, _LEAST_IF_FINE, _LEAST_TO_BE_STUCK)
    return np.asarray(usable & (repeats >= _STUCK) & (counts >= least) & moving[:, None])


def _doubt_faint(source: Source, gains: NDArray[Any], measured: Mask) -> None:
    means = _means(gains, measured)
    usual = [np.quantile(own[own > 0], STRONG) if own.any() else 0 for own in means]
    least = 10 ** (-stand_ins.NULL_DB / 10) * np.array(usual)[:, None]
    faint = measured.any(axis=0) & (means < least)
    if faint.any():
        source.doubts.append(
            f"{_listed(faint)}: over {stand_ins.NULL_DB} dB below the others, but taken as "
            "measured; write zeros where a subcarrier is null, or it counts as free spectrum"
        )


def _listed(which: Mask, most: int = 8) -> str:
    places = np.flatnonzero(which.reshape(-1, which.shape[-1]).any(axis=0)).tolist()
    return f"{counted(len(places), 'subcarrier')} ({listed(places, most)})"
