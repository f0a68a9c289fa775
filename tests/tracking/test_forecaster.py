# SPDX-License-Identifier: GPL-3.0-or-later
"""The forecaster on filtered noise, against the true channel and the Wiener bound."""

import numpy as np
import pytest
from gnuradio.underlay._tracking import Forecaster
from support.forecasting import BINS, Fading, error_of, wiener_error
from support.tracking import noise

SLOTS, SETTLED = 700, slice(200, None)
TIME = np.arange(SLOTS)[:, None, None]


def decibels(ratio):
    return 10 * np.log10(ratio)


def drawn(doppler_hz, error_db=-35.0, slots=SLOTS, users=4):
    return Fading.draw(np.random.default_rng(1), slots, doppler_hz, error_db, users)


def errors(fading, horizon, offset=0.0, seen=None):
    """The error that was made, and the one that was claimed."""
    estimate, variance = fading.forecasts(horizon, offset, seen)
    return error_of(estimate[SETTLED], fading.channel(offset)[SETTLED]), variance[SETTLED].mean()


def amplitude_errors(fading, seen, horizon=2):
    """Made and claimed, by the forecast, and made by the newest estimate."""
    estimate, variance = fading.forecasts(horizon, seen=seen)
    truth = np.abs(fading.channel())
    stale = np.roll(np.abs(fading.estimates), horizon, axis=0)
    made, by_stale = (np.mean((truth - each)[SETTLED] ** 2) for each in (np.abs(estimate), stale))
    return made, variance[SETTLED].mean() / 2, by_stale


@pytest.mark.parametrize(
    ("doppler_hz", "error_db", "horizon", "offset"),
    [
        (4, -35, 2, 0.5),
        (12, -35, 1, 0.0),
        (25, -35, 2, 0.5),
        (50, -35, 2, 0.5),
        (25, -20, 2, 0.0),
        (4, 0, 2, 0.5),
        (4, -35, 20, 0.0),
        (25, -35, 120, 0.0),
    ],
)
def test_the_error_is_near_the_wiener_bound_and_as_claimed(doppler_hz, error_db, horizon, offset):
    made, claimed = errors(drawn(doppler_hz, error_db), horizon, offset)
    assert decibels(made / wiener_error(doppler_hz, error_db, horizon + offset)) < 1.5
    assert -3 < decibels(made / claimed) < 0.7


def test_noisy_estimates_of_a_still_channel_are_averaged_and_no_longer_shrunk():
    fading = drawn(0, error_db=0, users=16)
    made, claimed = errors(fading, 2)
    assert made < min(claimed, fading.error_variance / 4)


RNG = np.random.default_rng(2)
TURNS = {
    "frequency offsets": (TIME * np.array([[-3.1], [-1.0], [0.2], [2.5]]), 0.5),
    "offsets that jump": (RNG.uniform(-3, 3, (3, 4, 1))[TIME.ravel() // 250].cumsum(axis=0), 1.5),
    "offsets that wander": (RNG.normal(0, 0.003, (SLOTS, 4, 1)).cumsum(axis=0).cumsum(axis=0), 1.5),
    "oscillator drift": (RNG.normal(0, 0.03, (SLOTS, 4, 1)).cumsum(axis=0), 4),
    "timing steps": (
        (RNG.uniform(size=(SLOTS, 4, 1)) < 0.04).cumsum(axis=0) * BINS * np.pi / 32,
        1,
    ),
    "a random phase": (RNG.uniform(0, 2 * np.pi, (SLOTS, 4, 1)), 8),
    "a random phase and slope": (
        RNG.uniform(0, 2 * np.pi, (SLOTS, 4, 1)) + RNG.normal(0, 0.1, (SLOTS, 4, 1)) * BINS,
        9,
    ),
}


@pytest.mark.parametrize("name", TURNS)
def test_what_the_radios_do_to_the_phase_costs_little(name):
    fading, (phase, most_loss_db) = drawn(12), TURNS[name]
    made, claimed, stale = amplitude_errors(fading, fading.estimates * np.exp(1j * phase))
    assert decibels(2 * made / wiener_error(12, -35, 2)) < most_loss_db
    assert made < min(1.2 * claimed, stale / 4)


def test_magnitudes_alone_are_extrapolated():
    fading = drawn(12)
    made, claimed, stale = amplitude_errors(fading, np.abs(fading.estimates))
    assert made < min(1.2 * claimed, stale / 2)


@pytest.mark.parametrize("stand_in", ["nothing", "magnitudes"])
def test_a_fifth_of_the_estimates_may_be_lost(stand_in):
    fading = drawn(25)
    is_lost = np.random.default_rng(3).uniform(size=(SLOTS, 4, 1)) < 0.2
    rest = np.abs(fading.estimates) if stand_in == "magnitudes" else np.nan
    made, claimed = errors(fading, 2, seen=np.where(is_lost, rest, fading.estimates))
    assert made < min(1.2 * claimed, wiener_error(25, -35, 3))


@pytest.mark.parametrize(("doppler_hz", "spacing"), [(25, 2), (4, 16), (50, 16)])
def test_users_who_take_turns_are_forecast_between_their_turns(doppler_hz, spacing):
    fading = drawn(doppler_hz, slots=2000)
    time = np.arange(2000)[:, None, None]
    is_turn = (time + np.arange(4)[:, None]) % spacing == 0
    seen = np.where(is_turn, fading.estimates * np.exp(2j * time), np.nan)
    made, claimed = errors(fading, 2, 0.5, seen)
    bound = np.mean([wiener_error(doppler_hz, -35, 2.5 + k, spacing) for k in range(spacing)])
    assert made < min(1.2 * claimed, 2 * bound)


@pytest.mark.parametrize("doppler_hz", [4, 25, 120])
def test_the_first_forecasts_claim_enough_error(doppler_hz):
    fading = drawn(doppler_hz, slots=24, users=60)
    estimate, variance = fading.forecasts(2, 0.5)
    truth = fading.channel(0.5)
    made = np.mean((np.abs(estimate) - np.abs(truth)) ** 2, axis=(1, 2))
    share = 0.5 + 0.5 * (variance.mean(axis=(1, 2)) > 0.3)  # a large error is all amplitude
    assert (made < 1.4 * share * variance.mean(axis=(1, 2)))[2:].all()


def test_a_wrong_guess_of_the_doppler_is_forgotten_with_the_second_estimate():
    fading = drawn(40, slots=30)
    declared = np.full(fading.estimates.shape[1:], fading.error_variance)
    forecasters = [Forecaster(4, len(BINS), guess) for guess in (0.0, 0.3)]
    for slot, estimate in enumerate(fading.estimates):
        for forecaster in forecasters:
            forecaster.observe(slot, estimate, declared)
        low, high = (forecaster.forecast(slot + 2)[1].mean() for forecaster in forecasters)
    assert low == pytest.approx(high, rel=0.3)


def test_the_claimed_error_follows_a_channel_that_speeds_up():
    slow, fast = drawn(4), drawn(50)
    fading = Fading(
        np.concatenate([slow.taps[:400], fast.taps[400:]]),
        np.concatenate([slow.estimates[:400], fast.estimates[400:]]),
        slow.error_variance,
    )
    estimate, variance = fading.forecasts(2)
    truth = fading.channel()
    assert error_of(estimate[410:450], truth[410:450]) < 1.2 * variance[410:450].mean()
    assert error_of(estimate[500:], truth[500:]) < 1.6 * wiener_error(50, -35, 2)


def test_a_span_gives_the_mean_gain_and_a_past_slot_is_interpolated():
    fading, forecaster = drawn(50, slots=300), Forecaster(4, len(BINS))
    declared = np.full(fading.estimates.shape[1:], fading.error_variance)
    gains = np.mean([np.abs(fading.channel(step / 8)) ** 2 for step in range(1, 8)], axis=0)
    found = []
    for slot, estimate in enumerate(fading.estimates):
        forecaster.observe(slot, estimate, declared)
        found.append(np.abs(forecaster.interpolate(max(slot - 1, 0), 0.5, 7 / 8)[0]) ** 2)
    misses = (np.array(found[1:]) - gains[:-1])[100:]
    assert np.isnan(misses).mean() < 0.02
    assert abs(np.nanmean(misses)) < 0.005  # the middle alone is 0.03 too low in a notch
    assert abs(np.nanmean(misses[gains[100:-1] < 0.1])) < 0.005
    assert np.nanstd(misses) < 0.04

    forecaster.observe(300, 5 * fading.estimates[-1], declared)
    assert np.isnan(forecaster.interpolate(299, 0.5)[0]).all()


def test_unrelated_snapshots_are_never_interpolated():
    forecaster, rng = Forecaster(2, 8), np.random.default_rng(4)
    for slot in range(1, 200):
        forecaster.observe(slot, 1 + 0.1 * noise(rng, (2, 8)), np.zeros((2, 8)))
        assert np.isnan(forecaster.interpolate(slot - 1, 0.5)[0]).all()


@pytest.mark.parametrize("scale", [1e-15, 1e12])
def test_late_rows_absent_users_and_the_scale_change_nothing(scale):
    fading = drawn(12, slots=80, users=2)
    plain, other = Forecaster(2, len(BINS)), Forecaster(3, len(BINS))
    declared = np.full((3, len(BINS)), fading.error_variance)
    for slot, estimate in enumerate(fading.estimates):
        plain.observe(slot, estimate, declared[:2])
        rows = scale * np.vstack([estimate, np.full(len(BINS), np.nan if slot % 2 else 0)])
        other.observe(slot, rows, scale**2 * declared)
        other.observe(max(slot - 3, 0), 9 * rows, declared)
        expected, found = plain.forecast(slot + 2), other.forecast(slot + 2)
    np.testing.assert_allclose(found[0][:2], scale * expected[0], rtol=1e-4)
    np.testing.assert_allclose(found[1][:2], scale**2 * expected[1], rtol=1e-4)
    assert not np.any([found[0][2], found[1][2]])


@pytest.mark.parametrize("subcarriers", [1, 2, 9])
def test_wild_input_gives_finite_forecasts(subcarriers):
    rng, forecaster, slot = np.random.default_rng(5), Forecaster(3, subcarriers, 0.0), 0
    for _ in range(1500):
        slot += int(rng.choice([1, 1, 1, 1, 2, 30, 511, 10**12]))
        estimate = noise(rng, (3, subcarriers)) * 10 ** rng.uniform(-15, 15, (3, 1))
        estimate[0] = 1.0
        estimate[1] *= rng.uniform(size=subcarriers) < 0.5
        variance = np.abs(estimate) ** 2 * rng.choice([0, 1e-9, 1, 1e9], (3, 1))
        forecaster.observe(slot, estimate, variance)
        found = forecaster.forecast(slot + int(rng.choice([0, 2, 2, 2, 130])), 0.5, 1.0)
        assert np.isfinite(found).all()
        assert (found[1] >= 0).all()


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda f: f.observe(1, np.ones((3, 2)), np.ones((3, 2))), "size"),
        (lambda f: f.observe(1, [[2, 2, 2], [np.inf, 1, 1]], np.ones((2, 3))), "estimate"),
        (lambda f: f.observe(1, np.full((2, 3), 2), [[1, 1, 1], [1, -1, 1]]), "error_variance"),
        (lambda f: f.observe(-1, np.ones((2, 3)), np.ones((2, 3))), "slot"),
        (lambda f: f.forecast(2, np.nan), "offset"),
        (lambda f: f.forecast(2, 0.5, 2), "span"),
        (lambda f: Forecaster(0, 3), "users"),
    ],
)
def test_bad_arguments_are_named_and_change_nothing(call, named):
    forecaster = Forecaster(2, 3)
    forecaster.observe(0, np.ones((2, 3)), np.zeros((2, 3)))
    before = forecaster.forecast(2)
    with pytest.raises(ValueError, match=named):
        call(forecaster)
    np.testing.assert_equal(forecaster.forecast(2), before)
