# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what a file holds into a checked trace, and says how it was taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..containers import open_container, split_name
from ..errors import located, quote, suggest
from ..limits import MAX_TABLE_BYTES, check_array, check_dimensions, read_bytes
from ..text import decode
from . import holes
from .axes import arrange, parse_axes
from .clocks import lost_before, snapshots_of
from .csi_tools import read_binary_log
from .esp32 import MARK, read_bracketed_log
from .gain_control import undo_gain_control
from .named_arrays import read_named_arrays
from .source import DB, VALUES, Source, counted
from .statistics import STRONG
from .strays import find_strays
from .tables import read_table
from .titles import doubt_file_name
from .values import gains_of, to_gains

# Rayleigh fading never comes to so many times a user's strong gains. Values that do are left out
# of the mean gain, which sets default limits, if they would raise it by more than this factor.
_OUTLIER, _SWAYED = 20, 1.05
_NEGATIVE = (
    "give --values db if they are in dB, --axes time,subcarrier,part if real and imaginary parts "
    "alternate, or a header that names any phases or RSSI"
)


@dataclass(frozen=True)
class Trace:
    """The subcarriers that some user measured, by rising frequency.

    Attributes:
        values: (T, K, N) complex coefficients or real gains. A user's row is zero where its
            packet was lost. Any other value that is missing has been filled in.
        measured: (T, K, N), false where a value is lost or filled in.
        columns: (N,) where each subcarrier is among the file's `width`.
        rows: the snapshot of each of the file's, which has none for some lost packets.
        mean_gain: of the measured values, less any few that lie far above the others.
        reading: one line that says how the file was taken.
    """

    values: NDArray[Any]
    measured: NDArray[np.bool_]
    columns: NDArray[np.intp]
    width: int
    rows: NDArray[np.intp]
    mean_gain: float
    reading: str


def read_trace(
    path: str | Path,
    *,
    users: int | None = None,
    axes: str | Sequence[str] | None = None,
    values: str | None = None,
    common: bool = False,
) -> Trace:
    """The channels to a primary user, as docs/traces.md describes. Each guess is a warning.

    `users` is K if the caller knows it; a table's row is otherwise taken as one user's.
    With `common`, a subcarrier is left out unless every user who was ever heard measured it.
    """
    with located("axes"):
        order = None if axes is None else parse_axes(axes)
    if values is not None and (values := str(values).lower()) not in VALUES:
        raise ValueError(f"values: {quote(values)} is unknown; {suggest(values, VALUES)}")
    with located(path):
        source = _read(path, users)
        kind = _convert(source, users, order, values)
        doubt_file_name(source, split_name(path)[0].stem)
        rows = _snapshots(source)
        measured = holes.find_measured(source, gains_of(source.values))
        undo_gain_control(source, measured)
        if not measured.any():
            raise ValueError("holds no measurement, only zeros or missing values")
        width, usable = measured.shape[2], np.asarray(measured.any(axis=0))
        columns = holes.by_frequency(np.asarray(usable.any(axis=0)))
        if common:
            shared = np.asarray(usable[usable.any(axis=1)].all(axis=0))
            columns = columns[shared[columns]]
            if not len(columns):
                raise ValueError("has no subcarrier that all its users measured; use replay")
    if (np.diff(columns) < 0).any():
        source.notes.append("subcarriers in an FFT's order")
    measured = measured.take(columns, axis=2)
    filled = holes.fill(source.values.take(columns, axis=2), measured)
    mean_gain = _mean_gain(source, gains_of(filled), measured)
    filled, measured = _with_gaps(filled, rows), _with_gaps(measured, rows)
    source.warn(path)
    reading = "; ".join([f"{path}: {_sizes(measured, width)}, {kind}", *source.notes])
    if source.is_shifted:
        columns = np.fft.fftshift(np.arange(width))[columns]
    return Trace(filled, measured, columns, width, rows, mean_gain, reading + _losses(measured))


def load_trace(path: str | Path, *, users: int | None = None) -> NDArray[Any]:
    """A (T, K, N) array in the usual order, with zeros for missing values, as for an uplink."""
    with located(path):
        source = _read(path, users)
        if source.values.ndim in (2, 3) and not source.axes:
            source.ordered = True
        _convert(source, users, None, None, cure="save linear gains")
        known = np.isfinite(source.values) & (source.values != 0)
        undo_gain_control(source, known)
    source.warn(path)
    return np.where(known, source.values, 0)


def _read(path: str | Path, users: int | None) -> Source:
    file, name = split_name(path)
    if container := open_container(file, fields=True):
        return read_named_arrays(container, name, users)
    content = read_bytes(file, MAX_TABLE_BYTES)
    if MARK.encode() in content:
        content = content.replace(b"\0", b"")  # a serial port's noise, as when the chip starts
    elif source := read_binary_log(file, content, name):
        return source
    text = decode(content)
    return read_bracketed_log(text, name) or read_table(text, name, users)


def _convert(
    source: Source,
    users: int | None,
    axes: tuple[str, ...] | None,
    stated: str | None,
    cure: str = _NEGATIVE,
) -> str:
    """Makes the values (T, K, N) coefficients or gains, and returns what they were."""
    if source.values.size == 0:
        raise ValueError("holds no values")
    check_array(source.values.shape)
    arrange(source, axes, users, signed=bool(stated) or source.kind == DB or source.is_loss)
    check_dimensions(*source.values.shape[1:])
    if not source.ordered:
        _strike_clocks(source)
    return to_gains(source, stated, cure)


def _strike_clocks(source: Source) -> None:
    """An array of more than two axes may hold the time beside each user's subcarriers."""
    clocks = np.ones(source.values.shape[2], bool)
    for values in source.values.swapaxes(0, 1):
        if not (clocks := clocks & find_strays(values).clocks).any():
            return
    source.values = np.where(clocks, np.nan, source.values)
    places = np.flatnonzero(clocks).tolist()
    source.doubts.append(f"left out the subcarriers {places}, which rise as times do")


def _snapshots(source: Source) -> NDArray[np.intp]:
    """The snapshot of each row, with those left free that a clock or counter shows to be lost."""
    rows = len(source.values)
    own = source.snapshots
    if own is None or len(own) != rows:
        own = snapshots_of(lost_before(clock) for clock in source.clocks if clock.shape == (rows,))
    if own is None:
        return np.arange(rows)
    check_array((own[-1] + 1, *source.values.shape[1:]), source.values.itemsize)
    return own


def _with_gaps(rows: NDArray[Any], snapshots: NDArray[np.intp]) -> NDArray[Any]:
    if len(rows) > snapshots[-1]:
        return rows
    array = np.zeros((snapshots[-1] + 1, *rows.shape[1:]), rows.dtype)
    array[snapshots] = rows
    return array


def _mean_gain(source: Source, gains: NDArray[Any], measured: NDArray[np.bool_]) -> float:
    usual = measured.copy()
    for own, values in zip(usual.swapaxes(0, 1), gains.swapaxes(0, 1), strict=True):
        if own.any():
            own &= values <= _OUTLIER * np.quantile(values[own], STRONG)
    mean, of_all = float(gains.mean(where=usual)), float(gains.mean(where=measured))
    if of_all <= _SWAYED * mean:
        return of_all
    place = np.unravel_index(np.where(measured & ~usual, gains, 0).argmax(), gains.shape)
    source.doubts.append(
        f"has {counted(int((measured & ~usual).sum()), 'value')} far above the others, as "
        f"{gains[place]:.4g} at {list(map(int, place))}; they are kept, but not in the mean gain"
    )
    return mean


def _sizes(measured: NDArray[np.bool_], width: int) -> str:
    snapshots, users, used = measured.shape
    of = f"{used} of " if used < width else ""
    sizes = counted(snapshots, "snapshot"), counted(users, "user"), counted(width, "subcarrier")
    return "{}, {}, {of}{} used".format(*sizes, of=of)


def _losses(measured: NDArray[np.bool_]) -> str:
    heard, usable = measured.any(axis=2, keepdims=True), measured.any(axis=0)
    losses = (
        ((~heard).sum(), "lost packet", ""),
        ((heard & usable & ~measured).sum(), "missing value", " filled in"),
        ((~usable).sum(), "subcarrier", " of single users never measured"),
    )
    return "".join(f"; {counted(int(count), what)}{how}" for count, what, how in losses if count)
