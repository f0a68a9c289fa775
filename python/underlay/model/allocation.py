# SPDX-License-Identifier: GPL-3.0-or-later
"""Who transmits on which subcarrier, and at what power."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .problem import Problem


@dataclass(eq=False)
class Allocation:
    """The result of a solve. Your own methods build one with `Allocation.from_powers`.

    Attributes:
        user: (N,) the user of each subcarrier, -1 where it is unused.
        power: (N,) its power, 0 where it is unused.
        rate: the sum of ``weight * log2(1 + gain * power)``, in bits per OFDM symbol.
        upper_bound: a proven bound on the best rate under the method's constraint, or None.
        status: ``"optimal"`` if that bound shows the rate to be within 0.1% of the best,
            ``"time_limit"`` if the time ran out first, and otherwise ``"feasible"``.
        guaranteed: whether the outage is proven to be at most every target.
        method: the method that was used; for ``"auto"``, the one that it chose.
        iterations: the solver's count of its steps.
        prices: the multipliers of the K budgets and then of the interference constraints, in
            bits per whole budget or limit, or None. A warm start begins from them.
    """

    user: NDArray[np.int64]
    power: NDArray[np.float64]
    rate: float
    upper_bound: float | None = None
    status: str = "feasible"
    guaranteed: bool = False
    method: str = "custom"
    iterations: int = 0
    prices: NDArray[np.float64] | None = field(default=None, repr=False)

    @classmethod
    def from_powers(cls, problem: Problem, user: ArrayLike, power: ArrayLike) -> Allocation:
        """An allocation with its rate worked out. Limits and budgets are not checked."""
        users, subcarriers = problem.shape
        owner = np.asarray(user)
        if owner.shape != (subcarriers,) or not np.isin(owner, np.arange(-1, users)).all():
            raise ValueError(f"user must hold {subcarriers} whole numbers from -1 to {users - 1}")
        level = np.asarray(power, dtype=float)
        if level.shape != (subcarriers,) or not (np.isfinite(level) & (level >= 0)).all():
            raise ValueError(f"power must hold {subcarriers} finite numbers, none negative")
        used = (owner >= 0) & (level > 0)
        owner = np.where(used, owner, -1).astype(np.int64)
        level = np.where(used, level, 0.0)
        snr = problem.gains[owner, np.arange(subcarriers)] * level
        return cls(owner, level, float(problem.weights[owner] @ np.log1p(snr) / np.log(2)))

    def power_matrix(self, users: int) -> NDArray[np.float64]:
        """The (users, N) matrix of each user's power on each subcarrier."""
        return np.where(self.user == np.arange(users)[:, None], self.power, 0.0)
