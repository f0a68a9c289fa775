# SPDX-License-Identifier: GPL-3.0-or-later
"""What a study is, and how its samples become means with confidence intervals."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Sample(NamedTuple):
    """What one realisation of the channels gave at one point of one curve."""

    panel: str
    curve: str
    x: float
    values: dict[str, float]


class Estimate(NamedTuple):
    """A mean and its 95% confidence interval."""

    mean: float
    low: float
    high: float


class Point(NamedTuple):
    """All realisations of one point together."""

    panel: str
    curve: str
    x: float
    realisations: int
    values: dict[str, Estimate]


@dataclass(frozen=True)
class Study:
    """One figure or table.

    Attributes:
        run: gives the samples of one realisation, drawn from the generator that it is handed.
        x, y: the names of the swept parameter and of the value shown.
        style: "curves", "table", or "trade-off" for rate against achieved outage.
    """

    title: str
    run: Callable[[np.random.Generator], Iterator[Sample]]
    x: str = "outage_target"
    y: str = "rate_bits"
    realisations: int = 80
    style: str = "curves"


def run_realisation(study: Study, seed: int, index: int) -> list[Sample]:
    """Realisation `index` is the same in every study of one size, so curves can be compared."""
    return list(study.run(np.random.default_rng([seed, index])))


def summarise(samples: Iterable[Any]) -> list[Point]:
    """Student's intervals over the realisations, in the order in which points first appear."""
    groups: dict[tuple[str, str, float], list[dict[str, float]]] = collections.defaultdict(list)
    for panel, curve, x, values in samples:
        groups[panel, curve, x].append(values)
    return [
        Point(*place, len(rows), {name: _estimate(name, rows) for name in rows[0]})
        for place, rows in groups.items()
    ]


def _estimate(name: str, rows: list[dict[str, float]]) -> Estimate:
    values = np.array([row[name] for row in rows])
    mean, count = float(values.mean()), len(values)
    reach = np.inf
    if count > 1:
        reach = special.stdtrit(count - 1, 0.975) * values.std(ddof=1) / np.sqrt(count)
    ceiling = 1.0 if name in ("outage", "probability_within_limit") else np.inf
    return Estimate(mean, max(mean - reach, 0.0), min(mean + reach, ceiling))
