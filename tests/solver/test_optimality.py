# SPDX-License-Identifier: GPL-3.0-or-later
"""The fast solver against global optima, a general optimiser and the optimality conditions."""

import itertools

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.methods import dual
from gnuradio.underlay.methods.constraint import Constraint
from scipy.optimize import minimize
from support.problems import KINDS, NORMS, assert_feasible, held, left_side, random_case

SURROGATES = [f"{family}-{norm}" for family in ("bernstein", "gaussian") for norm in NORMS]


def reference_primary(primary):
    if primary["kind"] == "rayleigh":
        channel = ul.RayleighGains(primary["mean"])
    else:
        estimate = np.array(primary["estimate_real"]) + 1j * np.array(primary["estimate_imag"])
        channel = ul.EstimatedChannel(estimate, primary["error_variance"])
    return ul.PrimaryUser(channel, primary["max_interference"], primary["outage"])


@pytest.mark.parametrize("method", SURROGATES)
def test_every_surrogate_reaches_the_reference_optima(reference, method):
    family, norm = method.split("-")
    for case in reference("optima"):
        primaries = [reference_primary(primary) for primary in case["primaries"]]
        problem = ul.Problem(
            case["gains"],
            case["max_power"],
            primaries,
            case["weights"],
            case["max_subcarrier_power"],
        )
        allocation = ul.allocate(problem, method)
        constraints = []
        for primary in case["primaries"]:
            terms, limit = primary[family], primary["max_interference"] * (1 + 1e-6)
            gamma, spread = np.array(terms["gamma"]), np.array(terms["spread"])
            constraints.append(Constraint(gamma, spread, terms["kappa"], norm, limit))
        assert_feasible(problem, constraints, allocation)
        assert allocation.rate == pytest.approx(case["optimum_bits"][method], rel=1e-4)
        assert allocation.upper_bound >= case["optimum_bits"][method] * (1 - 2e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("norm", NORMS)
def test_the_best_of_all_assignments_lies_between_the_rate_and_the_bound(norm, kind):
    for seed, (users, subcarriers) in enumerate([(3, 5), (2, 8), (6, 3), (3, 6)]):
        problem, constraints = random_case(seed, users, subcarriers, [norm] * (1 + seed % 2), kind)
        allocation = dual.solve(problem, constraints)
        best = max(
            dual.solve_powers(problem, constraints, user).rate
            for user in itertools.product(range(users), repeat=subcarriers)
        )
        assert_feasible(problem, constraints, allocation)
        assert best * (1 - 1e-4) <= allocation.rate <= best * (1 + 1e-7)
        assert allocation.upper_bound >= best


def slsqp_rate(problem, constraints, user):
    gains, weights = held(problem.gains, user), problem.weights[user]

    def slack(power):
        used = [np.bincount(user, power, problem.shape[0]) / problem.max_power]
        for each in constraints:
            if each.norm == "linf":  # one smooth row for each subcarrier
                peaks = each.kappa * np.sqrt(len(user)) * held(each.spread, user) * power
                used.append((held(each.gamma, user) @ power + peaks) / each.limit)
            else:
                used.append([left_side(each, user, power) / each.limit])
        return 1 - np.concatenate(used)

    result = minimize(
        lambda power: -weights @ np.log2(1 + gains * power),
        np.full(len(user), 1e-3),
        bounds=[(0, cap) for cap in held(problem.power_caps, user)],
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-10},
    )
    assert slack(result.x).min() > -1e-6
    return -result.fun


@pytest.mark.parametrize("norms", [["l1", "l1"], ["l2"], ["linf"], ["l2", "linf", "l1"]])
def test_the_powers_of_an_assignment_match_a_general_optimiser(norms):
    for seed in range(4):
        problem, constraints = random_case(seed, 3, 7, norms)
        user = np.random.default_rng(seed).integers(3, size=7)
        allocation = dual.solve_powers(problem, constraints, user)
        assert_feasible(problem, constraints, allocation)
        assert allocation.rate == pytest.approx(slsqp_rate(problem, constraints, user), rel=1e-6)
        assert allocation.upper_bound == pytest.approx(allocation.rate, rel=1e-6)


def unit_prices(problem, allocation):
    """The multipliers of the budgets and of the constraints, in nats."""
    return np.split(allocation.prices * np.log(2), [problem.shape[0]])


@pytest.mark.parametrize("norm", ["l1", "l2"])
@pytest.mark.parametrize("seed", range(5))
def test_the_kkt_residuals_vanish(seed, norm):
    problem, constraints = random_case(seed, 5, 60, [norm, "l1"])
    allocation = dual.solve(problem, constraints)
    user, power = allocation.user, allocation.power
    budget_prices, limit_prices = unit_prices(problem, allocation)

    cost = (budget_prices / problem.max_power)[user]
    for price, constraint in zip(limit_prices, constraints, strict=True):
        spread = held(constraint.spread, user)
        if constraint.norm == "l2":
            spread = spread**2 * power / np.linalg.norm(spread * power)
        cost += (
            price * (held(constraint.gamma, user) + constraint.kappa * spread) / constraint.limit
        )
    gains = held(problem.gains, user)
    residual = 1 - cost * (1 + gains * power) / (problem.weights[user] * gains)
    capped = power > held(problem.power_caps, user) * (1 - 1e-6)
    assert np.abs(residual[(power > 0) & ~capped]).max(initial=0) < 1e-5
    assert residual[capped].min(initial=0) > -1e-5

    spent = allocation.power_matrix(5).sum(axis=1) / problem.max_power
    levels = [left_side(constraint, user, power) / constraint.limit for constraint in constraints]
    assert allocation.prices.min() >= 0
    assert allocation.prices @ (1 - np.append(spent, levels)) < 1e-7 * allocation.rate


@pytest.mark.parametrize("seed", range(5))
def test_weak_duality_holds_at_any_prices_and_is_tight_at_the_solvers(seed):
    problem, constraints = random_case(seed, 4, 300, ["l1", "l1"])
    allocation = dual.solve(problem, constraints)

    def dual_function(budget_prices, limit_prices):
        cost = (budget_prices / problem.max_power)[:, None] + 1e-300
        for price, each in zip(limit_prices, constraints, strict=True):
            cost = cost + price * (each.gamma + each.kappa * each.spread) / each.limit
        weights = problem.weights[:, None]
        power = np.clip(weights / cost - 1 / problem.gains, 0, problem.power_caps)
        values = weights * np.log1p(problem.gains * power) - cost * power
        return (values.max(axis=0).sum() + budget_prices.sum() + limit_prices.sum()) / np.log(2)

    prices = unit_prices(problem, allocation)
    assert dual_function(*prices) == pytest.approx(allocation.upper_bound, rel=5e-3)
    random = np.random.default_rng(seed)
    for spread in np.geomspace(1e-3, 1, 30):
        other = [each * random.lognormal(0, spread, each.size) for each in prices]
        assert dual_function(*other) >= allocation.rate


@pytest.mark.parametrize("kind", KINDS)
def test_the_gap_is_small_whatever_the_channels_look_like(kind):
    for seed in range(5):
        problem, constraints = random_case(seed, 12, 200, ["l1"] * (seed % 3), kind)
        allocation = dual.solve(problem, constraints)
        assert_feasible(problem, constraints, allocation)
        assert allocation.rate >= 0.995 * allocation.upper_bound


def test_all_six_surrogates_are_solved_at_a_real_size():
    random = np.random.default_rng(1)
    uplink, estimate = np.fft.fft(random.normal(size=(2, 32, 4, 2)) @ [1, 1j] / np.sqrt(8), 1024)
    primary = ul.PrimaryUser(ul.EstimatedChannel(estimate, 0.1), 128, 0.05)
    problem = ul.Problem(10 * np.abs(uplink) ** 2, 4, [primary])
    rates = {}
    for method in SURROGATES:
        allocation = ul.allocate(problem, method)
        assert allocation.rate >= allocation.upper_bound * (0.99 if "linf" in method else 0.999)
        rates[method] = allocation.rate
    for family in ("bernstein", "gaussian"):
        assert rates[f"{family}-l2"] > max(rates[f"{family}-l1"], rates[f"{family}-linf"])
