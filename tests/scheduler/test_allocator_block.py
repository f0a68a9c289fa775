# SPDX-License-Identifier: GPL-3.0-or-later
import threading

import numpy as np
import pmt
import pytest
from gnuradio import underlay as ul
from support.reports import FRAME, channel_report, running_allocator, uplink_report
from support.waiting import wait_until


def test_lockstep_begins_in_silence_and_then_grants_every_slot_once():
    with running_allocator(lead=3) as bench:
        for slot in range(5):
            bench.post_slot(slot)
        grants = [bench.grants.get(timeout=60) for _ in range(6)]
    assert [(g["first_slot"], g["last_slot"]) for g in grants] == [(0, 2)] + [
        (s, s) for s in range(3, 8)
    ]
    assert not grants[0]["power"].any()
    assert not grants[0]["sounding_power"].any()
    assert grants[-1]["power"].any()


def test_limit_target_weights_and_method_change_while_running():
    with running_allocator(tracking=False) as bench:
        slots = iter(range(100))

        def grant():
            bench.post_slot(slot := next(slots), error=0.6)
            return bench.grant_for(slot + 2)

        for _ in range(30):  # the forecast settles
            grant()
        first = grant()["power"].sum()
        bench.allocator.set_max_interference(0.05)
        assert grant()["power"].sum() == pytest.approx(first / 2, rel=0.05)
        bench.allocator.set_outage(0.001)
        strict = grant()["power"].sum()
        assert strict < 0.4 * first
        bench.allocator.set_method("bernstein-l1")
        assert 0 < grant()["power"].sum() < 0.7 * strict
        bench.allocator.set_weights([0, 1])
        assert set(grant()["user"]) <= {-1, 1}
        with pytest.raises(ValueError, match="outage"):
            bench.allocator.set_outage(5)
        assert grant()["power"].any()


def test_a_users_own_function_decides_within_the_budgets():
    def greedy(problem):
        return ul.Allocation.from_powers(problem, np.ones(16, int), np.full(16, 1e3))

    with running_allocator(method=greedy, max_power=0.05, max_interference=1.0) as bench:
        bench.post_slot(0)
        grant = bench.grant_for(2)
    assert set(grant["user"]) == {1}
    assert 0.049 < grant["power"].sum() <= 0.05


@pytest.mark.parametrize("method", [lambda problem: 1 / 0, lambda problem: None])
def test_a_method_that_fails_makes_a_silent_slot(method):
    with running_allocator(method=method) as bench:
        bench.post_slot(0)
        grant = bench.grant_for(2)
        assert not grant["power"].any()
        assert not grant["sounding_power"].any()
        bench.allocator.set_method("auto")
        bench.post_slot(1)
        assert bench.grant_for(3)["power"].any()
    assert bench.allocator.failures() == 1


def test_messages_malformed_are_counted_and_change_nothing():
    with running_allocator() as bench:
        bench.post("reports", pmt.intern("nonsense"))
        bench.post("reports", channel_report(7, 0))
        bench.post("uplink", uplink_report(0, gain=np.nan))
        bench.post("status", {"version": 2})
        bench.post_slot(0)
        assert bench.grant_for(2)["power"].any()
    assert bench.allocator.messages_malformed() == 4


def test_a_flooded_slow_allocator_drains_its_queues_and_answers_the_newest_slot():
    solving, release = threading.Event(), threading.Event()

    def slow(problem):
        solving.set()
        release.wait(60)
        return ul.allocate(problem)

    with running_allocator(lockstep=False, method=slow, tracking=False) as bench:
        bench.post("reports", channel_report(0, 0))
        wait_until(bench.allocator.empty_p)
        bench.post("uplink", uplink_report(0))
        assert solving.wait(60)
        for slot in range(1, 1001):
            bench.post_slot(slot)
        for port in ("reports", "status", "uplink"):
            bench.post(port, {})  # is counted once all before it have been read
        wait_until(lambda: bench.allocator.messages_malformed() == 3)
        release.set()
        assert bench.grant_for(1002)["power"].any()
    assert bench.allocator.grants() == 2


def test_a_method_that_never_returns_does_not_hold_up_stopping():
    solving, release = threading.Event(), threading.Event()

    def stuck(problem):
        solving.set()
        release.wait(120)

    with running_allocator(lockstep=False, method=stuck, tracking=False) as bench:
        bench.post("reports", channel_report(0, 0))
        wait_until(bench.allocator.empty_p)
        bench.post("uplink", uplink_report(0))
        assert solving.wait(60)
    assert bench.allocator.grants() == 0
    release.set()


def test_the_block_goes_on_after_being_stopped_and_started():
    with running_allocator() as bench:
        for slot in range(10):
            bench.post_slot(slot)
            assert bench.grant_for(slot + 2)["first_slot"] == slot + 2
            bench.flowgraph.stop()
            bench.flowgraph.wait()
            bench.flowgraph.start()


@pytest.mark.parametrize(
    "options",
    [
        {"max_interference": -1.0},
        {"max_interference": [1.0, 2.0]},
        {"outage": 0},
        {"max_power": [1, 2, 3]},
        {"weights": np.nan},
        {"max_subcarrier_power": np.ones(5)},
        {"method": "best"},
        {"lead": 1},
        {"grant_slots": 65},
        {"doppler": -1},
        {"time_limit": 0},
    ],
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ul.allocator(FRAME, **{"max_interference": 1.0, **options})
