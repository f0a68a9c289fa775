# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings an array of any shape into the order (snapshots, users, subcarriers)."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compound import as_complex
from ..errors import quote, suggest
from . import names
from .source import Source, counted

TIME, USER, SUBCARRIER = USUAL = ("time", "user", "subcarrier")
PART = "part"
# Batch, receiver and its antenna, transmitter and its antenna, OFDM symbol, subcarrier.
_SIONNA = (TIME, USER, USER, USER, USER, TIME, SUBCARRIER)
# An axis of so many users is more likely one of subcarriers.
_MANY_USERS = 16
# Either part of a coefficient is negative about half of the time, and at least this often.
_LEAST_NEGATIVE = 0.1
_LABELS = {
    name: re.compile(pattern)
    for name, pattern in {
        SUBCARRIER: r"carrier|freq|tone|fft|(?<![a-z])(n?sc|sub|subc|bins?|f)(?![a-z])|^n$",
        TIME: r"time|snap|packet|pkt|frame|sample|slot|symbol|batch|realis|realiz|^t$",
        USER: r"user|link|ant|node|device|stream|station|(?<![a-z])n?(ue|rx|tx)s?(?![a-z])|^k$",
        PART: r"part|complex|real|imag|(?<![a-z])(i_?q|ri|re_?im)(?![a-z])",
    }.items()
}
# The numbers of subcarriers of Wi-Fi, its CSI tools and FFTs; and those of LTE, which are as
# likely to be numbers of snapshots.
_WIFI_SIZES = (30, 48, 51, 52, 53, 56, 57, 90, 108, 114, 117, 234, 242, 245, 484, 996)
_BAND_SIZES, _LTE_SIZES = (
    (*_WIFI_SIZES, *(2**bits for bits in range(5, 13))),
    (72, 180, 300, 600, 1200),
)
# Nobody replays fewer snapshots, so a shorter axis is one of subcarriers.
_FEWEST_SNAPSHOTS = 17
_CURE = "--axes names its axes, and --values says what real values are"


def parse_axes(axes: str | Sequence[str]) -> tuple[str, ...]:
    """The names in 'time,user,subcarrier'. An axis other than `part` may come in several pieces."""
    text = axes if isinstance(axes, str) else ",".join(map(str, axes))
    words = tuple(word.removesuffix("s") for word in re.findall(r"[^,\s]+", text.lower()))
    for name in words:
        if name not in (*USUAL, PART):
            raise ValueError(f"{quote(name)} is no axis; {suggest(name, (*USUAL, PART))}")
    if TIME not in words or words.count(SUBCARRIER) != 1 or words.count(PART) > 1:
        raise ValueError(f"{quote(text)} must name time, and subcarrier once, as {','.join(USUAL)}")
    return words


def labelled_axes(labels: str, shape: tuple[int, ...]) -> tuple[str, ...] | None:
    """The axes that a file's own words for them mean; None unless they say enough."""
    words = re.split(r"\s*[,;]\s*|\s+[x\u00d7*]\s+", labels.strip("()[] "))
    words = words if len(words) > 1 else labels.split()
    if len(words) != len(shape):
        return None
    axes = [_meaning(names.plain(word), size) for word, size in zip(words, shape, strict=True)]
    unknown = [axis for axis, name in enumerate(axes) if name is None and shape[axis] > 1]
    absent = [name for name in (TIME, SUBCARRIER) if name not in axes]
    if len(absent) == 1 and unknown:
        axes[max(unknown, key=lambda axis: shape[axis])] = absent.pop()
    if absent or axes.count(SUBCARRIER) > 1 or axes.count(PART) > 1:
        return None
    return tuple(name or USER for name in axes)


def _meaning(label: str, size: int) -> str | None:
    name = next((name for name, words in _LABELS.items() if words.search(label)), None)
    return None if name == PART and size != 2 else name


def arrange(source: Source, axes: tuple[str, ...] | None, users: int | None, signed: bool) -> None:
    """Gives the source's values three axes. If they are `signed`, real values may be negative."""
    array, shape = source.values, source.values.shape
    if source.axes and axes is None:
        axes = source.axes
        source.notes.append(f"axes {','.join(axes)}, as labelled")
    elif source.axes not in (None, axes):
        source.doubts.append(f"labels its axes {','.join(source.axes or ())}, but --axes wins")
    if source.ordered:
        if axes is None or (array.ndim == len(USUAL) and axes == (TIME, SUBCARRIER)):
            axes = USUAL
        # It is left to say how the values of a row are ordered.
        if axes != USUAL and (array.ndim != 2 or axes[0] != TIME):
            raise ValueError("says itself which axis is which, so --axes does not apply")
    elif not signed and PART not in (axes or ()):
        array = _join_parts(source, axes)
    if axes is None:
        axes = _guess(source, array, users)
    if axes[0] != TIME:  # what rose along the rows was no clock
        source.snapshots = None
    source.values = np.ascontiguousarray(_apply(array, axes, users))
    if users is not None and source.values.shape[1] != users:
        hint = "; is it transposed? --axes names its axes" if users in shape else ""
        raise ValueError(
            f"shape {shape} must be (snapshots, users, subcarriers) with {users} users{hint}"
        )


def _join_parts(source: Source, axes: tuple[str, ...] | None) -> NDArray[Any]:
    """Real values of both signs, with an axis of two, are real and imaginary parts."""
    array = source.values
    long = [axis for axis, size in enumerate(array.shape) if size > 1]
    pairs = [axis for axis in long if array.shape[axis] == 2]
    if np.iscomplexobj(array) or not pairs or len(long) < 3 or len(axes or ()) >= len(long) > 3:
        return array
    # With three axes, one of two in the middle is more likely that of two users, in dB.
    if len(long) == 3 and (pairs[-1] != long[-1] or len(axes or ()) == array.ndim):
        return array
    real, imaginary = np.moveaxis(array, pairs[-1], 0)
    for part in (real, imaginary):
        if min((part < 0).sum(), (part > 0).sum()) <= _LEAST_NEGATIVE * (np.abs(part) > 0).sum():
            return array
    source.notes.append(f"axis {pairs[-1]} holds real and imaginary parts")
    if len(long) == 3 or len(pairs) > 1:
        source.doubts.append(f"took axis {pairs[-1]} of shape {array.shape} as `part`; {_CURE}")
    return as_complex(real, imaginary)


def _guess(source: Source, array: NDArray[Any], users: int | None) -> tuple[str, ...]:
    shape = array.shape
    if len(shape) == len(_SIONNA) and shape[-1] > 1 and shape[0] * shape[-2] > 1:
        source.notes.append("axes as Sionna's")
        if sum(size > 1 for size in shape) > len(USUAL) or min(shape[0], shape[-2]) > 1:
            source.doubts.append(f"took shape {shape} as {','.join(_SIONNA)}; {_CURE}")
        return _SIONNA
    sizes = shape if len(shape) <= len(USUAL) else tuple(size for size in shape if size > 1)
    if len(sizes) < 2:
        raise ValueError(f"shape {shape} must be (snapshots, users, subcarriers)")
    if len(sizes) == 2:
        axes: tuple[str, ...] = (TIME, SUBCARRIER)
        is_odd = sizes[0] < sizes[1] // (users or 1)
    elif len(sizes) == 3 and (sizes[1] == users or (not users and sizes[1] == min(sizes))):
        axes = USUAL
        is_odd = sizes[0] < sizes[2] or (not users and sizes[1] >= _MANY_USERS)
    else:
        # The two longest axes are time and frequency, and the others are antennas or users.
        other, longest = sorted(range(len(sizes)), key=lambda axis: (sizes[axis], -axis))[-2:]
        named = {longest: TIME, other: SUBCARRIER}
        axes, is_odd = tuple(named.get(axis, USER) for axis in range(len(sizes))), True
        source.notes.append(f"axes {','.join(axes)}")
    if is_odd or (axes[0] == TIME and _may_begin_with_subcarriers(array.reshape(sizes), users)):
        snapshots = counted(sizes[axes.index(TIME)], "snapshot")
        source.doubts.append(
            f"shape {shape} may be transposed, and is taken as {','.join(axes)} with {snapshots}; "
            + _CURE
        )
    return axes


def _may_begin_with_subcarriers(array: NDArray[Any], users: int | None) -> bool:
    """Whether the first axis looks more like a band than the last, though it is the longer."""
    first, last = len(array), array.shape[-1] // ((users or 1) if array.ndim == 2 else 1)
    if last < _FEWEST_SNAPSHOTS or first > _BAND_SIZES[-1]:
        return False
    rows = array.reshape(first, -1)
    empty = ~(np.isfinite(rows) & (rows != 0)).any(axis=1)
    if (empty[0] and (empty[-1] or empty[first // 2])) or _turns_at_random(array):
        return True
    is_band = first in _BAND_SIZES or first < last * (10 if first in _LTE_SIZES else 2)
    return is_band and last not in (*_BAND_SIZES, *_LTE_SIZES)


def _turns_at_random(array: NDArray[Any]) -> bool:
    """Whether the last axis has phases such as packets have: random, but common to the first."""
    if not np.iscomplexobj(array):
        return False
    values = np.nan_to_num(array[..., :256], posinf=0, neginf=0).astype(complex)
    turns = values[..., 1:] * values[..., :-1].conj()
    # Packets also differ in their delays, so only neighbours on the first axis turn alike.
    common = (
        np.abs((turns[1:] * turns[:-1].conj()).sum()) > 0.8 * np.abs(turns[1:] * turns[:-1]).sum()
    )
    sizes = np.abs(values)
    is_slow = np.abs(np.diff(sizes)).sum() < 0.2 * sizes.sum()
    return bool(common and is_slow and np.abs(turns.sum(axis=-1)).sum() < 0.4 * np.abs(turns).sum())


def _apply(array: NDArray[Any], axes: tuple[str, ...], users: int | None) -> NDArray[Any]:
    shape = array.shape
    if array.ndim > len(axes):
        array = array.squeeze()
    if array.ndim == 2 and axes == (TIME, SUBCARRIER, PART) and array.shape[1] % 2 == 0:
        array = array.reshape(len(array), -1, 2)
    elif array.ndim == len(axes) - 1 and axes.count(USER) == 1:
        array = _unfold_users(array, axes, users or 1)
    elif array.ndim == 2 and axes == (TIME, SUBCARRIER):
        array, axes = _unfold_users(array, USUAL, users or 1), USUAL
    if array.ndim != len(axes):
        raise ValueError(
            f"shape {shape} does not fit the {len(axes)} axes {','.join(axes)}; --axes names each "
            "that is longer than 1, and may repeat `user`, as in time,subcarrier,user,user"
        )
    if PART in axes:
        parts = np.moveaxis(array, axes.index(PART), 0)
        if len(parts) != 2 or np.iscomplexobj(parts):
            raise ValueError(f"in shape {shape}, the axis `part` must hold two real values")
        array, axes = as_complex(*parts), tuple(name for name in axes if name != PART)
    groups = [[axis for axis, name in enumerate(axes) if name == each] for each in USUAL]
    sizes = [math.prod(array.shape[axis] for axis in group) for group in groups]
    return array.transpose([axis for group in groups for axis in group]).reshape(sizes)


def _unfold_users(array: NDArray[Any], axes: tuple[str, ...], users: int) -> NDArray[Any]:
    """The users share an axis with the subcarriers, as in a table's row, or there is only one."""
    user, subcarrier = axes.index(USER), axes.index(SUBCARRIER)
    if abs(user - subcarrier) != 1:
        return np.expand_dims(array, user)
    shared = min(user, subcarrier)
    size = array.shape[shared]
    if size % users:
        raise ValueError(f"{size} columns cannot be shared by {users} users")
    pair = (users, size // users) if user < subcarrier else (size // users, users)
    return array.reshape(*array.shape[:shared], *pair, *array.shape[shared + 1 :])
