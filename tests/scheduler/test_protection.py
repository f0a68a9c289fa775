# SPDX-License-Identifier: GPL-3.0-or-later
"""Late and missing reports, on flat channels whose true interference is a product."""

from collections import defaultdict

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.scheduler.scheduler import Scheduler
from gnuradio.underlay.scheduler.settings import Settings
from gnuradio.underlay.scheduler.tally import Tally
from hypothesis import given, settings
from hypothesis import strategies as st
from support.reports import (
    FRAME,
    channel_report,
    fields_of,
    news_of,
    running_allocator,
    status,
    uplink_report,
)
from support.tracking import assert_within_the_bound
from support.waiting import wait_until

LIMIT = 0.1


def run(
    slots, delay, gain=lambda user, slot: 1.0, fields=lambda user, slot: {}, leakage=0.0, **options
):
    """Who sent in each slot, the true outages, and the tally. A `delay` of None is a loss."""
    # At gain 1 the budgets keep the users well under the limit.
    options = Settings(FRAME, LIMIT, max_power=0.02, method="naive", tracking=True, **options)
    tally = Tally()
    scheduler, arriving = Scheduler(options, 0, [tally]), defaultdict(list)
    power, granted = np.zeros((slots + 128, 2)), -1
    for now in range(slots):
        for user in range(2):
            if (late := delay(user, now)) is not None:
                report = channel_report(user, now, gain=gain(user, now), error=1e-6)
                arriving[now + late].append(report | fields(user, now))
        statuses = [status(user, now, 1) | {"leakage": leakage} for user in range(2) if leakage]
        scheduler.hear(news_of(uplink_report(now), arriving.pop(now, []), statuses), options)
        if now + options.lead > granted:
            life = options.grant_life(now + options.lead)
            grant, granted = fields_of(scheduler.decide(now, life, options).grant), life[-1]
            payload = np.array([grant.power[grant.user == user].sum() for user in range(2)])
            energy = FRAME.payload_symbols * payload + FRAME.subcarriers * grant.sounding_power
            power[life] = energy / FRAME.uplink_symbols
    gains = np.array([[gain(user, slot) for user in range(2)] for slot in range(slots)])
    radiated = power[:slots] + leakage * (power[:slots] > 0)
    return power[:slots] > 0, (radiated * gains).sum(axis=1) > LIMIT, tally


@pytest.mark.parametrize("late", [1, 2, 3])
@pytest.mark.parametrize("max_report_age", [0, 2])
def test_reports_up_to_three_slots_late_do_not_stop_the_link(late, max_report_age):
    sent, _, tally = run(100, lambda *_: late, max_report_age=max_report_age)
    assert sent[late + 2 :].all()
    assert (tally.slots_unjudged, tally.report_delay) == (0, late)
    assert tally.slots_judged == 100 - 2 * late - 3


@pytest.mark.parametrize("late", [0, 1, 3, 7, 300])
def test_an_outage_is_counted_however_late_its_report_comes(late):
    def delay(user, slot):
        return late if user == 0 and 48 <= slot <= 54 else 0

    def gain(user, slot):
        return 30.0 if user == 0 and slot in (50, 51) else 1.0

    _, outages, tally = run(400, delay, gain, max_report_age=8)
    assert outages.sum() == 2
    assert tally.hindsight_outages == pytest.approx(3, abs=0.9)  # and the slot before them
    assert tally.slots_unjudged == 0


@pytest.mark.parametrize("how", ["lost", "not found"])
def test_single_missing_reports_hide_no_outages_on_a_channel_that_looks_smooth(how):
    def hidden(user, slot):
        return user == 0 and slot % 5 == 4

    sent, outages, _ = run(
        500,
        lambda user, slot: None if how == "lost" and hidden(user, slot) else 0,
        lambda user, slot: 30.0 if hidden(user, slot) else 1.0 + 1e-4 * slot,
        lambda user, slot: {"found": not hidden(user, slot)},
    )
    assert_within_the_bound(outages, 0.05, lead=2, grant_slots=1, max_report_age=2)
    assert sent[2:, 1].all()


def test_faint_pilots_that_are_missed_now_and_then_cost_nothing():
    def fields(user, slot):
        return {"found": slot % 10 != 9, "error_variance": np.full(16, 0.05)}

    sent, _, tally = run(200, lambda *_: 0, fields=fields)
    assert sent[2:].all()
    assert tally.slots_unjudged == 0


@pytest.mark.parametrize(("outcome", "is_bridged"), [(2, True), (0, False)])
def test_a_gap_in_strong_pilots_is_bridged_only_after_an_overflow(outcome, is_bridged):
    def fields(user, slot):
        return {"earlier_found": np.array([outcome] * 2, np.int32)} if slot == 22 else {}

    _, _, tally = run(40, lambda _, slot: None if slot in (20, 21) else 0, fields=fields)
    assert tally.slots_unjudged == (0 if is_bridged else 3)


def test_a_report_stands_in_for_the_lost_ones_that_it_repeats():
    def gain(user, slot):
        return 30.0 if user == 0 and slot == 50 else 1.0

    def fields(user, slot):
        gains = np.repeat([gain(user, slot - back) for back in (1, 2, 3)], 16)
        earlier = {"earlier_gains": gains, "earlier_error_variances": np.full(48, 1e-6)}
        return earlier | {"earlier_found": np.ones(3, np.int32)} if slot > 2 else {}

    _, _, tally = run(80, lambda _, slot: None if slot % 4 else 0, gain, fields, max_report_age=4)
    assert tally.slots_unjudged == 0
    assert tally.hindsight_outages == pytest.approx(2, abs=0.1)


def test_a_user_who_is_seldom_heard_is_silenced_and_the_other_goes_on():
    def delay(user, slot):
        return None if user == 0 and slot % 4 else 0

    sent, _, tally = run(900, delay, max_report_age=4)
    assert sent[2:, 1].all()
    assert 10 < sent[:, 0].sum() <= 0.04 * 900 + 9
    assert tally.slots_unjudged == pytest.approx(sent[:, 0].sum(), abs=7)
    assert tally.silenced_by_unjudged == pytest.approx(900 - sent[:, 0].sum(), abs=3)
    assert tally.silenced_by_age == tally.silenced_by_outages == 0


def test_a_user_returns_at_once_after_one_loss_of_its_reports():
    sent, _, tally = run(400, lambda user, slot: None if user == 0 and 300 <= slot < 350 else 0)
    assert np.flatnonzero(~sent[2:, 0]).tolist() == list(range(302, 350))
    assert sent[2:, 1].all()
    assert (tally.slots_unjudged, tally.silenced_by_age) == (5, 48)


def test_the_charge_for_very_late_reports_is_lifted_when_they_come():
    def delay(user, slot):
        return 60 - slot if user == 0 and 20 <= slot < 60 else 0

    sent, _, tally = run(100, delay, lead=8, max_report_age=6)
    assert not sent[40:68, 0].any()
    assert sent[68:].all()
    assert (tally.slots_unjudged, tally.longest_report_delay) == (0, 40)


@settings(max_examples=15)
@given(
    st.integers(0, 2**32),
    st.sampled_from([0.1, 0.5, 0.9]),
    st.integers(0, 6),
    st.fixed_dictionaries(
        {
            "lead": st.integers(2, 10),
            "grant_slots": st.integers(1, 10),
            "max_report_age": st.sampled_from([2, 5, 12]),
        }
    ),
)
def test_the_bound_holds_when_every_blind_slot_is_an_outage(seed, blindness, jitter, options):
    rng = np.random.default_rng(seed)
    blind = np.repeat(rng.uniform(size=(500, 2)) < blindness, 1 + seed % 4, axis=0)
    delays = rng.integers(0, jitter + 1, blind.shape)
    _, outages, _ = run(
        500,
        lambda user, slot: None if blind[slot, user] else delays[slot, user],
        lambda user, slot: 1e6 if blind[slot, user] else 1.0,
        **options,
    )
    assert_within_the_bound(outages, 0.05, **options)


def test_a_long_lag_starts_cautiously_and_a_short_one_does_not():
    def first_power(**options):
        with running_allocator(doppler=0.0, tracking=False, **options) as bench:
            bench.post_slot(0)
            return bench.grant_for(options["lead"])["power"].sum()

    assert first_power(lead=2) == pytest.approx(0.08, rel=0.1)
    assert first_power(lead=64, grant_slots=64) == pytest.approx(0.009, rel=0.1)


def test_a_users_function_is_held_to_the_limit_but_not_raised_to_it():
    def grant_of(power):
        def method(problem):
            return ul.Allocation.from_powers(problem, np.ones(16, int), np.full(16, power))

        with running_allocator(method=method, doppler=0.0, tracking=False) as bench:
            bench.post_slot(0)
            return bench.grant_for(2)["power"].sum()

    assert grant_of(0.004) == pytest.approx(0.064)
    assert 0.75 * LIMIT < grant_of(0.0062) < 0.9 * LIMIT  # its mean alone would fit
    assert 0.75 * LIMIT < grant_of(1e3) < 0.9 * LIMIT


def test_off_lockstep_late_reports_are_judged_and_the_state_shows_it():
    with running_allocator(lockstep=False, lead=6, max_report_age=4, doppler=0.5) as bench:
        for slot in [*range(1, 60), 63]:
            for user in range(2):
                bench.post("reports", channel_report(user, slot - 1, gain=1.0 + 30 * (slot > 30)))
            bench.post("reports", {})  # is counted once those before it have been read
            wait_until(lambda s=slot: bench.allocator.messages_malformed() == min(s, 60))
            bench.post("uplink", uplink_report(slot))
            state = bench.states.get(timeout=60)
    (tally,) = bench.allocator.protection()
    assert tally["hindsight_outages"] == pytest.approx(8, abs=1)
    assert tally["silenced_by_outages"] > 20
    assert tally["report_delay"] == 1
    assert {key: state[key][0] for key in tally} == tally
    assert state["slots_skipped"] == bench.allocator.slots_skipped() == 3


def test_without_tracking_the_state_stops_claiming_a_guarantee_that_hindsight_disproves():
    with running_allocator(tracking=False, doppler=0.0) as bench:
        # Spikes that are too rare for a Gaussian error to cover, and too frequent for the target.
        for slot, draw in enumerate(np.random.default_rng(0).uniform(size=300)):
            bench.post_slot(slot, gain=10.0 if draw < 0.12 else 1.0)
            bench.grant_for(slot + 2)
        states = [bench.states.get(timeout=60) for _ in range(301)]
    assert [state["guaranteed"] for state in (states[10], states[300])] == [True, False]


def test_a_primary_user_without_pilots_needs_no_reports():
    taps = ul.Correlation.taps(16, 1)
    with running_allocator(knowledge=ul.RayleighGains([[2.0], [1e9]], taps)) as bench:
        bench.post_slot(0, reports=False)
        grant = bench.grant_for(2)
    # One exponential gain of mean 2 exceeds 2 log(20) with probability 0.05.
    assert 0.9 < grant["power"].sum() * 2 * np.log(20) / LIMIT < 1.03


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"knowledge": "rayleigh"}, "needs the mean gains"),
        ({"knowledge": "none"}, "knowledge must be"),
        ({"knowledge": 1e-9}, "knowledge must be"),
        ({"knowledge": ["pilots"] * 2}, "knowledge has 2"),
        ({"knowledge": ul.RayleighGains([1, 2])}, r"knowledge must fit.*\(2, 1\)"),
        ({"knowledge": ul.RayleighGains(1), "method": "exact"}, "exact needs a correlation"),
    ],
)
def test_knowledge_that_cannot_be_used_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        ul.allocator(FRAME, LIMIT, **options)


def test_grants_that_were_issued_before_the_limit_fell_are_judged_by_the_new_limit():
    with running_allocator(lead=8, max_power=0.02) as bench:
        for slot in range(40):
            if slot == 20:
                bench.allocator.set_max_interference(LIMIT / 100)
            bench.post_slot(slot)
            bench.grant_for(slot + 8)
    assert bench.allocator.protection()[0]["hindsight_outages"] == pytest.approx(8, abs=0.5)


def test_a_margin_that_bars_every_leaking_carrier_is_not_left_frozen():
    """Only slots that are sent teach the margin, and an early jump has made it very tight."""
    sent, outages, _ = run(
        400, lambda *_: 0, lambda user, slot: 30.0 if 8 <= slot < 11 else 1.0, leakage=LIMIT / 15
    )
    assert not sent[14:24].any()
    assert sent[300:].any(axis=1).mean() > 0.9
    assert_within_the_bound(outages, 0.05, lead=2, grant_slots=1, max_report_age=2)
