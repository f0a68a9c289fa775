# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns readings into the picture of each chart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..model.decibels import DBM_OF_ONE_WATT, from_decibels, to_decibels
from ..scheduler.tally import describe_protection
from .courtesy import give_way
from .readings import OUTAGE_SLOTS, SHOWN_SLOTS, Readings

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#999933", "#555555")
_ALARM = "#cc0000"
_PRIMARY_COLOURS = ("#333333", "#7b3294", "#8c510a", "#01665e")
_TIME_RANGE = (1 - SHOWN_SLOTS, 0)
_TIME_LABEL = "slot, counted from now"


@dataclass(frozen=True)
class Series:
    x: ArrayLike
    y: ArrayLike
    colour: str
    style: Literal["line", "dashes", "area", "points", "marks"] = "line"


@dataclass(frozen=True)
class Picture:
    """What a chart shows. Without an `x_label` it is a square without scales."""

    title: str
    x_range: tuple[float, float] = (0, 1)
    y_range: tuple[float, float] = (0, 1)
    x_label: str = ""
    series: Sequence[Series] = ()
    legend: Sequence[tuple[str, str]] = ()  # text and colour


@dataclass(frozen=True)
class Decibels:
    """Powers as they are shown: in dBm if they are watts, else in dB."""

    watts: bool

    @property
    def unit(self) -> str:
        return "dBm" if self.watts else "dB"

    def of(self, power: ArrayLike) -> np.ndarray:
        return to_decibels(np.maximum(power, 1e-30)) + self._offset

    def to_power(self, level: float) -> float:
        return from_decibels(level - self._offset)

    @property
    def _offset(self) -> float:
        return DBM_OF_ONE_WATT if self.watts else 0


def grant(readings: Readings, decibels: Decibels) -> Picture:
    """Who holds which subcarrier, at what power."""
    title, subcarriers = f"Granted power, {decibels.unit}", readings.frame.subcarriers
    x_range, state = (-0.5, subcarriers - 0.5), readings.state
    if state is None or not state["power"].any():
        note = "no grant yet" if state is None else "everyone is silent"
        return Picture(title, x_range, (-30, 0), "subcarrier", legend=[(note, _ALARM)])
    levels = decibels.of(state["power"])
    top = 5 * math.ceil(levels.max() / 5 + 0.1)
    floor = top - 30
    half = 0.42 if subcarriers <= 128 else 0.5
    series, legend = [], []
    for user in range(readings.frame.users):
        give_way()
        held = np.flatnonzero(state["user"] == user)
        corners = held[:, None] + half * np.array([-1, -1, 1, 1])
        heights = np.where(
            [False, True, True, False], np.fmax(levels[held, None], floor + 1), floor
        )
        series.append(Series(corners.ravel(), heights.ravel(), colour(user), "area"))
        legend.append((f"user {user}: {len(held)}", colour(user)))
    title += f" ({state['method']}{'' if state['guaranteed'] else ', not guaranteed'})"
    return Picture(title, x_range, (floor, top), "subcarrier", series, legend)


def interference(readings: Readings, decibels: Decibels) -> Picture:
    """Each slot's interference against its limit, with the outages marked."""
    series, legend, limits = [], [], []
    for primary in range(readings.frame.primaries):
        give_way()
        power, limit = readings.interference(primary)
        time, ink, outage = _time(power), _primary_colour(primary), power > limit
        series += [
            Series(time, decibels.of(power), ink),
            Series(time, decibels.of(limit), _ALARM, "dashes"),
            Series(time[outage], decibels.of(power[outage]), _ALARM, "marks"),
        ]
        give_way()
        legend.append((f"PU {primary}", ink))
        if len(limit):
            limits += decibels.of([limit.min(), limit.max()]).tolist()
    low, high = min(limits, default=0.0), max(limits, default=0.0)
    y_range = (max(low - 9, high - 80), high + 4)
    title, legend = f"Interference, {decibels.unit}", [*legend, ("limit and outages", _ALARM)]
    return Picture(title, _TIME_RANGE, y_range, _TIME_LABEL, series, legend)


def outage(readings: Readings) -> Picture:
    """The recent outage rate against its target."""
    series, legend, highest = [], [], 0.01
    for primary, overall in enumerate(readings.outage_rates):
        give_way()
        percent, ink = 100 * readings.recent_outage(primary), _primary_colour(primary)
        series.append(Series(_time(percent), percent, ink))
        now = percent[-1] if len(percent) else 0.0
        legend.append((f"PU {primary}: {now:.1f}% ({overall:.1%} since the start)", ink))
        highest = max(highest, 1.1 * percent.max(initial=0))
    for target in 100 * readings.state["outage_target"] if readings.state else ():
        series.append(Series(_TIME_RANGE, target, _ALARM, "dashes"))
        highest = max(highest, 2 * target)
    title = f"Outage over {OUTAGE_SLOTS:,} slots, %"
    legend.append(("target", _ALARM))
    return Picture(title, _TIME_RANGE, (0, _round_up(highest)), _TIME_LABEL, series, legend)


def goodput(readings: Readings) -> Picture:
    """Each user's delivered bits per second."""
    rates = readings.goodput() / 1e6
    give_way()
    series = [Series(_time(rate), rate, colour(user)) for user, rate in enumerate(rates.T)]
    newest = rates[-1] if len(rates) else np.zeros(rates.shape[1])
    legend = [(f"user {user}: {rate:.2f}", colour(user)) for user, rate in enumerate(newest)]
    y_range = (0, _round_up(1.05 * max(rates.max(initial=0), 0.01)))
    title = f"Goodput, Mbit/s ({newest.sum():.2f} in all)"
    return Picture(title, _TIME_RANGE, y_range, _TIME_LABEL, series, legend)


def constellation(readings: Readings, user: int) -> Picture:
    points = readings.points[user]
    series = [Series(points.real, points.imag, colour(user), "points")]
    return Picture(f"User {user}", (-1.5, 1.5), (-1.5, 1.5), series=series)


def protection(readings: Readings) -> str:
    """The allocator's own account of each PU, as text."""
    state = readings.state or {}
    if "protection" not in state:
        return ""
    lines = [
        f"PU {primary} {'; '.join(describe_protection(tally))}"
        for primary, tally in enumerate(state["protection"])
    ]
    return "\n".join([*lines, f"The allocator skipped {state['slots_skipped']:.0f} slots"])


def colour(user: int) -> str:
    return _PALETTE[user % len(_PALETTE)]


def _round_up(top: float) -> float:
    """To a value that seldom changes, because a new scale is the slowest thing to draw."""
    decade = 10.0 ** math.floor(math.log10(top))
    return next(
        decade * step for step in (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10) if decade * step >= top
    )


def _time(values: np.ndarray) -> np.ndarray:
    return np.arange(1 - len(values), 1)


def _primary_colour(primary: int) -> str:
    return _PRIMARY_COLOURS[primary % len(_PRIMARY_COLOURS)]
