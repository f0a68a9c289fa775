# SPDX-License-Identifier: GPL-3.0-or-later
"""A deterministic stand-in for one chance constraint."""

from __future__ import annotations

from typing import NamedTuple

from .. import _solver
from ..model.arguments import RealArray


class Constraint(NamedTuple):
    """``gamma . p + kappa * norm(spread * p) <= limit``, eqs. (9)-(11) and (39)-(41).

    `gamma` and `spread` are (K, N) and `kappa` is not negative. `norm` is ``"l1"``, ``"l2"``
    or ``"linf"``, which stands for sqrt(N) times the maximum.
    """

    gamma: RealArray
    spread: RealArray
    kappa: float
    norm: str
    limit: float

    def level(self, power: RealArray) -> float:
        """The left side for a (K, N) matrix of powers. Users on one subcarrier add up."""
        return _solver.level(self, power)
