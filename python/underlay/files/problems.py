# SPDX-License-Identifier: GPL-3.0-or-later
"""Problem files, as docs/formats.md describes them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..methods.allocate import METHODS, SOLVERS
from ..model.channels import BoundedGains, Channel, EstimatedChannel, KnownGains, RayleighGains
from ..model.correlation import Correlation
from ..model.problem import PrimaryUser, Problem
from .documents import load_document
from .limits import MAX_CORRELATED, MAX_PATHS, MAX_PRIMARIES, check_dimensions
from .quantities import Kind
from .section import Section

VERSION = 1
_Shape = tuple[int, int]
_CHANNEL_KEYS = {
    "known": "gains",
    "rayleigh": "mean correlation",
    "estimated": "estimate error_variance correlation",
    "bounded": "low high symmetric unimodal mean mean_low mean_high variance correlation",
}


@dataclass(frozen=True)
class ProblemFile:
    """A problem, and how its file asks for it to be solved."""

    problem: Problem
    method: str
    solver: str


def load_problem(path: str | Path) -> ProblemFile:
    """Read a problem from YAML or JSON."""
    top = load_document(path)
    top.check_version(VERSION)
    top.allow(
        *("version", "users", "subcarriers", "gains", "max_power", "max_subcarrier_power"),
        *("weights", "primaries", "method", "solver"),
    )
    gains = _gains(top)
    shape = (gains.shape[0], gains.shape[1])
    if "primaries" not in top:
        raise top.error("primaries", "is missing; if nobody needs protection, write primaries: []")
    with top.blame():
        problem = Problem(
            gains,
            _per_user(top, "max_power", "power", shape),
            [_primary(section, shape) for section in top.sections("primaries", MAX_PRIMARIES)],
            _per_user(top, "weights", "ratio", shape) if "weights" in top else None,
            _optional_matrix(top, "max_subcarrier_power", "power", shape),
        )
    method, solver = top.choice("method", METHODS, "auto"), top.choice("solver", SOLVERS, "auto")
    return ProblemFile(problem, method, solver)


def _gains(top: Section) -> NDArray[Any]:
    gains = np.atleast_2d(top.array("gains", unit="ratio"))
    if gains.ndim != 2:
        raise top.error("gains", f"must have a row for each user, but has shape {gains.shape}")
    shape = (
        top.integer("users", gains.shape[0], minimum=1),
        top.integer("subcarriers", gains.shape[1], minimum=1),
    )
    with top.blame("gains"):
        check_dimensions(*shape)
    return np.broadcast_to(_fit(top, "gains", gains, shape), shape)


def _fit(section: Section, key: str, array: NDArray[Any], shape: _Shape) -> NDArray[Any]:
    rows, columns = np.atleast_2d(array).shape[-2:]
    if array.ndim <= 2 and rows in (1, shape[0]) and columns in (1, shape[1]):
        return array
    transposed = array.ndim == 2 and rows in (1, shape[1]) and columns in (1, shape[0])
    hint = "; is it transposed?" if transposed else ""
    if array.shape == shape[:1]:
        hint = "; for a value per user, write a column: [[a], [b], ...]"
    size = f"{shape[0]} users (rows) and {shape[1]} subcarriers (columns)"
    raise section.error(key, f"has shape {array.shape}, but there are {size}{hint}")


def _matrix(section: Section, key: str, unit: Kind, shape: _Shape) -> NDArray[Any]:
    return _fit(section, key, section.array(key, unit=unit), shape)


def _optional_matrix(section: Section, key: str, unit: Kind, shape: _Shape) -> NDArray[Any] | None:
    return _matrix(section, key, unit, shape) if key in section else None


def _per_user(section: Section, key: str, unit: Kind, shape: _Shape) -> NDArray[Any]:
    values = section.array(key, unit=unit).squeeze()
    if values.shape not in ((), shape[:1]):
        hint = "; is gains transposed?" if values.shape == shape[1:] else ""
        raise section.error(key, f"has {values.size} values for {shape[0]} users{hint}")
    return values


def _primary(section: Section, shape: _Shape) -> PrimaryUser:
    section.allow("max_interference", "outage", "delta", "channel")
    with section.blame():
        return PrimaryUser(
            _channel(section.section("channel"), shape),
            section.number("max_interference", unit="power", minimum=0),
            section.probability("outage"),
            section.number("delta", None, unit="ratio"),
        )


def _channel(section: Section, shape: _Shape) -> Channel:
    if "kind" not in section:
        section.allow("kind", *dict.fromkeys(" ".join(_CHANNEL_KEYS.values()).split()))
        raise section.error("kind", f"is missing; choose from {', '.join(_CHANNEL_KEYS)}")
    kind = section.choice("kind", _CHANNEL_KEYS)
    section.allow("kind", *_CHANNEL_KEYS[kind].split())
    correlation = _correlation(section, shape[1])

    def matrix(key: str) -> NDArray[Any]:
        return _matrix(section, key, "ratio", shape)

    with section.blame():
        if kind == "known":
            return KnownGains(matrix("gains"))
        if kind == "rayleigh":
            return RayleighGains(matrix("mean"), correlation)
        if kind == "estimated":
            estimate = section.array("estimate", complex_ok=True, negative_ok=True)
            estimate = _fit(section, "estimate", estimate, shape)
            return EstimatedChannel(estimate, matrix("error_variance"), correlation)
        has_range = "mean_low" in section or "mean_high" in section
        return BoundedGains(
            matrix("low"),
            matrix("high"),
            symmetric=section.flag("symmetric", False),
            unimodal=section.flag("unimodal", False),
            mean=_optional_matrix(section, "mean", "ratio", shape),
            mean_range=(matrix("mean_low"), matrix("mean_high")) if has_range else None,
            variance=_optional_matrix(section, "variance", "number", shape),
            correlation=correlation,
        )


def _correlation(channel: Section, subcarriers: int) -> Correlation | None:
    if not isinstance(channel.raw("correlation"), dict):
        word = channel.choice("correlation", ("unknown", "independent"), "unknown")
        return Correlation.independent(subcarriers) if word == "independent" else None
    section = channel.section("correlation").allow("taps", "matrix", "delays", "powers", "spacing")
    with section.blame():
        if "taps" in section:
            taps = section.allow("taps").integer("taps", minimum=1)
            if MAX_PATHS < taps < subcarriers:
                raise section.error("taps", f"{taps} are more than the limit of {MAX_PATHS}")
            return Correlation.taps(subcarriers, taps)
        if "matrix" in section:
            matrix = section.allow("matrix").array("matrix", complex_ok=True, negative_ok=True)
            if subcarriers > MAX_CORRELATED:
                raise section.error("matrix", f"is limited to {MAX_CORRELATED} subcarriers")
            if matrix.shape != (subcarriers, subcarriers):
                raise section.error("matrix", f"has shape {matrix.shape}, not {subcarriers} square")
            return Correlation.from_matrix(matrix)
        delays = section.array("delays", unit="time").ravel()
        if len(delays) > MAX_PATHS:
            raise section.error("delays", f"{len(delays)} are more than the limit of {MAX_PATHS}")
        powers = section.array("powers", np.ones(1), unit="ratio").squeeze()
        spacing = section.number("spacing", unit="frequency", above=0)
        return Correlation.from_delay_profile(subcarriers, delays, powers, spacing)
