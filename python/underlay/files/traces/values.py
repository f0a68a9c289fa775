# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns amplitudes, decibels and losses into power gains."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .source import AMPLITUDE, DB, GAIN, KINDS, Source

# No path loses more, in dB. A linear loss is larger, or else has been written as a gain.
_LARGEST_LOSS_DB = 300
# No value of a channel lies so far from all its others, and under this share of a selective
# channel's packets are constant.
_FAR_DB, _RARELY_FLAT = 10, 0.02


def gains_of(values: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        return np.abs(values).astype(float) ** 2 if np.iscomplexobj(values) else values


def to_gains(source: Source, stated: str | None, cure: str) -> str:
    """Makes the (T, K, N) values coefficients or gains, and returns what they were."""
    if np.iscomplexobj(source.values):
        if source.values.itemsize > np.dtype(complex).itemsize:
            source.values = source.values.astype(complex)
        if stated:
            source.doubts.append(f"its values are complex, so --values {stated} does not apply")
        return "complex coefficients"
    if stated and source.kind not in (None, stated):
        source.doubts.append(f"says that it holds {KINDS[source.kind]}, but --values wins")
    elif source.guess and not stated:
        source.doubts.append(source.guess)
    source.kind = stated or source.kind
    source.values = source.values.astype(float, copy=False)
    array, kind = without_loss(source), source.kind
    if kind is None and np.isneginf(array).all(axis=0).any():
        kind = source.kind = DB
        source.doubts.append("has null subcarriers of -inf, so it is taken as --values db")
    if kind != DB:
        array = _without_negatives(array, KINDS[kind or GAIN], cure)
    with np.errstate(over="ignore"):
        if kind == DB:
            array = np.where(_lost_in_decibels(array), np.nan, 10 ** (array / 10))
        source.values = array**2 if kind == AMPLITUDE else array
    if source.is_loss:
        return "losses in dB" if kind == DB else "linear losses"
    return KINDS[kind] if kind else "power gains (assumed; see --values)"


def without_loss(source: Source) -> NDArray[Any]:
    """The values, inverted if they are losses. Their level may show the source's `kind`."""
    values = source.values
    known = values[np.isfinite(values) & (values != 0)] if source.is_loss else values[:0]
    if not known.size:
        return values
    low, level, high = np.quantile(known, [0.1, 0.5, 0.9])
    if source.kind is None:
        is_linear = level > _LARGEST_LOSS_DB or (low > 0 and (high <= 1 or high > 10 * low))
        source.kind = GAIN if is_linear else DB
        source.doubts.append(f"its losses have no unit, and are taken as --values {source.kind}")
    if high < 0 if source.kind == DB else high <= 1:
        source.is_loss = False
        source.doubts.append("its losses would amplify, so they are taken as gains")
        return values
    with np.errstate(divide="ignore"):
        return -values if source.kind == DB else 1 / values


def _without_negatives(array: NDArray[Any], what: str, cure: str) -> NDArray[Any]:
    """A whole packet or subcarrier of one negative number, such as -1, was not measured."""
    negative = np.isfinite(array) & (array < 0)
    if not negative.any():
        return array
    marked = negative & (array == array.flat[negative.argmax()])
    absent = marked | ~np.isfinite(array) | (array == 0)
    marked &= absent.all(axis=0) | (absent.all(axis=2, keepdims=True) & (array.shape[2] > 1))
    if (wrong := negative & ~(marked & (array > 0).any())).any():
        place = [int(index) for index in np.unravel_index(wrong.argmax(), array.shape)]
        raise ValueError(
            f"{what} must not be negative, but {array[tuple(place)]:g} is at {place}; {cure}"
        )
    return np.where(marked, np.nan, array)


def _lost_in_decibels(array: NDArray[Any]) -> NDArray[np.bool_]:
    """A logger's zeros are no zero gains, and other constants may be as strong."""
    flat = (array == array[..., :1]).all(axis=2, keepdims=True)
    others = np.isfinite(array) & ~flat
    zeros = array == 0
    # Zeros among values that never come near them.
    is_far = ~((np.abs(array) < _FAR_DB) & ~zeros).any(axis=(0, 2), keepdims=True) & ~zeros.all()
    top = array.max(axis=(0, 2), where=others, initial=-np.inf, keepdims=True)
    # A flat channel in whole dB has constant packets too, of many values.
    is_rare = (flat & ~zeros).mean(axis=(0, 2), keepdims=True) < _RARELY_FLAT
    is_filler = (zeros & is_rare) | (array > top + _FAR_DB)
    return np.asarray((flat & (flat.mean(axis=0) < 0.5) & is_filler) | (zeros & is_far))
