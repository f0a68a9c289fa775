# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio.underlay import (
    Allocation,
    BoundedGains,
    Correlation,
    EstimatedChannel,
    KnownGains,
    PrimaryUser,
    Problem,
    RayleighGains,
    allocate,
    outage_probability,
)
from gnuradio.underlay.methods import coupled
from gnuradio.underlay.methods.level import interference_level
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from support.gaussian_channels import (
    draw_interference,
    gaussian,
    multipath,
    random_problem,
    sampling_error,
    tap_factor,
)


def solve(problem, method="exact", **options):
    """The method by itself, without the comparison with surrogates that allocate adds."""
    build = coupled.quantile_constraint if method == "exact" else coupled.cantelli_constraint
    constraints = [build(primary, problem.shape) for primary in problem.primaries]
    return coupled.solve_coupled(problem, constraints, **options)


def assert_feasible(problem, allocation, method="exact"):
    power = allocation.power_matrix(problem.shape[0])
    assert (power.sum(axis=1) <= problem.max_power).all()
    assert problem.max_subcarrier_power is None or (power <= problem.max_subcarrier_power).all()
    assert ((allocation.user >= 0) == (allocation.power > 0)).all()
    rate = problem.weights @ np.log1p(problem.gains * power).sum(axis=1) / np.log(2)
    assert allocation.rate == pytest.approx(rate)
    for primary in problem.primaries:
        assert interference_level(primary, method, power) <= primary.max_interference


@pytest.mark.parametrize("index", range(7))
def test_the_reference_rates_are_reached_at_the_target_outage(reference, index):
    case = reference("correlated")[index]
    estimate = np.array(case["estimate_real"]) + 1j * np.array(case["estimate_imag"])
    users, subcarriers = estimate.shape
    channel = EstimatedChannel(
        estimate, case["error_variance"], Correlation.taps(subcarriers, case["taps"])
    )
    primary = PrimaryUser(channel, case["max_interference"], case["outage"])
    problem = Problem(case["gains"], case["max_power"], [primary], weights=case["weights"])
    allocation = allocate(problem, "exact")
    assert allocation.guaranteed
    assert allocation.rate >= 0.998 * case["reachable_bits"]
    assert 0.999 * case["outage"] < outage_probability(problem, allocation) <= case["outage"]
    factor = tap_factor(subcarriers, case["taps"]) * np.sqrt(case["error_variance"])
    power = allocation.power_matrix(users)
    samples = draw_interference(np.random.default_rng(0), estimate, factor, power, 40_000)
    assert np.mean(samples > case["max_interference"]) == pytest.approx(
        case["outage"], abs=sampling_error(case["outage"], samples.size)
    )


def searched_rate(problem, method):
    """The best of every assignment, each with its powers from SciPy's SLSQP."""
    users, subcarriers = problem.shape
    (primary,) = problem.primaries
    best = 0
    for user in itertools.product(range(users), repeat=subcarriers):
        holds = np.array(user) == np.arange(users)[:, None]
        gains, weights = problem.gains[user, range(subcarriers)], problem.weights[list(user)]

        def slack(power, holds=holds):
            level = interference_level(primary, method, holds * np.maximum(power, 0))
            return np.append(problem.max_power - holds @ power, primary.max_interference - level)

        result = optimize.minimize(
            lambda power, gains=gains, weights=weights: -weights @ np.log2(1 + gains * power),
            np.full(subcarriers, 1e-2),
            method="SLSQP",
            bounds=[(0, None)] * subcarriers,
            constraints={"type": "ineq", "fun": slack},
            options={"eps": 1e-6},
        )
        if slack(result.x).min() > -1e-5:
            best = max(best, -result.fun)
    return best


@pytest.mark.parametrize("method", ["exact", "cantelli"])
@pytest.mark.parametrize(
    ("taps", "variance", "outage"), [(1, 1, 0.01), (2, 0.5, 1e-4), (3, 0.1, 0.05), (5, 0.3, 0.1)]
)
def test_small_problems_reach_the_rate_of_an_exhaustive_search(method, taps, variance, outage):
    problem = random_problem(taps, 2, 5, taps, variance, outage, max_power=0.4)
    allocation = solve(problem, method)
    assert_feasible(problem, allocation, method)
    best = searched_rate(problem, method)
    assert allocation.rate == pytest.approx(best, rel=3e-3)
    assert allocation.upper_bound is None or allocation.upper_bound >= best * (1 - 1e-5)


@pytest.mark.parametrize("outage", [0.9, 0.5, 0.01, 1e-6])
def test_one_user_with_one_tap_gets_water_filling_under_the_exponential_quantile(outage):
    problem = random_problem(3, 1, 32, taps=1, variance=1, outage=outage, max_power=1e3)
    known = PrimaryUser(KnownGains(-np.log(outage)), problem.primaries[0].max_interference, 0.1)
    expected = allocate(problem.with_primaries([known])).rate
    assert solve(problem).rate == pytest.approx(expected, rel=1e-4)


def test_each_of_several_primary_users_keeps_its_own_target():
    rng = np.random.default_rng(4)
    primaries = [
        PrimaryUser(EstimatedChannel(multipath(rng, 3, 32), 0.2, Correlation.taps(32, 4)), 4, 0.1),
        PrimaryUser(RayleighGains([[0.1], [1], [0.3]], Correlation.taps(32, 2)), 6, 1e-3),
        PrimaryUser(
            EstimatedChannel.from_factor(multipath(rng, 3, 32), gaussian(rng, 3, 32, 5) / 9),
            4,
            0.02,
        ),
    ]
    problem = Problem(10 * abs(multipath(rng, 3, 32)) ** 2, 20.0, primaries)
    shares = outage_probability(problem, solve(problem)) / [0.1, 1e-3, 0.02]
    assert (shares <= 1).all()
    assert (shares > 0.9).sum() >= 2

    others = [
        PrimaryUser(KnownGains(rng.exponential(size=(3, 32))), 2, 0.1),
        PrimaryUser(RayleighGains(0.2), 3, 0.1),
        PrimaryUser(
            BoundedGains(0, 2, mean=0.2, variance=0.1, correlation=Correlation.taps(32, 3)), 3, 0.1
        ),
    ]
    mixed = problem.with_primaries(primaries + others)
    allocation = allocate(mixed, "exact")
    assert allocation.guaranteed
    assert_feasible(mixed, allocation)
    assert allocation.rate > max(allocate(mixed, method).rate for method in ("cvar", "cantelli"))


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 1000),
    users=st.integers(1, 5),
    subcarriers=st.sampled_from([1, 2, 7, 30]),
    taps=st.sampled_from([1, 3, 30]),
    variance=st.sampled_from([1e-30, 1e-8, 0.05, 0.6, 1]),
    outage=st.sampled_from([0.99, 0.5, 0.1, 1e-3, 1e-9]),
    budget=st.sampled_from([1e-4, 0.3, 1e6]),
    cap=st.sampled_from([None, 0.05]),
)
def test_any_problem_ends_feasible_and_above_the_surrogates(
    seed, users, subcarriers, taps, variance, outage, budget, cap
):
    problem = random_problem(
        seed,
        users,
        subcarriers,
        min(taps, subcarriers),
        variance,
        outage,
        max_power=budget,
        max_subcarrier_power=cap,
    )
    alone = solve(problem)
    assert_feasible(problem, alone)
    assert outage_probability(problem, alone) <= outage
    rivals = {method: allocate(problem, method) for method in ("cvar", "cantelli", "bernstein-l1")}
    assert_feasible(problem, rivals["cantelli"], "cantelli")
    best = max(rival.rate for rival in rivals.values())
    assert alone.rate >= 0.995 * best
    assert allocate(problem, "exact").rate >= best * (1 - 1e-8)


def test_the_rate_does_not_depend_on_units_or_on_the_order_of_users():
    problem = random_problem(1, 4, 48, variance=0.3, outage=0.01)
    channel = problem.primaries[0].channel
    scaled = EstimatedChannel(channel.estimate[::-1] * 1e-6, 0.3e-12, channel.correlation)
    other = Problem(
        problem.gains[::-1] * 1e3,
        problem.max_power * 1e-3,
        [PrimaryUser(scaled, 6e-15, 0.01)],
        weights=problem.weights[::-1],
    )
    assert solve(other).rate == pytest.approx(solve(problem).rate, rel=1e-3)


def test_users_without_gain_budget_or_channel_are_handled():
    rng = np.random.default_rng(0)
    gains = 10 * abs(multipath(rng, 4, 16)) ** 2 * [[0], [1], [1], [1]]
    channel = RayleighGains([[1], [1], [0], [1]], Correlation.taps(16, 2))
    problem = Problem(gains, [5, 0, 0.5, 5], [PrimaryUser(channel, 1, 0.05)])
    allocation = solve(problem)
    assert_feasible(problem, allocation)
    assert allocation.power_matrix(4).sum(axis=1)[:3] == pytest.approx([0, 0, 0.5], abs=1e-3)
    silent = solve(Problem(0 * gains, 1.0, problem.primaries))
    assert (silent.rate, set(silent.user)) == (0, {-1})


def test_a_warm_start_saves_rounds_and_loses_nothing():
    problem = random_problem(2, 4, 64, variance=0.3, outage=0.02)
    cold = solve(problem)
    warm = solve(problem, warm_start=cold)
    assert warm.rate >= cold.rate * (1 - 1e-8)
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize(
    "start",
    [
        solve(random_problem(9, 4, 64)),
        solve(random_problem(9, 6, 10)),
        Allocation(np.full(64, 7), np.ones(64), 0.0),
        Allocation(np.zeros(64, int), np.full(64, np.nan), 0.0),
        Allocation(np.zeros(64, int), np.full(64, 1e9), 0.0, prices=np.full(5, np.nan)),
        Allocation(np.zeros(64, int), np.ones(64), 0.0, prices=np.ones(1)),
    ],
)
def test_a_warm_start_from_anywhere_does_no_harm(start):
    problem = random_problem(2, 4, 64, variance=0.3, outage=0.02)
    allocation = solve(problem, warm_start=start)
    assert_feasible(problem, allocation)
    assert allocation.rate >= 0.995 * solve(problem).rate


def test_a_time_limit_of_zero_still_gives_a_useful_feasible_allocation():
    problem = random_problem(2, 4, 64, variance=0.3, outage=0.02)
    allocation = solve(problem, time_limit=0)
    assert (allocation.status, allocation.iterations) == ("time_limit", 1)
    assert_feasible(problem, allocation)
    assert allocation.rate > allocate(problem, "bernstein-l1").rate


def test_cantelli_gives_up_at_once_against_a_rate_that_it_cannot_beat():
    problem = random_problem(2, 4, 64, variance=0.3, outage=0.02)
    best = solve(problem)
    beaten = solve(problem, "cantelli", warm_start=best, rate_to_beat=best.rate)
    assert beaten.iterations == 1
    assert solve(problem, "cantelli").rate < best.rate
