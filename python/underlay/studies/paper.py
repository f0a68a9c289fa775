# SPDX-License-Identifier: GPL-3.0-or-later
"""Figs. 2-9 and Tables I and II of the paper. docs/paper.md states the parameters chosen."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from ..methods.allocate import allocate
from ..methods.outage import outage_probability
from ..model.channels import BoundedGains, Channel
from ..model.correlation import Correlation
from .network import Network
from .study import Sample, Study

_TARGETS = (0.01, 0.03, 0.1, 0.2, 0.3, 0.5)
_BERNSTEIN = ("bernstein-l2", "bernstein-linf", "bernstein-l1")
_GAUSSIAN = ("gaussian-l2", "gaussian-linf", "gaussian-l1")
_SEPARABLE = _BERNSTEIN[1:]
_TWO_USERS = (0.2, 0.8)
_SIX_USERS = (0.1, 0.2, 0.3, 0.2, 0.1, 0.1)
_SUBCARRIERS = 8
_ERROR = 0.5
_KNOWLEDGE = {"no estimate": 1.0, "estimated": _ERROR}
_FAMILIES: dict[str, dict[str, Any]] = {
    "mean and variance": {"mean": 1.0, "variance": 1.0},
    "mean in [0.9, 1.1]": {"mean_range": (0.9, 1.1)},
    "unimodal and symmetric": {"unimodal": True, "symmetric": True},
    "symmetric": {"symmetric": True},
    "unimodal": {"unimodal": True},
    "support only": {},
}


def _two_users(rng: Generator, *, first_is_far: bool = False) -> Network:
    return Network(rng, _TWO_USERS, _SUBCARRIERS, distances=(2 if first_is_far else 1, 1))


def _curve(
    network: Network, label: str, channel: Channel, method: str, solver: str = "auto"
) -> Iterator[Sample]:
    for target in _TARGETS:
        rate = allocate(network.problem(channel, target), method, solver).rate
        yield Sample("", label, target, {"rate_bits": rate})


def _perfect(network: Network) -> Iterator[Sample]:
    return _curve(network, "perfect knowledge", network.known(), "bernstein-l1")


def _with_and_without_estimates(network: Network, methods: Sequence[str]) -> Iterator[Sample]:
    yield from _perfect(network)
    for (knowledge, error), method in itertools.product(_KNOWLEDGE.items(), methods):
        yield from _curve(network, f"{method}, {knowledge}", network.channel(error), method)


def _figure_2(rng: Generator) -> Iterator[Sample]:
    network = _two_users(rng)
    yield from _perfect(network)
    for method in (*_BERNSTEIN, *_GAUSSIAN):
        yield from _curve(network, method, network.channel(1.0), method)


def _figure_3(rng: Generator) -> Iterator[Sample]:
    return _with_and_without_estimates(_two_users(rng, first_is_far=True), _BERNSTEIN)


def _figure_4(rng: Generator) -> Iterator[Sample]:
    network = _two_users(rng)
    for error in (1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 0.9):
        perfect = allocate(network.problem(network.known(error), 0.1), "bernstein-l1")
        yield Sample("", "perfect knowledge", error, {"rate_bits": perfect.rate})
        for target, method in itertools.product((0.1, 0.01), _BERNSTEIN):
            rate = allocate(network.problem(network.channel(error), target), method).rate
            yield Sample("", f"{method}, target {target}", error, {"rate_bits": rate})


def _figure_5(rng: Generator) -> Iterator[Sample]:
    network = _two_users(rng, first_is_far=True)
    for error, method in itertools.product((0.01, 0.1, 0.5), _BERNSTEIN):
        yield from _curve(network, f"{method}, error {error}", network.channel(error), method)


def _figure_6(rng: Generator) -> Iterator[Sample]:
    equal = _two_users(rng)
    panels = {"(a) equal distances": equal, "(b) user 1 twice as far": equal.at((2, 1))}
    for (panel, network), (knowledge, error), target in itertools.product(
        panels.items(), _KNOWLEDGE.items(), (0.1, 0.01)
    ):
        for position in (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98):
            delta = 1 - target + position * target
            problem = network.problem(network.channel(error), target, delta)
            rate = allocate(problem, "bernstein-linf").rate
            yield Sample(panel, f"{knowledge}, target {target}", position, {"rate_bits": rate})


def _figure_7(rng: Generator) -> Iterator[Sample]:
    return _with_and_without_estimates(Network(rng, _SIX_USERS, 16), _BERNSTEIN)


def _figure_8(rng: Generator) -> Iterator[Sample]:
    network = _two_users(rng, first_is_far=True)
    for method, solver in itertools.product(_SEPARABLE, ("ellipsoid", "alternating")):
        yield from _curve(network, f"{method}, {solver}", network.channel(_ERROR), method, solver)


def _figure_9(rng: Generator) -> Iterator[Sample]:
    network = _two_users(rng)
    independent = Correlation.independent(_SUBCARRIERS)
    for family, knowledge in _FAMILIES.items():
        channel = BoundedGains(0.0, 7.38, correlation=independent, **knowledge)
        yield from _curve(network, family, channel, "bernstein-linf")


def _table_1(rng: Generator) -> Iterator[Sample]:
    network = _two_users(rng, first_is_far=True)
    for target in (0.01, 0.1, 0.5):
        problem = network.problem(network.channel(_ERROR), target)
        allocate(problem, "bernstein-l1")  # the tables of the bounds are made on first use
        for solver, method in itertools.product(("alternating", "ellipsoid", "auto"), _SEPARABLE):
            start = time.thread_time()
            iterations = allocate(problem, method, solver).iterations
            values = {"cpu_ms": 1e3 * (time.thread_time() - start), "iterations": iterations}
            yield Sample("", f"{method}, {solver}", target, values)


def _table_2(rng: Generator) -> Iterator[Sample]:
    network = _two_users(rng)
    rows = [(method, knowledge) for knowledge in _KNOWLEDGE for method in _BERNSTEIN]
    rows += [(method, "no estimate") for method in _GAUSSIAN]
    for (method, knowledge), promise in itertools.product(rows, (0.99, 0.9, 0.5, 0.3)):
        problem = network.problem(network.channel(_KNOWLEDGE[knowledge]), 1 - promise)
        outage = np.max(outage_probability(problem, allocate(problem, method)))
        values = {"probability_within_limit": 1 - float(outage)}
        yield Sample("", f"{method}, {knowledge}", promise, values)


PAPER_STUDIES = {
    "fig2": Study("Fig. 2: no channel estimation", _figure_2),
    "fig3": Study("Fig. 3: with and without estimation", _figure_3),
    "fig4": Study("Fig. 4: the size of the estimation error", _figure_4, x="error_variance"),
    "fig5": Study("Fig. 5: the target, at three errors", _figure_5),
    "fig6": Study("Fig. 6: the choice of delta (bernstein-linf)", _figure_6, x="delta_position"),
    "fig7": Study("Fig. 7: six users, 16 subcarriers", _figure_7, realisations=40),
    "fig8": Study("Fig. 8: the dual method against alternation", _figure_8),
    "fig9": Study("Fig. 9: gains of unknown law in [0, 7.38] (bernstein-linf)", _figure_9),
    "table1": Study("Table I: run times", _table_1, y="cpu_ms", realisations=20, style="table"),
    "table2": Study(
        "Table II: Pr{I < I_max}",
        _table_2,
        x="promised_probability",
        y="probability_within_limit",
        style="table",
    ),
}
