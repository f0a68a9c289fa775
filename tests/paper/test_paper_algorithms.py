# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's algorithms against the global optima of the reference cases."""

import numpy as np
import pytest
from gnuradio.underlay.methods.allocate import allocate
from gnuradio.underlay.methods.constraint import Constraint
from gnuradio.underlay.methods.paper import alternating, ellipsoid, exhaustive, subgradient
from gnuradio.underlay.methods.paper.lagrangian import DualFunction
from gnuradio.underlay.model.channels import KnownGains, RayleighGains
from gnuradio.underlay.model.problem import PrimaryUser, Problem

SOLVERS = ["ellipsoid", "subgradient", "alternating", "exhaustive"]


def posed(case, method):
    """The problem, and its constraints from the reference's own terms."""
    family, norm = method.split("-")
    problem = Problem(
        case["gains"], case["max_power"], [], case["weights"], case["max_subcarrier_power"]
    )
    constraints = [
        Constraint(
            np.array(primary[family]["gamma"]),
            np.array(primary[family]["spread"]),
            primary[family]["kappa"],
            norm,
            primary["max_interference"],
        )
        for primary in case["primaries"]
    ]
    return problem, constraints


def shortfall(solver, case, method):
    """How far the solver stays below the optimum, after checking what must always hold."""
    problem, constraints = posed(case, method)
    optimum = case["optimum_bits"][method]
    found = solver.solve(problem, constraints)
    power = found.power_matrix(problem.shape[0])
    assert (power <= problem.power_caps).all()
    assert (power.sum(axis=1) <= problem.max_power * (1 + 1e-12)).all()
    assert all(constraint.level(power) <= constraint.limit for constraint in constraints)
    assert found.upper_bound is None or found.upper_bound >= optimum * (1 - 2e-5)
    return 1 - found.rate / optimum


@pytest.mark.parametrize("solver", [ellipsoid, subgradient])
@pytest.mark.parametrize(("method", "stride"), [("bernstein-l1", 3), ("bernstein-linf", 5)])
def test_the_dual_methods_come_near_the_global_optimum(reference, solver, method, stride):
    gaps = [shortfall(solver, case, method) for case in reference("optima")[::stride]]
    assert np.mean(gaps) < 2e-3
    assert max(gaps) < 1e-2


@pytest.mark.parametrize("method", ["bernstein-l1", "gaussian-linf", "bernstein-l2"])
def test_exhaustive_search_finds_the_global_optimum(reference, method):
    small = [case for case in reference("optima") if np.size(case["gains"]) <= 18]
    for case in small[::4]:
        assert abs(shortfall(exhaustive, case, method)) < 1e-4


@pytest.mark.parametrize("method", ["bernstein-l1", "bernstein-linf", "bernstein-l2"])
def test_alternation_is_feasible_and_falls_short(reference, method):
    gaps = [shortfall(alternating, case, method) for case in reference("optima")]
    assert min(gaps) > -1e-4
    assert 0.005 < np.mean(gaps) < 0.4


@pytest.mark.parametrize("method", ["bernstein-l1", "bernstein-linf"])
def test_subgradients_match_finite_differences_and_support_the_dual(reference, method):
    rng = np.random.default_rng(0)
    for case in reference("optima"):
        dual = DualFunction(*posed(case, method))
        here, there = rng.exponential(3 / dual.size, (2, dual.size))
        point = dual(here)
        steps = 1e-7 * np.eye(dual.size)
        slopes = [(dual(here + step).value - dual(here - step).value) / 2e-7 for step in steps]
        assert point.subgradient == pytest.approx(slopes, rel=1e-4, abs=1e-5)
        assert dual(there).value >= point.value + point.subgradient @ (there - here) - 1e-9
        assert point.value / np.log(2) >= case["optimum_bits"][method] * (1 - 2e-5)


def small_problem(scale=1.0, limit=1.0, **changes):
    gains = np.random.default_rng(1).exponential(10, (3, 4))
    primary = PrimaryUser(RayleighGains(1e-12 if scale != 1 else 1.0), limit, 0.1)
    return Problem(
        **{"gains": gains / scale, "max_power": scale, "primaries": [primary], **changes}
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_change_of_units_changes_no_rate(solver):
    plain = allocate(small_problem(), "bernstein-linf", solver)
    tiny = allocate(small_problem(1e-3, 1e-15), "bernstein-linf", solver)
    assert tiny.rate == pytest.approx(plain.rate, rel=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "changes",
    [
        {"limit": 0.0},
        {"limit": 1e-9},
        {"gains": np.zeros((3, 4))},
        {"gains": [[5.0]], "primaries": []},
        {"max_power": [0.0, 0.0, 1.0]},
        {"weights": [0.0, 1.0, 0.0]},
        {"primaries": [PrimaryUser(KnownGains([0.0, 1.0, 1.0, 1.0]), 0.0, 0.1)]},
    ],
)
def test_corner_cases_agree_with_the_fast_solver(solver, changes):
    problem = small_problem(**changes)
    expected = allocate(problem, "bernstein-l1").rate
    rate = allocate(problem, "bernstein-l1", solver).rate
    assert rate == pytest.approx(expected, rel=0.2 if solver == "alternating" else 2e-3)


@pytest.mark.parametrize("solver", ["ellipsoid", "subgradient"])
def test_the_dual_methods_refuse_l2(solver):
    with pytest.raises(ValueError, match="solver"):
        allocate(small_problem(), "bernstein-l2", solver)


def test_exhaustive_search_refuses_what_it_cannot_finish():
    with pytest.raises(ValueError, match=r"solver exhaustive .* 10\^1541"):
        allocate(small_problem(gains=np.ones((32, 1024))), "bernstein-l1", "exhaustive")
