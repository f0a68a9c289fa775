# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker by itself, around a greedy allocator that takes every prediction as true."""

import numpy as np
import pytest
from gnuradio.underlay.model.channels import EstimatedChannel, KnownGains
from gnuradio.underlay.tracking.gamma_law import GammaLaw
from gnuradio.underlay.tracking.tracker import Tracker
from scipy import stats
from support.tracking import fading_gains, modes, most_in_a_window, noise

TARGET = 0.05


def greedy(channel, shape, limit, cap=np.inf):
    """Equal power on the quarter of all pairs that look weakest, up to the limit."""
    mean = channel.mean_gain(shape)
    chosen = mean <= np.sort(mean, axis=None)[mean.size // 4]
    return chosen * min(limit / mean[chosen].sum(), cap)


def run(truth, *, lag=3, seen=None, error=0.0, observed=None, cap=np.inf, limit=1.0, **options):
    """The true interference over the limit in each slot, and the tracker."""
    seen = truth if seen is None else seen
    tracker = Tracker(options.pop("outage", TARGET), **options)
    level = np.zeros(len(truth))
    for now in range(len(truth) - lag):
        if observed is None or observed[now]:
            tracker.observe(now, seen[now], error)
        power = greedy(tracker.predict(now + lag), truth.shape[1:], tracker.limit(limit), cap)
        tracker.commit(now + lag, power, limit)
        level[now + lag] = np.vdot(power, truth[now + lag]) / limit
    return level, tracker


def hostile_levels(name, rng, slots):
    time = np.arange(slots)
    return {
        "steps": 1e3 ** (time // 150 % 2),
        "staircase": 10.0 ** (time // 40),
        "drift": 1.02**time,
        "ever faster drift": np.exp(1e-7 * time**3),
        "spikes": np.where(rng.uniform(size=slots) < 0.15, 100.0, 1.0),
        "heavy tails": np.abs(rng.standard_cauchy(slots)),
    }[name][:, None, None]


@pytest.mark.parametrize(
    ("name", "lag"),
    [
        ("steps", 3),
        ("staircase", 1),
        ("staircase", 12),
        ("drift", 3),
        ("ever faster drift", 5),
        ("spikes", 2),
        ("heavy tails", 3),
    ],
)
def test_the_bound_holds_in_every_window_and_from_the_start(name, lag):
    rng = np.random.default_rng(1)
    level, _ = run(fading_gains(rng, 400) * hostile_levels(name, rng, 400), lag=lag)
    outages = level > 1
    assert most_in_a_window(outages, 0.8 * TARGET) <= 8 + lag
    assert (np.cumsum(outages) <= 0.8 * TARGET * np.arange(1, 401) + lag).all()
    assert (level > 0).mean() > 0.3


@pytest.mark.parametrize("between", [False, True])
@pytest.mark.parametrize("lag", [1, 4])
def test_an_adversary_who_turns_every_grant_into_an_outage_meets_the_bound(lag, between):
    """It lies low for 400 slots first, which must earn it nothing."""
    tracker = Tracker(TARGET, between_estimates=between)
    gains, outages = np.ones((900, 1, 2)), np.zeros(900)
    for now in range(900 - lag):
        tracker.observe(now, gains[now])
        power = np.full((1, 2), 1e-3 * (tracker.limit(1.0) > 0))
        tracker.commit(now + lag, power, 1.0)
        if now >= 400 and power.any():
            gains[now + lag], outages[now + lag] = 1e4, 1
    assert 8 <= most_in_a_window(outages, 0.8 * TARGET) <= 8 + lag + between


@pytest.mark.parametrize("gap", ["no calls", "rows of NaN"])
def test_outages_hidden_in_gaps_stay_within_the_bound(gap):
    rng = np.random.default_rng(2)
    hidden = (np.arange(600) % 100 >= 70) | (np.arange(600) % 100 == 50)
    truth = fading_gains(rng, 600) * np.where(hidden, 1e3, 1)[:, None, None]
    if gap == "no calls":
        level, tracker = run(truth, observed=~hidden)
    else:
        level, tracker = run(truth, seen=np.where(hidden[:, None, None], np.nan, truth))
    assert most_in_a_window(level > 1, 0.8 * TARGET) <= 8 + 3
    assert tracker.unjudged > 10
    assert level[-200:].any()


def test_a_long_quiet_spell_buys_no_burst():
    rng = np.random.default_rng(3)
    truth = fading_gains(rng, 900, doppler=0.03)
    truth[:600] *= 1e-6
    level, _ = run(truth, cap=10.0)
    assert level[:600].max() < 0.01
    assert (level[600:700] > 1).sum() <= 10
    assert np.median(level[750:]) > 0.1


@pytest.mark.parametrize("error", [0.05, 0.6])
def test_noise_in_the_estimates_hides_no_outages(error):
    rng = np.random.default_rng(4)
    estimates = np.sqrt(1 - error) * noise(rng, (2, 12)) * np.ones((900, 1, 1))
    truth = np.abs(estimates + np.sqrt(error) * noise(rng, (900, 2, 1))) ** 2
    level, _ = run(truth, seen=estimates, error=error)
    assert TARGET / 5 < (level > 1).mean() <= TARGET
    unaware, _ = run(truth[:200], seen=estimates)
    assert (unaware > 1).mean() > 3 * TARGET


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_the_scale_of_gains_and_limit_changes_nothing(scale):
    truth = fading_gains(np.random.default_rng(5), 200)
    assert run(truth * scale, limit=1e-15)[0] == pytest.approx(run(truth)[0], rel=1e-6)


def test_a_constant_channel_is_used_nearly_in_full_without_an_outage():
    level, _ = run(np.ones((300, 1, 1)) * np.random.default_rng(6).exponential(size=(2, 12)))
    assert level.max() <= 1
    assert level[200:].min() > 0.97


def test_a_new_target_takes_effect():
    truth = fading_gains(np.random.default_rng(7), 300)
    _, tracker = run(truth, outage=0.2)
    lenient = tracker.limit(1.0)
    tracker.outage = 0.01
    assert 0 < tracker.limit(1.0) < 0.95 * lenient


@pytest.mark.parametrize(("doppler", "jitter", "share"), [(0.01, 0.0, 0.3), (0.0, 0.2, 0.65)])
def test_the_predictor_extrapolates_motion_and_averages_noise(doppler, jitter, share):
    rng = np.random.default_rng(8)
    amplitude = np.sqrt(fading_gains(rng, 400, doppler=doppler))
    amplitude *= np.exp(jitter * rng.normal(size=amplitude.shape))
    tracker, predicted = Tracker(TARGET), []
    for now in range(397):
        tracker.observe(now, amplitude[now] * np.exp(2j * np.pi * rng.uniform(size=(2, 12))))
        predicted.append(np.abs(tracker.predict(now + 3).estimate))
    error = np.mean((predicted - amplitude[3:])[100:] ** 2)
    assert error < share * np.mean((amplitude[:-3] - amplitude[3:])[100:] ** 2)


def test_a_model_keeps_its_covariance_and_each_users_error_gets_its_true_size():
    rng = np.random.default_rng(9)
    basis, estimate = modes(16), np.full((2, 16), 3.0 + 0j)
    model = EstimatedChannel.from_factor(estimate, 0.1 * basis)
    true_scale = np.array([[9.0], [0.25]])
    tracker, scales = Tracker(TARGET), []
    for now in range(500):
        tracker.observe(now, estimate + 0.1 * np.sqrt(true_scale) * noise(rng, (2, 4)) @ basis.T)
        channel = tracker.predict(now + 2, model)
        scales.append(channel.error_variance[:, :1] / 0.01)
    assert np.mean(scales[20:], axis=0) == pytest.approx(true_scale, rel=0.1)
    assert channel.factor == pytest.approx(0.1 * basis * np.sqrt(scales[-1])[:, :, None])


def test_the_two_moment_law_matches_samples():
    rng = np.random.default_rng(10)
    estimate, factor = noise(rng, (2, 8)), 0.2 * noise(rng, (2, 8, 3))
    power = rng.uniform(size=(2, 8))
    errors = np.einsum("knl,skl->skn", factor, noise(rng, (40_000, 2, 3)))
    samples = (np.abs(estimate + errors) ** 2 * power).sum(axis=(1, 2))
    law = GammaLaw.expected(EstimatedChannel.from_factor(estimate, factor), power)
    assert (law.mean, law.deviation) == pytest.approx((samples.mean(), samples.std()), rel=0.015)
    assert law.chance_above(np.quantile(samples, 0.95)) == pytest.approx(0.05, rel=0.15)
    assert law.chance_above(law.quantile(1.0)) == pytest.approx(stats.norm.sf(1.0))


def test_it_is_silent_before_the_first_estimate():
    assert Tracker(TARGET).limit(1.0) == 0


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda t: setattr(t, "outage", 1.0), "outage"),
        (lambda t: t.observe(5, np.ones((2, 3))), "slot"),
        (lambda t: t.observe(6, np.ones((3, 2))), "estimate"),
        (lambda t: t.observe(6, -np.ones((2, 3))), "estimate"),
        (lambda t: t.observe(6, np.full((2, 3), np.inf)), "estimate"),
        (lambda t: t.observe(6, np.ones((2, 3)), -1.0), "error_variance"),
        (lambda t: t.predict(5), "slot"),
        (lambda t: t.predict(7, KnownGains(1.0)), "model"),
        (lambda t: t.commit(7, np.ones(3), 1.0), "power"),
        (lambda t: t.limit(np.nan), "max_interference"),
    ],
)
def test_bad_arguments_are_named_and_change_nothing(call, named):
    tracker = Tracker(TARGET)
    tracker.observe(5, np.ones((2, 3)))
    before = tracker.limit(1.0)
    with pytest.raises(ValueError, match=named):
        call(tracker)
    assert tracker.limit(1.0) == before
    tracker.observe(6, np.ones((2, 3)))
