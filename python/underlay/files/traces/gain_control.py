# SPDX-License-Identifier: GPL-3.0-or-later
"""Undoes a receiver's automatic gain control, which hides the changes of a channel's level."""

import numpy as np
from numpy.typing import NDArray

from .source import Source
from .values import gains_of

# No radio reports more, in dB or dBm. Drivers write -128, 128 or 255 for "unknown".
_LARGEST_RSSI = 127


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
    gains = np.where(measured, gains_of(source.values), 0)
    total = gains.sum(axis=shared, keepdims=True)
    factor = power * measured.sum(axis=shared, keepdims=True) / np.where(total > 0, total, np.inf)
    factor *= gains.sum() / (gains * factor).sum()
    scale = np.sqrt(factor) if np.iscomplexobj(source.values) else factor
    source.values = np.where(measured, source.values, 0) * scale
    source.notes.append("gain control undone by RSSI")
