# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.scheduler.scheduler import Scheduler
from gnuradio.underlay.scheduler.settings import Settings
from gnuradio.underlay.scheduler.tally import Tally
from scipy.special import j0
from support.reports import FRAME, channel_report, fields_of, news_of, status, uplink_report


def decide(reports=None, *, frame=FRAME, now=0, uplink=None, queued=None, **options):
    settings = Settings(frame, **{"max_interference": 0.1, "tracking": False, **options})
    users = range(frame.users)
    if reports is None:
        reports = [channel_report(user, now, frame=frame) for user in users]
    statuses = [status(k, now, queued[k] if queued else 1) for k in users]
    news = news_of(uplink or uplink_report(now, frame=frame), reports, statuses, frame)
    scheduler = Scheduler(settings, now, [Tally() for _ in range(frame.primaries)])
    scheduler.hear(news, settings)
    return fields_of(scheduler.decide(now, settings.grant_life(now + 2), settings).grant)


def drawn_outage(grant, doppler, limit, gain=1.0, error=0.01, frame=FRAME, slot=2):
    """Monte Carlo of the aged channel under everything that the grant radiates in a slot."""
    rng = np.random.default_rng(1)
    samples = (
        2 * frame.slot_length + frame.uplink_start + (frame.uplink_length - frame.pilot_length) / 2
    )
    rho = j0(2 * np.pi * doppler * samples / frame.sample_rate)
    taps = np.exp(-2j * np.pi * np.outer(np.arange(3), frame.bins) / frame.subcarriers)
    sounders = [frame.sounding_user(slot, symbol) for symbol in range(frame.sounding_symbols)]
    total = 0
    for user in range(frame.users):
        noise = rng.normal(size=(40_000, 3, 2)) @ [1, 1j] * np.sqrt((rho**2 * (error - 1) + 1) / 6)
        energy = frame.payload_symbols * grant.power * (grant.user == user)
        energy = energy + sounders.count(user) * grant.sounding_power[user]
        total = total + gain * np.abs(rho + noise @ taps) ** 2 @ energy / frame.uplink_symbols
    return np.mean(total > limit)


@pytest.mark.parametrize("sounding_share", [0.05, 0.4])
@pytest.mark.parametrize("doppler", [10.0, 30.0])
def test_payload_and_sounding_together_meet_the_target_on_the_aged_channel(doppler, sounding_share):
    grant = decide(doppler=doppler, sounding_share=sounding_share, outage=0.1)
    assert grant.sounding_power.all()
    assert 0.07 < drawn_outage(grant, doppler, 0.1) < 0.103


@pytest.mark.parametrize("method", ul.METHODS)
def test_every_method_keeps_budgets_and_caps(method):
    grant = decide(method=method, max_power=[0.02, 1.0], max_subcarrier_power=0.004)
    assert 0.015 < grant.power[grant.user == 0].sum() <= 0.02
    assert 0 < grant.power.max() <= 0.004
    assert grant.sounding_power.max() <= 0.004


def test_users_who_take_turns_at_sounding_are_covered_in_every_slot_of_a_grant():
    frame = ul.Frame(users=3, subcarriers=16, sounding_symbols=2)
    grant = decide(frame=frame, doppler=10.0, grant_slots=3, sounding_share=0.3)
    assert (grant.first_slot, grant.last_slot) == (2, 4)
    assert all(drawn_outage(grant, 10.0, 0.1, frame=frame, slot=s) < 0.05 for s in (2, 3, 4))


def test_the_tighter_of_two_primary_users_rules():
    frame = ul.Frame(users=2, primaries=2, subcarriers=16)
    reports = [
        channel_report(user, 0, primary=primary, gain=gain, frame=frame)
        for primary, gain in enumerate([1.0, 4.0])
        for user in range(2)
    ]
    grant = decide(reports, frame=frame, doppler=20.0)
    assert 0.03 < drawn_outage(grant, 20.0, 0.1, gain=4.0, frame=frame) < 0.055


def test_a_calibration_margin_lowers_the_power_by_as_much():
    assert decide(margin_db=3.0103).power.sum() == pytest.approx(decide().power.sum() / 2, rel=0.02)


def test_a_grant_does_not_depend_on_the_unit():
    tiny = decide([channel_report(k, 0, gain=1e-12) for k in range(2)], max_interference=1e-13)
    np.testing.assert_allclose(tiny.power, decide().power, rtol=1e-2)


def test_a_user_with_nothing_to_send_only_sounds():
    grant = decide(queued=[0, 5])
    assert set(grant.user) == {1}
    assert grant.sounding_power.all()


@pytest.mark.parametrize(
    "old",
    [[], [channel_report(0, 4)], [channel_report(0, 7), channel_report(0, 10) | {"found": False}]],
    ids=["none", "three slots too old and three late", "pilots lost since"],
)
def test_a_user_without_a_young_report_is_silent(old):
    grant = decide([*old, channel_report(1, 10)], now=10)
    assert set(grant.user) == {1}
    assert grant.sounding_power[0] == 0


def test_no_power_is_spent_beyond_what_the_highest_order_needs():
    grant = decide(uplink=uplink_report(0, gain=1e9), queued=[10_000] * 2)
    assert set(grant.bits) == {8}
    size, length = grant.transmissions.reshape(-1, 7)[:, [3, 6]].T
    assert (8 * size / length > 0.88).all()
    # A first forecast counts on about half of the gain that was sounded.
    assert 26 < 10 * np.log10(1e9 * grant.power.max()) < 30


def test_each_user_is_told_the_offset_that_it_heard():
    assert decide().frequency_offset.tolist() == [0.0, 100.0]
    assert not decide(correct_frequency=False).frequency_offset.any()


def test_bernstein_methods_use_the_bounds_in_reports_of_a_still_channel():
    def with_bounds(high):
        ones = np.ones(FRAME.subcarriers)
        bounds = {"low": 0 * ones, "high": high * ones, "mu": ones, "sigma": 0 * ones}
        bounds |= {"outage": 0.05, "delta": 0.975}
        reports = [channel_report(k, 0) | bounds for k in range(2)]
        return decide(reports, method="bernstein-l1", doppler=0.0, sounding_share=1e-4).power.sum()

    assert with_bounds(2.0) == pytest.approx(2 * with_bounds(4.0), rel=0.01)


@pytest.mark.parametrize(("later", "is_pause"), [(2, False), (3, True)], ids=["grant", "pause"])
def test_a_decision_that_a_later_one_has_overtaken_leaves_the_later_grant_alone(later, is_pause):
    """After a restart, the worker from before it may still be inside a slow method."""
    calls = []

    def method(problem):
        calls.append(problem)
        if len(calls) == 1:
            scheduler.decide(later - 2, range(later, later + 1), settings)
        return ul.allocate(problem)

    settings = Settings(FRAME, 0.1, method=method, listen_every=3 if is_pause else 0)
    assert settings.is_pause(later) == is_pause
    scheduler = Scheduler(settings, 0, [Tally()])
    scheduler.hear(news_of(uplink_report(0), [channel_report(0, 0)]), settings)
    with pytest.raises(RuntimeError, match="later grant"):
        scheduler.decide(0, range(2, 3), settings)


@pytest.mark.parametrize(("leakage", "sends"), [(0.002, 2), (0.04, 1), (0.06, 0)])
def test_a_leaking_carrier_counts_against_the_limit(leakage, sends):
    settings = Settings(FRAME, 0.1, tracking=False, doppler=0)
    reports = [channel_report(user, 0) for user in range(2)]
    statuses = [status(user, 0, 1) | {"leakage": leakage} for user in range(2)]
    scheduler = Scheduler(settings, 0, [Tally()])
    scheduler.hear(news_of(uplink_report(0), reports, statuses), settings)
    grant = fields_of(scheduler.decide(0, range(2, 3), settings).grant)
    assert np.count_nonzero(grant.sounding_power) == sends == 2 - len(scheduler.too_leaky)
    if sends:
        left = 0.1 - sends * leakage
        assert drawn_outage(grant, 0, left) < 0.05 < drawn_outage(grant, 0, 0.8 * left)
