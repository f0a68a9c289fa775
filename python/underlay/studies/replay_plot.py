# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of a replay."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..tracking.replay import Replay, ReplaySettings


def plot_replay(path: Path, result: Replay, foresight: Replay, settings: ReplaySettings) -> None:
    """Interference against its limit, outage against its target, and rate against foresight."""
    figure = Figure(figsize=(8, 6), layout="constrained")
    level, outage, rate = figure.subplots(3, sharex=True)
    slots = np.arange(len(result.rate))
    is_outage = result.interference > settings.max_interference

    def decibels(power: np.ndarray) -> np.ndarray:
        ratio = np.where(power > 0, power, np.nan) / settings.max_interference
        return np.asarray(10 * np.log10(ratio))

    interference = decibels(result.interference)
    level.plot(slots, interference, ".", markersize=2, label="interference")
    level.plot(slots[is_outage], interference[is_outage], "r.", markersize=4, label="outage")
    level.plot(slots, decibels(result.limit), linewidth=0.8, label="limit with margin")
    level.axhline(0, color="black", linewidth=0.8)
    level.set_ylabel("dB over the limit")
    outage.plot(slots, np.cumsum(is_outage) / (slots + 1), label="outage so far")
    outage.axhline(settings.outage, color="black", linestyle="--", label="target")
    outage.set(ylabel="share of snapshots", ylim=(0, None))
    width = min(25, len(slots))
    for run, label in ((result, settings.method), (foresight, "perfect foresight")):
        smoothed = np.convolve(run.rate, np.full(width, 1 / width), "valid")
        rate.plot(slots[width - 1 :], smoothed, label=label)
    rate.set(xlabel="snapshot", ylabel=f"rate, bits (mean of {width})", ylim=(0, None))
    for axes in (level, outage, rate):
        axes.legend(loc="lower right", ncols=3, fontsize="small")
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)
