# SPDX-License-Identifier: GPL-3.0-or-later
"""The interference that a method reckons with for given powers."""

from ..model.arguments import RealArray
from ..model.problem import PrimaryUser
from .coupled import cantelli_constraint, guaranteed_constraints, quantile_constraint
from .terms import surrogate_constraint


def interference_level(primary: PrimaryUser, method: str, power: RealArray) -> float:
    """The left side of the method's constraint, which must be at most `max_interference`.

    `power` is any (K, N) matrix of mean powers, and is not checked. Several users may share a
    subcarrier. The level is homogeneous of degree one in it. For exact and auto it is the true
    quantile of the interference or, where its law is not known, the lowest guaranteed bound on it.
    """
    if method in ("exact", "auto"):
        if primary.channel.has_known_law:
            return quantile_constraint(primary, power.shape).level(power)
        return min(each.level(power) for each in guaranteed_constraints(primary, power.shape))
    if method == "cantelli":
        return cantelli_constraint(primary, power.shape).level(power)
    return surrogate_constraint(primary, method, power.shape).level(power)
