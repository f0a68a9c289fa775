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
from .csi_tools import read_binary_log
from .esp32 import MARK, read_bracketed_log
from .named_arrays import read_named_arrays
from .source import AMPLITUDE, DB, GAIN, VALUES, Source, counted
from .tables import read_table

_KINDS = {GAIN: "power gains", AMPLITUDE: "amplitudes", DB: "gains in dB"}
# No radio reports more, in dB or dBm. Drivers write -128, 128 or 255 for "unknown".
_LARGEST_RSSI = 127


@dataclass(frozen=True)
class Trace:
    """The subcarriers that some user measured, by rising frequency.

    Attributes:
        values: (T, K, N) complex coefficients or real gains. A user's row is zero where its
            packet was lost. Any other value that is missing has been filled in.
        measured: (T, K, N), false where a value is lost or filled in.
        columns: (N,) where each subcarrier is among the file's `width`.
        reading: one line that says how the file was taken.
    """

    values: NDArray[Any]
    measured: NDArray[np.bool_]
    columns: NDArray[np.intp]
    width: int
    reading: str

    @property
    def mean_gain(self) -> float:
        """Of the measured values."""
        return float(_gains(self.values).mean(where=self.measured))


def read_trace(
    path: str | Path,
    *,
    users: int | None = None,
    axes: str | Sequence[str] | None = None,
    values: str | None = None,
    common: bool = False,
) -> Trace:
    """The channels to a primary user, as docs/formats.md describes. Each guess is a warning.

    `users` is K if the caller knows it; a table's row is otherwise taken as one user's.
    With `common`, a subcarrier is left out unless every user who was ever heard measured it.
    """
    with located("axes"):
        order = None if axes is None else parse_axes(axes)
    if values is not None and (values := str(values).lower()) not in VALUES:
        raise ValueError(f"values: {quote(values)} is unknown; {suggest(values, VALUES)}")
    with located(path):
        source = _read(path)
        kind = _convert(source, users, order, values)
        measured = holes.find_measured(source, _gains(source.values))
        _undo_gain_control(source, measured)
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
    source.warn(path)
    reading = "; ".join([f"{path}: {_sizes(measured, width)}, {kind}", *source.notes])
    return Trace(filled, measured, columns, width, reading + _losses(measured))


def load_trace(path: str | Path, *, users: int | None = None) -> NDArray[Any]:
    """A (T, K, N) array in the usual order, with zeros for missing values, as for an uplink."""
    with located(path):
        source = _read(path)
        if source.values.ndim in (2, 3):
            source.ordered = True
        _convert(source, users, None, None, cure="save linear gains")
        known = np.isfinite(source.values) & (source.values != 0)
        _undo_gain_control(source, known)
    source.warn(path)
    return np.where(known, source.values, 0)


def _read(path: str | Path) -> Source:
    file, name = split_name(path)
    if container := open_container(file):
        return read_named_arrays(container, name)
    content = read_bytes(file, MAX_TABLE_BYTES)
    if MARK.encode() in content:
        content = content.replace(b"\0", b"")  # a serial port's noise, as when the chip starts
    elif source := read_binary_log(file, content, name):
        return source
    text = decode(content)
    return read_bracketed_log(text, name) or read_table(text, name)


def _convert(
    source: Source,
    users: int | None,
    axes: tuple[str, ...] | None,
    stated: str | None,
    cure: str = "give --values db if they are in dB, or a header that names any column of RSSI",
) -> str:
    """Makes the values (T, K, N) coefficients or gains, and returns what they were."""
    if source.values.size == 0:
        raise ValueError("holds no values")
    check_array(source.values.shape)
    kind = stated or source.kind
    arrange(source, axes, users, signed=kind is not None and (bool(stated) or kind == DB))
    check_dimensions(*source.values.shape[1:])
    if np.iscomplexobj(source.values):
        if source.values.itemsize > np.dtype(complex).itemsize:
            source.values = source.values.astype(complex)
        if stated:
            source.doubts.append(f"its values are complex, so --values {stated} does not apply")
        return "complex coefficients"
    if stated and source.kind not in (None, stated):
        source.doubts.append(f"says that it holds {_KINDS[source.kind]}, but --values wins")
    array = source.values.astype(float, copy=False)
    if kind is None and np.isneginf(array).all(axis=0).any():
        kind = DB
        source.doubts.append("has null subcarriers of -inf, so it is taken as --values db")
    if kind != DB and (negative := np.isfinite(array) & (array < 0)).any():
        place = [int(index) for index in np.unravel_index(negative.argmax(), array.shape)]
        raise ValueError(
            f"{_KINDS[kind or GAIN]} must not be negative, but {array[tuple(place)]:g} is at "
            f"{place}; {cure}"
        )
    with np.errstate(over="ignore"):
        if kind == DB:
            # In dB a lost packet is not a row of zero gains, but of 0 dB or some other constant.
            flat = (array == array[..., :1]).all(axis=2, keepdims=True)
            array = np.where(flat & (flat.mean(axis=0) < 0.5), np.nan, 10 ** (array / 10))
        source.values = array**2 if kind == AMPLITUDE else array
    return _KINDS[kind] if kind else "power gains (assumed; see --values)"


def _gains(values: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        return np.abs(values).astype(float) ** 2 if np.iscomplexobj(values) else values


def _undo_gain_control(source: Source, measured: NDArray[np.bool_]) -> None:
    """Makes each packet's mean gain follow its RSSI. The whole trace keeps its mean gain.

    A packet without an RSSI is struck from `measured`.
    """
    if source.rssi is None:
        return
    snapshots, users, _ = measured.shape
    rssi = source.rssi.astype(float).squeeze()
    rssi = rssi.T if rssi.shape[:1] != (snapshots,) else rssi
    if rssi.shape[:1] != (snapshots,):
        source.doubts.append(
            f"its RSSI fits no {snapshots} snapshots, so gain control is not undone"
        )
        return
    rssi = rssi.reshape(snapshots, -1)
    valid = np.abs(rssi) < _LARGEST_RSSI
    if valid.any() and np.median(rssi[valid]) < -10:
        valid &= rssi != 0  # among levels in dBm, that too stands for "unknown"
    if not valid.any() or np.ptp(rssi[valid]) == 0:
        source.notes.append("RSSI not used, as it never changes")
        return
    power = np.where(valid, 10 ** (np.where(valid, rssi, 0) / 10), 0)[:, :, None]
    shared: tuple[int, ...] = (2,)
    if power.shape[1] != users:
        power, shared = power.sum(axis=1, keepdims=True), (1, 2)
    measured &= power > 0
    if not measured.any():
        return
    gains = np.where(measured, _gains(source.values), 0)
    total = gains.sum(axis=shared, keepdims=True)
    factor = power * measured.sum(axis=shared, keepdims=True) / np.where(total > 0, total, np.inf)
    factor *= gains.sum() / (gains * factor).sum()
    scale = np.sqrt(factor) if np.iscomplexobj(source.values) else factor
    source.values = np.where(measured, source.values, 0) * scale
    source.notes.append("gain control undone by RSSI")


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
