# SPDX-License-Identifier: GPL-3.0-or-later
"""What each method's rate costs in outage, on independent, correlated and measured channels."""

from __future__ import annotations

import functools
import hashlib
import itertools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..files.traces import Trace
from ..methods.allocate import METHODS, allocate
from ..methods.outage import outage_probability
from ..model.arguments import RealArray
from ..tracking.replay import ReplaySettings, as_gains, replay
from .fading import uplink_gains
from .network import Network
from .study import Sample, Study

_METHODS = [method for method in METHODS if method != "auto"]
_TARGETS = (0.01, 0.05, 0.2)
_MEASURED_TARGETS = (0.05, 0.2)
# The estimates' error variance at unit mean gain, and the snapshots from estimate to grant.
_ERROR = 0.5
_LAG = 3
# A trace is cut into stretches for a confidence interval; the longest bounds the study's time.
_STRETCHES = 4
_STRETCH_RANGE = (20, 400)


def _modelled(rng: np.random.Generator) -> Iterator[Sample]:
    panels = {
        "independent, 4 x 64, estimated": (Network(rng, [1] * 4, 64, independent=True), _ERROR),
        "4 taps, 4 x 64, estimated": (Network(rng, [1] * 4, 64), _ERROR),
        "4 taps, 2 x 256, no estimate": (Network(rng, [1] * 2, 256), 1.0),
    }
    for panel, (network, error) in panels.items():
        for method, target in itertools.product(_METHODS, _TARGETS):
            problem = network.problem(network.channel(error), target)
            allocation = allocate(problem, method)
            outage = float(np.max(outage_probability(problem, allocation)))
            yield Sample(panel, method, target, {"rate_bits": allocation.rate, "outage": outage})


RATE_OUTAGE = Study("Rate against achieved outage", _modelled, realisations=20, style="trade-off")


def measured_tasks(trace: Trace, seed: int) -> dict[str, Callable[[], list[Sample]]]:
    """A task for each method, and for tracking, on each of four stretches of a trace."""
    gains = as_gains(trace.values) / trace.mean_gain
    length = min(len(gains) // _STRETCHES, _STRETCH_RANGE[1])
    if length < _STRETCH_RANGE[0]:
        least = _STRETCHES * _STRETCH_RANGE[0]
        raise ValueError(f"the trace must have at least {least} snapshots")
    tasks: dict[str, Callable[[], list[Sample]]] = {}
    for index, start in enumerate(np.linspace(0, len(gains) - length, _STRETCHES, dtype=int)):
        stretch, measured = gains[start : start + length], trace.measured[start : start + length]
        digest = hashlib.sha256(stretch.tobytes() + measured.tobytes()).hexdigest()[:16]
        for curve in (*_METHODS, "tracking"):
            key = f"trace {stretch.shape} {digest} {index} {curve}"
            tasks[key] = functools.partial(_measured, stretch, measured, curve, [seed, index])
    return tasks


def _measured(
    gains: RealArray, measured: NDArray[np.bool_], curve: str, seed: list[int]
) -> list[Sample]:
    _, users, subcarriers = gains.shape
    uplink = uplink_gains(np.random.default_rng(seed), gains.shape)
    is_tracked = curve == "tracking"
    method = "auto" if is_tracked else curve
    samples = []
    for target in _MEASURED_TARGETS:
        limit = subcarriers / 8
        settings = ReplaySettings(_LAG, target, limit, 4.0 * subcarriers, 4.0, method, is_tracked)
        result = replay(gains, uplink, settings, measured=measured)
        outage = float((result.interference > limit).mean())
        values = {"rate_bits": float(result.rate.mean()), "outage": outage}
        samples.append(Sample(f"measured, {users} x {subcarriers}", curve, target, values))
    return samples
