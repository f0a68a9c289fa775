# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for every problem: feasibility, invariance, warm starts and time limits."""

import os
import signal
import threading

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.methods import dual
from hypothesis import given, settings
from hypothesis import strategies as st
from support.problems import KINDS, NORMS, assert_feasible, random_case

seeds = st.integers(0, 2**32)
norm_lists = st.lists(st.sampled_from(NORMS), max_size=3)


@settings(max_examples=300)
@given(seeds, st.integers(1, 9), st.integers(1, 70), norm_lists, st.sampled_from(KINDS))
def test_every_result_is_feasible(seed, users, subcarriers, norms, kind):
    problem, constraints = random_case(seed, users, subcarriers, norms, kind)
    assert_feasible(problem, constraints, dual.solve(problem, constraints, effort=0.05))


@settings(max_examples=40)
@given(seeds, st.sampled_from([6, 52]), st.sampled_from(NORMS))
def test_the_rate_does_not_depend_on_units_or_order(seed, subcarriers, norm):
    problem, (constraint,) = random_case(seed, 4, subcarriers, [norm])
    random = np.random.default_rng(seed)
    watt, gain, weight = 10 ** random.uniform(-18, 18, 3)
    order = random.permutation(4)
    other = ul.Problem(
        problem.gains[order] / watt,
        problem.max_power[order] * watt,
        [],
        problem.weights[order] * weight,
        problem.max_subcarrier_power * watt,
    )
    converted = constraint._replace(
        gamma=constraint.gamma[order] * gain,
        spread=constraint.spread[order] * gain,
        limit=constraint.limit * gain * watt,
    )
    allocation = dual.solve(other, [converted])
    assert_feasible(other, [converted], allocation)
    assert allocation.rate / weight == pytest.approx(dual.solve(problem, [constraint]).rate, 1e-5)


@pytest.mark.parametrize("norm", NORMS)
def test_a_user_without_gain_cap_budget_or_weight_gets_nothing(norm):
    problem, constraints = random_case(0, 5, 20, [norm])
    without = 1 - np.eye(5)
    problem = ul.Problem(
        problem.gains * without[0, :, None],
        without[1],
        [],
        without[2],
        without[3, :, None] * np.ones(20),
    )
    allocation = dual.solve(problem, constraints)
    assert_feasible(problem, constraints, allocation)
    assert set(allocation.user) - {-1} == {4}


@pytest.mark.parametrize("norm", NORMS)
def test_a_limit_of_zero_leaves_only_what_costs_nothing(norm):
    problem, (constraint,) = random_case(0, 3, 20, [norm])
    closed = constraint._replace(limit=0.0)
    silent = dual.solve(problem, [closed])
    assert (silent.rate, silent.upper_bound, silent.status) == (0, 0, "optimal")
    closed.gamma[1, 7] = closed.spread[1, 7] = 0
    allocation = dual.solve(problem, [closed])
    assert np.flatnonzero(allocation.power).tolist() == [7]
    assert allocation.user[7] == 1


def test_a_warm_start_from_a_similar_problem_saves_passes():
    cold_passes = warm_passes = 0
    for seed in range(10):
        problem, constraints = random_case(seed, 8, 256, ["l1"])
        drift = np.random.default_rng(seed).lognormal(0, 0.03, problem.shape)
        later = ul.Problem(problem.gains * drift, problem.max_power, [], problem.weights, 4.0)
        cold = dual.solve(later, constraints)
        warm = dual.solve(later, constraints, warm_start=dual.solve(problem, constraints))
        assert warm.rate == pytest.approx(cold.rate, rel=1e-3)
        cold_passes, warm_passes = cold_passes + cold.iterations, warm_passes + warm.iterations
    assert warm_passes < 0.7 * cold_passes


@pytest.mark.parametrize("prices", [0.0, 1e-200, 1e200, np.nan, -1.0, [9, 0, 0, 0, 0], None])
@pytest.mark.parametrize("subcarriers", [52, 7])
def test_a_misleading_warm_start_does_no_harm(prices, subcarriers):
    problem, constraints = random_case(3, 4, 52, ["l1"])
    start = ul.Allocation(np.full(subcarriers, 3), np.full(subcarriers, 1e9), 1e9)
    start.prices = None if prices is None else np.ones(5) * prices
    allocation = dual.solve(problem, constraints, warm_start=start)
    assert_feasible(problem, constraints, allocation)
    assert allocation.rate == pytest.approx(dual.solve(problem, constraints).rate, rel=1e-3)


@pytest.mark.parametrize("norm", NORMS)
def test_with_no_time_the_first_feasible_allocation_is_returned(norm):
    problem, constraints = random_case(2, 16, 256, [norm])
    hurried = dual.solve(problem, constraints, time_limit=0)
    patient = dual.solve(problem, constraints)
    assert_feasible(problem, constraints, hurried)
    assert (hurried.status, hurried.iterations) == ("time_limit", 1)
    assert 0.7 * patient.rate < hurried.rate < patient.rate <= hurried.upper_bound


def test_a_solve_that_cannot_beat_a_rate_ends_early():
    problem, constraints = random_case(2, 16, 256, ["l2"])
    full = dual.solve(problem, constraints)
    beaten = dual.solve(problem, constraints, rate_to_beat=2 * full.rate)
    assert full.rate <= beaten.upper_bound <= 2 * full.rate
    assert beaten.iterations < full.iterations
    assert dual.solve(problem, constraints, rate_to_beat=0.999 * full.rate).rate == full.rate


def test_ctrl_c_ends_a_long_solve():
    problem, constraints = random_case(1, 32, 256, ["linf"] * 3, "flat")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            dual.solve(problem, constraints, effort=1e9)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
