# SPDX-License-Identifier: GPL-3.0-or-later
"""Undoes a receiver's automatic gain control, which hides the changes of a channel's level."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import names
from .source import Source
from .values import gains_of

# No radio reports more, in dB or dBm. Drivers write -128, 128 or 255 for "unknown".
_LARGEST_RSSI = 127
# No receiver survives more, in dBm.
_LARGEST_DBM = 20
_LINEAR = re.compile(r"(?<![a-z])([mun]?w|watts?|lin(ear)?)(?![a-z])")


def total_rssi(fields: Mapping[str, NDArray[Any]], doubts: list[str]) -> NDArray[Any] | None:
    """The RSSI in dB from a log's fields. Those of numbered users lie along the last axis."""
    found = [name for name in fields if names.role_of(name) == names.RSSI]
    chains = [name for name in found if re.fullmatch(r"rssi_?[abc]", name)]
    if chains:  # the Intel 5300's, which are 0 for an absent antenna, and include its gain
        power = sum(np.where(fields[name] == 0, 0, 10 ** (fields[name] / 10)) for name in chains)
        decibels: NDArray[Any] = 10 * np.log10(np.where(power > 0, power, np.nan))
        return decibels - fields.get("agc", 0)
    if not found:
        return None
    whole = [name for name in found if not re.search(r"\d", name)]
    if whole or len(found) == 1:
        name = next((name for name in whole if "rss" in name), (whole or found)[0])
        return in_decibels(name, fields[name], doubts)
    return in_decibels(found[0], np.stack([fields[name] for name in found], axis=-1), doubts)


def in_decibels(name: str, rssi: NDArray[Any], doubts: list[str]) -> NDArray[Any]:
    """An RSSI may be linear, a byte that was read without its sign, or have lost its minus."""
    known = rssi[np.isfinite(rssi) & (rssi != 0)]
    if not known.size or np.ptp(known) == 0 or (level := np.median(known)) < 0:
        return rssi
    is_byte = known.max() < 2**8 and not (known % 1).any()
    is_large = level > _LARGEST_RSSI
    if _LINEAR.search(name) or (known.min() > 0 and (level < 1 or (is_large and not is_byte))):
        if not _LINEAR.search(name):
            doubts.append(f"took its {name} as a linear power, by its level")
        decibels = 10 * np.log10(np.where(rssi > 0, rssi, np.nan))
        return np.asarray(decibels - 10 * np.log10(level))
    if is_large:
        return np.where((rssi > 2**7) & (rssi < 2**8 - 1), rssi - 2**8, np.nan)
    if "dbm" in name and level > _LARGEST_DBM:
        doubts.append(f"took its {name} as lacking a minus sign")
        return -rssi
    if known.min() > 0:
        doubts.append(f"took its {name} as dB above the noise; if it lacks a minus sign, add that")
    return rssi


def undo_gain_control(source: Source, measured: NDArray[np.bool_]) -> None:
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
    if not valid.any():
        source.doubts.append("its RSSI is no level in dB, so gain control is not undone")
        return
    if np.ptp(rssi[valid]) == 0:
        source.notes.append("RSSI not used, as it never changes")
        return
    power = np.where(valid, 10 ** (np.where(valid, rssi, 0) / 10), 0)[:, :, None]
    shared: tuple[int, ...] = (2,)
    if power.shape[1] != users:
        power, shared = power.sum(axis=1, keepdims=True), (1, 2)
    measured &= power > 0
    if not measured.any():
        return
    gains = np.where(measured, gains_of(source.values), 0)
    total = gains.sum(axis=shared, keepdims=True)
    factor = power * measured.sum(axis=shared, keepdims=True) / np.where(total > 0, total, np.inf)
    factor *= gains.sum() / (gains * factor).sum()
    scale = np.sqrt(factor) if np.iscomplexobj(source.values) else factor
    source.values = np.where(measured, source.values, 0) * scale
    source.notes.append("gain control undone by RSSI")
