# SPDX-License-Identifier: GPL-3.0-or-later
"""A study's points as CSV and as a picture."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .study import Estimate, Point, Study

_FORMAT_VERSION = 1
_LABELS = {
    "outage_target": "outage target",
    "error_variance": "error variance, as a share of the mean gain",
    "delta_position": "delta, from 1 - target (0) to 1 (1)",
    "promised_probability": "1 - target",
    "rate_bits": "weighted sum rate, bits",
    "cpu_ms": "CPU milliseconds",
    "probability_within_limit": "true probability",
}
_LINES = ("-", "--", ":", "-.")
_MARKERS = "sodv^P"
_LEAST_OUTAGE = 1e-5


def write_csv(path: Path, study: Study, points: Sequence[Point]) -> None:
    """A row for each point; each value is followed by the ends of its 95% interval."""
    names = [name + end for name in points[0].values for end in ("", "_low", "_high")]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["panel", "curve", study.x, *names, "realisations", "version"])
        for panel, curve, x, realisations, values in points:
            numbers = [f"{number:.7g}" for estimate in values.values() for number in estimate]
            writer.writerow([panel, curve, f"{x:g}", *numbers, realisations, _FORMAT_VERSION])


def write_picture(path: Path, study: Study, points: Sequence[Point]) -> None:
    """Curves with their intervals as bars, or a table."""
    panels = _distinct(point.panel for point in points)
    curves = _distinct(point.curve for point in points)
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    size = (9, 0.9 + 0.3 * len(curves)) if study.style == "table" else (3 + 4 * columns, 3.7 * rows)
    figure = Figure(figsize=size, layout="constrained")
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1, title=panel)
        shown = [point for point in points if point.panel == panel]
        if study.style == "table":
            _draw_table(axes, study, shown)
        else:
            _draw_curves(axes, study, shown, curves)
    if study.style != "table":
        entries = {
            label: handle
            for axes in figure.axes
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        figure.axes[columns - 1].legend(
            entries.values(), entries, loc="upper left", bbox_to_anchor=(1.01, 1), fontsize="small"
        )
    figure.suptitle(study.title)
    figure.savefig(path, dpi=90)


def _distinct(values: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(values))


def _look(curve: str, curves: Sequence[str]) -> dict[str, Any]:
    """A curve named "a, b" takes its colour and marker from a, and its line from b."""
    if curve in ("perfect knowledge", "tracking"):
        return {"color": "black", "marker": "*" if curve == "tracking" else ""}
    parts = {name: name.partition(", ") if "[" not in name else (name, "", "") for name in curves}
    parts.pop("perfect knowledge", None)
    first = _distinct(part[0] for part in parts.values()).index(parts[curve][0])
    second = _distinct(part[2] for part in parts.values()).index(parts[curve][2])
    return {
        "color": f"C{first}",
        "marker": _MARKERS[first % len(_MARKERS)],
        "linestyle": "--" if curve.startswith("gaussian") else _LINES[second % len(_LINES)],
        "markerfacecolor": "none",
    }


def _with_bars(estimates: Sequence[Estimate], least: float = 0.0) -> tuple[Any, Any]:
    mean, low, high = np.maximum(np.array(estimates), least).T
    return mean, np.nan_to_num([mean - low, high - mean], posinf=0.0)


def _draw_curves(axes: Axes, study: Study, points: Sequence[Point], curves: Sequence[str]) -> None:
    is_trade_off = study.style == "trade-off"
    for curve in _distinct(point.curve for point in points):
        own = [point for point in points if point.curve == curve]
        y, y_bars = _with_bars([point.values[study.y] for point in own])
        x, x_bars = [point.x for point in own], None
        if is_trade_off:
            x, x_bars = _with_bars([point.values["outage"] for point in own], _LEAST_OUTAGE)
        look = _look(curve, curves)
        axes.errorbar(x, y, y_bars, x_bars, "none", look["color"], elinewidth=0.7, alpha=0.5)
        axes.plot(x, y, label=curve, linewidth=1.2, markersize=5, **look)
    if is_trade_off:
        for target in _distinct(point.x for point in points):
            axes.axvline(target, color="black", linestyle=":", linewidth=0.8)
    x_label = (
        "achieved outage (dotted: targets; 1e-5: that or less)"
        if is_trade_off
        else _LABELS[study.x]
    )
    axes.set(xlabel=x_label, ylabel=_LABELS[study.y], ylim=(0, None))
    axes.set_xscale("linear" if study.x == "delta_position" else "log")
    axes.grid(alpha=0.3)


def _draw_table(axes: Axes, study: Study, points: Sequence[Point]) -> None:
    cells: dict[str, list[str]] = {}
    for point in points:
        mean, low, high = point.values[study.y]
        cells.setdefault(point.curve, []).append(
            f"{mean:#.4g} ± {max(high - mean, mean - low):.1g}"
        )
    heads = [f"{_LABELS[study.x]} {x:g}" for x in _distinct(point.x for point in points)]
    table = axes.table(
        [[curve, *row] for curve, row in cells.items()],
        colLabels=[_LABELS[study.y], *heads],
        colWidths=[1.6] + [1] * len(heads),
        cellLoc="left",
        bbox=(0, 0, 1, 1),
    )
    table.auto_set_font_size(False)
    table.set_fontsize(9)
    axes.set_axis_off()
