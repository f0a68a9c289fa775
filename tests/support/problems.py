# SPDX-License-Identifier: GPL-3.0-or-later
"""Random problems with ready-made constraints, and checks written apart from the solver."""

import numpy as np
from gnuradio.underlay.methods.constraint import Constraint
from gnuradio.underlay.model.problem import Problem

NORMS = ("l1", "l2", "linf")
KINDS = ("usual", "faint", "loud", "flat", "identical", "wild")


def random_case(seed, users, subcarriers, norms, kind="usual"):
    """A problem without primary users, and one constraint for each of `norms`."""
    random = np.random.default_rng(seed)
    shape = (users, subcarriers)

    def decades(low, high, size=None):
        return 10 ** random.uniform(low, high, size)

    def fading():
        if kind == "identical":
            return np.ones(shape)
        fades = np.ones(shape) if kind == "flat" else random.exponential(size=shape)
        if kind == "wild":
            fades *= decades(-4, 4, shape) * (random.random(shape) > 0.15)
        return decades(-1, 0, (users, 1)) * fades

    gains = fading() * {"faint": decades(-9, -1), "loud": decades(5, 12)}.get(kind, 50)
    alike = 1 if kind == "identical" else users
    budgets = decades(-1, 0.5, alike) * max(1, subcarriers / users / 3) * np.ones(users)
    weights = decades(-3 if kind == "wild" else -0.5, 0, alike) * np.ones(users)
    constraints = []
    for norm in norms:
        gamma, limit = fading(), decades(-1, 0.7) * max(1, subcarriers / 8)
        constraints.append(Constraint(gamma, gamma * random.uniform(0.3, 1.6), 2.4, norm, limit))
    return Problem(gains, budgets, [], weights, random.choice([0.3, 4.0])), constraints


def held(matrix, user):
    """The entry of each subcarrier's user."""
    return matrix[user, np.arange(len(user))]


def left_side(constraint, user, power):
    deviation = held(constraint.spread, user) * power
    order = {"l1": 1, "l2": 2, "linf": np.inf}[constraint.norm]
    size = np.linalg.norm(deviation, order) * (np.sqrt(len(user)) if order == np.inf else 1)
    return held(constraint.gamma, user) @ power + constraint.kappa * size


def assert_feasible(problem, constraints, allocation):
    """With no tolerance at all. Also checks the rate that the allocation states."""
    user, power = allocation.user, allocation.power
    assert np.array_equal(user == -1, power == 0)
    assert (power >= 0).all()
    assert (power <= held(problem.power_caps, user)).all()
    for index, budget in enumerate(problem.max_power):
        assert power[user == index].sum() <= budget
    for constraint in constraints:
        assert left_side(constraint, user, power) <= constraint.limit
    rate = problem.weights[user] @ np.log1p(held(problem.gains, user) * power) / np.log(2)
    np.testing.assert_allclose(allocation.rate, rate, rtol=1e-9)
    assert allocation.upper_bound is None or allocation.upper_bound >= allocation.rate
