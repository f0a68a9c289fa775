# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds what tools write where they measured nothing: a small constant, or the receiver's noise.

Either looks like a weak channel. But a channel fades gradually, over time or frequency, whereas
these begin at a step and have nothing in common with their neighbours. Each function takes one
user's (T, N) gains and which of them count so far, and returns those that are no measurement.
"""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .clocks import LONGEST_GAP
from .statistics import STRONG, quietly, runs

Mask = NDArray[np.bool_]
# From one value of noise to the next, the median step is 4.8 dB. A channel's is under half that.
_ROUGH = 2.6
# A constant comes so many times as often as the values next to it, and in so many subcarriers.
_LEAST_REPEATS, _LEAST_PLACES, _NEIGHBOURS = 8, 3, 10
# Such a share of ties, or of the usual gain, is next to none.
_RARE = 0.02
# With fewer values than this share that stay as they were, a whole packet never does by chance.
_TIES = 0.1
# In dB below the strong subcarriers: where a null one may lie, and the step up to the first live
# one. The levels of the null ones lie within `_FLOOR` of each other.
_FAINT, _WALL, _FLOOR = 10, 10, 5
# So far below them, subcarriers are null if several of them vary more than the strong ones.
NULL_DB = 25
# A fill value is so many times the channel's largest gain.
_FILL_ABOVE = 1000
# A single null subcarrier is told from a static channel's notch only if it is so deep.
_NOTCH = 20
# So many snapshots show whether values are rough, or correlated; and this many are looked at.
_LEAST_ROWS, _LEAST_TO_CORRELATE, _ROWS = 16, 64, 2048
# A channel that fades has a deviation of so many dB, and successive values are so correlated.
_FADING, _CORRELATED = 2, 0.6
# An empty packet or band lies so many dB below the usual, behind a step of so many.
_EMPTY, _STEP = 13, 12
# The empty part of a band lies at least so many dB below the subcarrier next to it.
_BAND_STEP = 15
# n independent fades in a row, each d dB deep, have a probability of about 10^(-n (d - 4) / 10).
# At this product it is 1e-9.
_UNLIKELY, _USUAL_FADE = 90, 4
# Subcarriers whose median step is so many dB fade independently. Their mean then lies so many
# below the strong ones.
_INDEPENDENT, _MEAN_BELOW_STRONG = 3.9, 3.6
# A level is steady if its median step is under so many dB. Packets come in so many widths.
_STEADY, _WIDTHS = 1, 4
# So many values in a row show whether they are noise.
_LEAST_RUN = 8


def fill_values(gains: NDArray[Any], measured: Mask) -> Mask:
    """One number far above all others, such as 65535 or NumPy's 1e20, that keeps coming."""
    top = gains.max(where=measured, initial=0)
    found: Mask = measured & (gains == top)
    others = gains[measured & ~found]
    if found.sum() < _LEAST_PLACES or not others.size or others.max() * _FILL_ABOVE > top:
        return np.zeros_like(found)
    # A constant channel with rounding errors in its null subcarriers looks alike, but is not large.
    return found & (top >= _FILL_ABOVE or others.size > found.sum())


def constants(gains: NDArray[Any], measured: Mask) -> Mask:
    """Packets whose values are all one weak number, and a weak number that keeps coming."""
    found = np.zeros_like(measured)
    flat, high = _is_flat(gains, measured), gains.max(axis=1, where=measured, initial=0)
    others = measured & ~flat[:, None]
    if not others.any():
        return found
    usual = np.median(gains[others])
    # With a receiver's coarse numbers, a flat channel's packets are constant too.
    ties = (others[:, 1:] & (gains[:, 1:] == gains[:, :-1])).sum() / others.sum()
    weak = flat & (high < usual / 2)
    if ties >= _RARE and weak.any():
        levels, repeats = np.unique(high[weak], return_counts=True)
        is_lowest = levels[0] < gains[others].min() and 2 * repeats[0] > repeats.sum()
        weak &= (high == levels[0]) & (high < _RARE * usual) & is_lowest
    found[weak] = True
    values, counts = np.unique(gains[others], return_counts=True)
    candidate = int(np.argmax(np.where(values < usual / 2, counts, 0)))
    near = np.delete(counts, candidate)[max(candidate - _NEIGHBOURS, 0) : candidate + _NEIGHBOURS]
    if values[candidate] < usual / 2 and len(near) >= _NEIGHBOURS:
        is_apart = values[candidate] < _RARE * values[candidate + 1] and not candidate
        places = gains == values[candidate]
        is_often = counts[candidate] >= _LEAST_REPEATS * np.quantile(near, STRONG)
        if is_apart or (is_often and places.any(axis=1).sum() > 1):
            found |= places & ((places & others).any(axis=0).sum() >= _LEAST_PLACES)
    return found & measured


def repeated_packets(gains: NDArray[Any], measured: Mask) -> Mask:
    """Copies of the packet before, in a channel that otherwise changes with each."""
    found = np.zeros(len(gains), bool)
    same = (gains[1:] == gains[:-1]) & measured[1:]
    counts = measured[1:].sum(axis=1)
    copies = (
        (same.sum(axis=1) == counts) & (counts >= _LEAST_PLACES) & ~_is_flat(gains, measured)[1:]
    )
    if 2 * copies.sum() < len(copies) and same[~copies].sum() < _TIES * counts[~copies].sum():
        for start, stop in zip(*runs(copies), strict=True):
            found[start + 1 : stop + 1] = start > 0 and stop - start <= LONGEST_GAP
    return found[:, None] & measured


def null_subcarriers(gains: NDArray[Any], measured: Mask) -> Mask:
    """Faint subcarriers that are noise where the others are not, or that lie as guard bands do."""
    heard = np.flatnonzero(measured.any(axis=1))
    # Stretches from all over the trace, in which successive rows stay together.
    heard = heard[np.arange(len(heard)) // _LEAST_ROWS % -(-len(heard) // _ROWS) == 0]
    with quietly():
        decibels = _decibels(gains[heard], measured[heard])
        levels = np.nanmedian(decibels, axis=0)
        below = np.nanquantile(levels, STRONG) - levels
        faint = below >= _FAINT
        if not faint.any():
            return np.zeros_like(measured)
        null = _guards(below, np.nanstd(decibels, axis=0))
        if len(heard) >= _LEAST_ROWS:
            strong = below < _FAINT / 2
            steps = np.nanmedian(np.abs(np.diff(decibels, axis=0)), axis=0)
            null |= _walled(faint & _is_noise(decibels, steps, strong), below)
            # The empty part of a wide capture has an uneven floor, with spurs and sloping sides.
            deep = below >= NULL_DB
            is_rougher = steps > max(2 * np.nanmedian(steps[strong]), _ROUGH / 2)
            null |= deep & ((deep & is_rougher).sum() > _LEAST_PLACES)
    return null & measured


def empty_packets(gains: NDArray[Any], measured: Mask) -> Mask:
    """Runs of weak packets, behind a step, that are noise or too short for a fade."""
    found = np.zeros(len(gains), bool)
    heard = np.flatnonzero(measured.any(axis=1))
    with quietly():
        decibels = _relative(gains[heard], measured[heard])
        levels = 10 * np.log10(np.nanmean(10 ** (decibels / 10), axis=1))
        usual = np.quantile(levels, STRONG)
        weak = levels < usual - _EMPTY
        if not weak.any():
            return found[:, None] & measured
        across = np.nanmedian(np.abs(np.diff(decibels, axis=1)), axis=1)
        changes = np.diff(decibels - levels[:, None], axis=0)
        along = np.pad(np.nanmedian(np.abs(changes), axis=1), 1, constant_values=np.nan)
        steps = np.abs(np.diff(levels))[~weak[1:] & ~weak[:-1]]
        is_steady = np.median(steps) < _STEADY
        measures = [
            each
            for each in (across, np.fmin(along[1:], along[:-1]))
            if np.nanmedian(each[~weak]) < _ROUGH and gains.shape[1] >= _LEAST_RUN
        ]
        least = [max(_ROUGH, 2 * np.nanmedian(each[~weak])) for each in measures]
        beside = np.pad(levels, 1, constant_values=np.nan)
        for start, stop in zip(*runs(weak), strict=True):
            level, edges = np.median(levels[start:stop]), beside[[start, stop + 1]]
            is_noise = np.nanmax(edges) - level >= _STEP and any(
                np.nanmedian(each[start:stop]) > bar
                for each, bar in zip(measures, least, strict=True)
            )
            is_brief = is_steady and stop - start < _LEAST_RUN
            is_brief &= np.nanmin(edges) > usual - _EMPTY / 2
            found[heard[start:stop]] = is_noise or (is_brief and np.nanmin(edges) - level >= _NOTCH)
    return found[:, None] & measured


def empty_bands(gains: NDArray[Any], measured: Mask) -> Mask:
    """Runs of subcarriers, in their order of frequency, that a narrower packet left empty."""
    found = np.zeros_like(measured)
    rows, columns = (np.flatnonzero(measured.any(axis=axis)) for axis in (1, 0))
    block = np.ix_(rows, columns)
    with quietly():
        decibels = _relative(gains[block], measured[block])
        decibels -= np.quantile(np.nan_to_num(decibels, nan=-1e3), STRONG, axis=1, keepdims=True)
        weak = ~(decibels > -_EMPTY)
        if (weak & measured[block]).sum(axis=1).max() < _LEAST_PLACES:
            return found
        bands = _walled_runs(decibels, weak)
        empty = np.zeros_like(weak)
        for row, start, stop in bands:
            empty[row, start:stop] = True
        # Beside a fade the step is hidden. But it is where it was in the other narrow packets.
        for (start, stop), count in Counter(band[1:] for band in bands).most_common(_WIDTHS):
            if count > 1 and stop - start > _LEAST_PLACES:
                levels = 10 * np.log10(np.nanmean(gains[block][:, start:stop], axis=1))
                noise = np.median(levels[empty[:, start:stop].all(axis=1)])
                empty[levels < noise + _FLOOR, start:stop] = True
    found[block] = empty
    return found & measured


def _is_flat(gains: NDArray[Any], measured: Mask) -> Mask:
    """The packets whose values are all the same."""
    high = gains.max(axis=1, where=measured, initial=0)
    is_flat = high == gains.min(axis=1, where=measured, initial=np.inf)
    return np.asarray(is_flat & (measured.sum(axis=1) >= _LEAST_PLACES))


def _decibels(gains: NDArray[Any], measured: Mask) -> NDArray[Any]:
    return np.asarray(10 * np.log10(np.where(measured, gains, np.nan)))


def _relative(gains: NDArray[Any], measured: Mask) -> NDArray[Any]:
    """In dB above each subcarrier's strong gains, so that a static channel is flat."""
    decibels = _decibels(gains, measured)
    sample = decibels[:: -(-len(decibels) // _ROWS)]
    return np.asarray(decibels - np.nanquantile(sample, STRONG, axis=0))


def _is_noise(decibels: NDArray[Any], steps: NDArray[Any], strong: Mask) -> Mask:
    """The subcarriers that lack what the strong ones have in common over time or frequency."""
    usual_step = np.nanmedian(steps[strong])
    is_noise: Mask = (steps > _ROUGH) & (steps > 4 * usual_step)
    deviations = np.nanstd(decibels, axis=0)
    if not np.nanmedian(deviations[strong]) > _FADING or len(decibels) < _LEAST_TO_CORRELATE:
        return is_noise
    scores = (decibels - np.nanmean(decibels, axis=0)) / deviations
    pairs = np.pad(np.nanmean(scores[:, 1:] * scores[:, :-1], axis=0), 1, constant_values=np.nan)
    for own in (np.nanmean(scores[1:] * scores[:-1], axis=0), np.fmax(pairs[1:], pairs[:-1])):
        usual = np.nanmedian(own[strong])
        if usual > _CORRELATED:
            is_noise |= own < usual / np.where(steps > usual_step, 2, 4)
    return is_noise


def _walled(null: Mask, below: NDArray[Any]) -> Mask:
    """The runs that end at a step. A lasting fade is as rough as noise, but has sloping sides."""
    walled = np.zeros_like(null)
    beside = np.pad(below, 1, constant_values=np.nan)
    for start, stop in zip(*runs(null | np.isnan(below)), strict=True):
        depth, sides = np.nanmedian(below[start:stop]), beside[[start, stop + 1]]
        if stop - start > _LEAST_PLACES:
            walled[start:stop] = depth - np.nanmin(sides) >= _WALL
        else:
            walled[start:stop] = depth - np.nanmax(sides) >= _EMPTY and np.nanmax(sides) < _FAINT
    return walled


def _guards(below: NDArray[Any], deviations: NDArray[Any]) -> Mask:
    """The floor at both ends of the band and at DC, or as an FFT orders them.

    `below` is each subcarrier's distance from the strong ones, and NaN if it has no values.
    """
    size, deepest = len(below), np.nanmax(below)
    floor = (below >= max(_FAINT, deepest - _FLOOR)) | np.isnan(below)
    beside = np.pad(below, 1, constant_values=np.nan)
    walls = {}
    for start, stop in zip(*runs(floor), strict=True):
        depth = np.nanmedian(np.append(below[start:stop], deepest))
        if stop - start <= size / 3:
            walls[start, stop] = depth - np.nanmin(beside[[start, stop + 1]])
    first, middle, last = (
        next((run for run, wall in walls.items() if run[0] <= at < run[1] and wall >= _WALL), None)
        for at in (0, size // 2, size - 1)
    )
    found = np.zeros(size, bool)
    for run in filter(None, (first, middle, last)):
        found[slice(*run)] = True
    is_band = first and (middle or last) and found.sum() >= _LEAST_PLACES
    is_dc = middle and middle[1] - middle[0] <= _LEAST_PLACES and walls[middle] >= _NOTCH
    return found & bool(is_band or (is_dc and deviations[size // 2] > _FADING))


def _walled_runs(decibels: NDArray[Any], weak: Mask) -> list[tuple[int, int, int]]:
    """The row, start and stop of each run of weak values that is no fade."""
    width = weak.shape[1] + 1
    flat = np.pad(decibels, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    starts, stops = runs(np.pad(weak, ((0, 0), (0, 1))).ravel())

    def total(values: NDArray[Any]) -> NDArray[Any]:
        sums = np.concatenate([[0], np.cumsum(np.nan_to_num(values))])
        return np.asarray(sums[stops] - sums[starts])

    lengths, slopes = total(np.isfinite(flat)), np.diff(flat)
    levels = 10 * np.log10(total(10 ** (np.minimum(flat, -_EMPTY) / 10)) / lengths)
    roughness = np.nanmedian(np.abs(slopes[flat[1:] > -_EMPTY]))
    # Where subcarriers fade independently, the next one says no more than all the others.
    outside = (
        np.fmax(flat[starts - 1], flat[stops]) if roughness < _INDEPENDENT else -_MEAN_BELOW_STRONG
    )
    depths = outside - levels
    evidence = np.where(depths >= _BAND_STEP, lengths * (depths - _USUAL_FADE), 0)
    # A packet of an older standard lacks a few subcarriers at both ends.
    at_edge = (starts % width == 0) | (stops % width == width - 1)
    edges = np.bincount(starts // width, evidence * at_edge, len(weak))
    is_empty = np.where(at_edge & (evidence > 0), edges[starts // width], evidence) >= _UNLIKELY
    places = starts[is_empty] // width, starts[is_empty] % width, stops[is_empty] % width
    return list(zip(*(each.tolist() for each in places), strict=True))
