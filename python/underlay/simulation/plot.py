# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of a run."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ..scenario.model import Scenario

_GOODPUT_SLOTS = 25
_POWER_RANGE_DB = 20


def plot_run(scenario: Scenario, history: dict[str, np.ndarray], path: Path) -> None:
    """Grants, interference, outage and goodput over the slots."""
    figure = Figure(figsize=(9, 8), layout="constrained")
    grants, level, outage, goodput = figure.subplots(4, sharex=True)
    colours = colormaps["tab10"](np.arange(scenario.frame.users) % 10)
    slots = np.arange(len(history["power"]))

    power = history["power"].T
    picture = colours[history["user"].T]
    with np.errstate(divide="ignore"):
        below_peak = 10 * np.log10(power / (power.max() or 1))
    picture[..., 3] = np.clip(1 + below_peak / _POWER_RANGE_DB, 0.15, 1) * (power > 0)
    grants.imshow(picture, aspect="auto", origin="lower", interpolation="nearest")
    grants.set(ylabel="subcarrier", title="Colour is the user, and depth the power")

    for index, spec in enumerate(scenario.primaries):
        ratio = history["interference"][:, index] / spec.max_interference
        shade, name = str(0.6 * index / len(scenario.primaries)), f"PU {index}"
        level.plot(10 * np.log10(np.where(ratio > 0, ratio, np.nan)), color=shade, linewidth=0.7)
        outage.plot(np.cumsum(ratio > 1) / (slots + 1), color=shade, label=name)
        outage.axhline(spec.outage, color="red", linestyle="--", label=f"{name} target")
    level.axhline(0, color="red", linestyle="--")
    level.set(ylabel="interference\nover its limit, dB")
    outage.set(ylabel="outage so far", ylim=(0, None))
    outage.legend(loc="lower right", ncols=2)

    window = np.full(_GOODPUT_SLOTS, 8e-6 / (_GOODPUT_SLOTS * scenario.frame.slot_duration))
    for user, delivered in enumerate(history["delivered_bytes"].T):
        rate = np.convolve(delivered, window)[: len(slots)]
        goodput.plot(rate, color=colours[user], label=f"user {user}")
    goodput.set(xlabel="slot", ylabel="goodput, Mb/s", ylim=(0, None))
    if scenario.frame.users <= 10:
        goodput.legend(loc="upper right", ncols=5)
    figure.savefig(path)
