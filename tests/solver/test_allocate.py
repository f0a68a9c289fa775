# SPDX-License-Identifier: GPL-3.0-or-later
"""The public entry point: the choice that auto makes, the guarantee, and refusals."""

import itertools

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.methods import dual
from gnuradio.underlay.methods.terms import surrogate_constraint

USERS, SUBCARRIERS = 3, 16
TAPS, INDEPENDENT = ul.Correlation.taps(SUBCARRIERS, 3), ul.Correlation.independent(SUBCARRIERS)
ESTIMATE = np.fft.fft(
    np.random.default_rng(0).normal(size=(USERS, 3, 2)) @ [0.4, 0.4j], SUBCARRIERS
)
CHANNELS = {
    "known": ul.KnownGains(np.abs(ESTIMATE) ** 2),
    "rayleigh": ul.RayleighGains(1.0),
    "rayleigh, independent": ul.RayleighGains(1.0, INDEPENDENT),
    "estimated": ul.EstimatedChannel(ESTIMATE, 0.2),
    "estimated, taps": ul.EstimatedChannel(ESTIMATE, 0.2, TAPS),
    "estimated, independent": ul.EstimatedChannel(ESTIMATE, 0.2, INDEPENDENT),
    "support": ul.BoundedGains(0, 3),
    "symmetric, independent": ul.BoundedGains(0, 3, symmetric=True, correlation=INDEPENDENT),
    "moments, independent": ul.BoundedGains(0, 30, mean=1, variance=0.3, correlation=INDEPENDENT),
    "moments, taps": ul.BoundedGains(0, 30, mean=1, variance=0.3, correlation=TAPS),
}


def problem_with(*channels, limit=2.0, outage=0.05, seed=1):
    gains = np.random.default_rng(seed).exponential(10, (USERS, SUBCARRIERS))
    return ul.Problem(gains, 1.0, [ul.PrimaryUser(each, limit, outage) for each in channels])


def guaranteed_rates(problem):
    results = [ul.allocate(problem, method) for method in ul.METHODS[2:]]
    return {result.method: result.rate for result in results if result.guaranteed}


@pytest.mark.parametrize(("limit", "outage"), [(2.0, 0.05), (0.2, 0.4), (12.0, 1e-3), (1e3, 0.1)])
@pytest.mark.parametrize("name", CHANNELS)
def test_auto_is_never_below_a_guaranteed_method(name, limit, outage):
    problem = problem_with(CHANNELS[name], limit=limit, outage=outage)
    allocation = ul.allocate(problem)
    assert allocation.guaranteed
    assert allocation.rate >= max(guaranteed_rates(problem).values()) * (1 - 3e-5)
    named = ul.allocate(problem, allocation.method)
    assert named.guaranteed
    assert named.rate == pytest.approx(allocation.rate, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("estimated, taps", "exact"),
        ("estimated", "cvar"),
        ("symmetric, independent", "bernstein-l2"),
        ("moments, independent", "cantelli"),
        ("moments, taps", "cantelli"),
    ],
)
def test_auto_names_the_method_that_it_chose(name, method):
    assert ul.allocate(problem_with(CHANNELS[name])).method == method


def test_auto_gives_each_primary_user_the_method_that_suits_it():
    channels = ul.RayleighGains(0.45), CHANNELS["symmetric, independent"]
    problem = problem_with(*channels)
    allocation = ul.allocate(problem)
    assert allocation.method == "cvar+bernstein-l2"
    assert allocation.rate > 1.02 * max(guaranteed_rates(problem).values())


def test_auto_holds_a_known_law_to_its_true_outage_beside_other_knowledge():
    names = "estimated, taps", "estimated", "moments, taps", "known"
    problem = problem_with(*(CHANNELS[name] for name in names))
    allocation = ul.allocate(problem)
    assert allocation.rate >= max(guaranteed_rates(problem).values())
    assert ul.outage_probability(problem_with(CHANNELS[names[0]]), allocation)[0] <= 0.05
    power = allocation.power_matrix(USERS)
    assert surrogate_constraint(problem.primaries[1], "cvar", problem.shape).level(power) <= 2
    assert (CHANNELS["known"].gains * power).sum() <= 2


def test_auto_searches_many_primary_users_as_well_as_trying_every_plan():
    names = "symmetric, independent", "moments, independent"
    problem = problem_with(*(CHANNELS[name] for name in names * 2))
    options = [
        [surrogate_constraint(each, name, problem.shape) for name in ("bernstein-l2", "cantelli")]
        for each in problem.primaries
    ]
    best = max(dual.solve(problem, plan).rate for plan in itertools.product(*options))
    assert ul.allocate(problem).rate >= best * (1 - 1e-4)


@pytest.mark.parametrize(
    ("method", "names", "expected"),
    [
        ("bernstein-l1", ["estimated", "support"], True),
        ("cvar", ["estimated, taps"], True),
        ("bernstein-l2", ["estimated"], False),
        ("bernstein-linf", ["estimated, taps"], False),
        ("bernstein-l2", ["estimated, independent", "known"], True),
        ("bernstein-l2", ["estimated, independent", "rayleigh"], False),
        ("gaussian-l1", ["estimated, independent"], False),
        ("naive", ["estimated"], False),
        ("naive", ["known"], True),
    ],
)
def test_guaranteed_tells_whether_the_assumptions_hold(method, names, expected):
    problem = problem_with(*(CHANNELS[name] for name in names))
    assert ul.allocate(problem, method).guaranteed is expected


@pytest.mark.parametrize("method", ul.METHODS)
def test_remark_1_a_vanishing_error_gives_the_deterministic_constraint(method):
    perfect = ul.allocate(problem_with(CHANNELS["known"], limit=0.5), "naive").rate
    losses = []
    for variance in (1e-4, 1e-8, 0.0):
        problem = problem_with(ul.EstimatedChannel(ESTIMATE, variance, TAPS), limit=0.5)
        losses.append(1 - ul.allocate(problem, method).rate / perfect)
    assert losses[1] < min(losses[0] + 1e-9, 2e-3)
    assert losses[2] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("method", ul.METHODS)
def test_every_method_copes_with_no_primary_user_no_room_and_no_time(method):
    alone = ul.allocate(problem_with(), method)
    assert alone.guaranteed
    np.testing.assert_allclose(alone.power_matrix(USERS).sum(axis=1), 1.0)
    assert not ul.allocate(problem_with(CHANNELS["estimated, taps"], limit=0), method).power.any()
    assert ul.allocate(problem_with(CHANNELS["estimated, taps"]), method, time_limit=0).rate > 0


def test_auto_keeps_to_linear_surrogates_under_the_papers_solvers():
    problem = problem_with(CHANNELS["estimated, independent"])
    allocation = ul.allocate(problem, solver="ellipsoid")
    assert allocation.guaranteed
    assert allocation.rate == pytest.approx(ul.allocate(problem, "cvar").rate, rel=1e-2)


def test_later_edits_of_the_arrays_do_not_reach_the_problem():
    gains = np.ones((2, 3))
    problem = ul.Problem(gains, 1, [])
    gains[:] = np.nan
    assert ul.allocate(problem).rate > 0


GOOD = problem_with(CHANNELS["estimated"])
ONES = np.ones((2, 3))


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("gains", lambda: ul.Problem([1, 2], 1, [])),
        ("gains", lambda: ul.Problem(-ONES, 1, [])),
        ("gains", lambda: ul.Problem(ONES * np.nan, 1, [])),
        ("gains", lambda: ul.allocate(ul.Problem(ONES * 1e200, 1e200, []))),
        ("max_interference", lambda: ul.PrimaryUser(ul.KnownGains(1e-200), 1e-200, 0.1)),
        ("max_power", lambda: ul.Problem(ONES, [1, 1, 1], [])),
        ("max_power", lambda: ul.Problem(ONES, np.inf, [])),
        ("weights", lambda: ul.Problem(ONES, 1, [], [1, -1])),
        ("max_subcarrier_power", lambda: ul.Problem(ONES, 1, [], None, ONES.T)),
        ("primaries", lambda: ul.Problem(ONES, 1, [CHANNELS["known"]])),
        ("primaries.*transposed", lambda: ul.Problem(GOOD.gains.T, 1, GOOD.primaries)),
        ("channel", lambda: ul.PrimaryUser(ONES, 1, 0.1)),
        ("max_interference", lambda: ul.PrimaryUser(CHANNELS["known"], -1, 0.1)),
        ("outage", lambda: ul.PrimaryUser(CHANNELS["known"], 1, 5)),
        ("delta", lambda: ul.PrimaryUser(CHANNELS["known"], 1, 0.1, delta=0.8)),
        ("problem", lambda: ul.allocate(ONES)),
        ("method.*mean bernstein-l1", lambda: ul.allocate(GOOD, "Bernstein_l1")),
        ("method exact needs", lambda: ul.allocate(GOOD, "exact")),
        ("solver", lambda: ul.allocate(GOOD, solver="fast")),
        ("solver", lambda: ul.allocate(GOOD, "exact", "ellipsoid")),
        ("warm_start", lambda: ul.allocate(GOOD, warm_start=ONES)),
        ("time_limit", lambda: ul.allocate(GOOD, time_limit=-1)),
        ("user", lambda: ul.Allocation.from_powers(GOOD, [USERS] * 16, [1] * 16)),
        ("power", lambda: ul.Allocation.from_powers(GOOD, [0] * 16, [np.nan] * 16)),
    ],
)
def test_a_bad_argument_is_named(name, call):
    with pytest.raises(ValueError, match=name):
        call()
