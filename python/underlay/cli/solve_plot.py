# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of one allocation, above the gains that explain it."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..model.allocation import Allocation
from ..model.problem import Problem

_COLOURS = 10
_PLOTTED_PRIMARIES = 3


def draw(problem: Problem, allocation: Allocation) -> Figure:
    """Power by subcarrier, the uplink gains, and the mean gains to the first primary users."""
    users, subcarriers = problem.shape
    gains = {"uplink gain": problem.gains}
    for index, primary in enumerate(problem.primaries[:_PLOTTED_PRIMARIES]):
        gains[f"mean gain to PU {index}"] = primary.channel.mean_gain(problem.shape)
    figure = Figure(figsize=(8, 2.6 + 1.8 * len(gains)), dpi=120, layout="constrained")
    top, *others = figure.subplots(1 + len(gains), sharex=True, squeeze=False)[:, 0]
    edges = np.arange(subcarriers + 1) - 0.5
    for user, power in enumerate(allocation.power_matrix(users)):
        top.stairs(power, edges, fill=True, color=f"C{user % _COLOURS}", label=f"user {user}")
    for axes, (name, matrix) in zip(others, gains.items(), strict=True):
        decibels = 10 * np.log10(np.where(matrix > 0, matrix, np.nan))
        for user, row in enumerate(decibels):
            colour = f"C{user % _COLOURS}"
            held = np.flatnonzero(allocation.user == user)
            axes.plot(row, color=colour, linewidth=0.8, alpha=0.6)
            axes.plot(held, row[held], ".", color=colour)
        axes.set_ylabel(f"{name}, dB")
    promise = "guaranteed" if allocation.guaranteed else "not guaranteed"
    top.set_title(f"{allocation.method} ({promise}): {allocation.rate:.4g} bits per symbol")
    top.set_ylabel("power")
    if users <= _COLOURS:
        top.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    others[-1].set_xlabel("subcarrier (dots: held by that user)")
    others[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
