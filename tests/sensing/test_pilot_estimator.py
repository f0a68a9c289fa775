# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator's error, against channels that NumPy draws and applies."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from support.sensing import (
    SHORT,
    Air,
    column,
    covariance,
    errors,
    gaussian,
    messages_of,
    path_responses,
    qpsk,
    rayleigh,
)

PILOT = qpsk(SHORT)


def estimate(channel, air, frame=SHORT, pilot=PILOT, **options):
    samples = air.stream(frame, channel * pilot, np.random.default_rng(7))
    return messages_of(ul.pilot_estimator(frame, pilot=pilot, **options), "reports", samples)


def made_over_reported(reports, truth):
    return np.mean(abs(errors(reports, truth)) ** 2) / column(reports, "error_variance").mean()


@pytest.mark.parametrize("snr_db", [3, 15, 40])
@pytest.mark.parametrize("profile", ["flat", "taps", "epa", "eva", "etu"])
def test_the_reported_error_matches_the_error_made(profile, snr_db):
    truth = rayleigh(SHORT, profile, 400, np.random.default_rng(1), delay=0.3)
    noise = 10 ** (-snr_db / 10)
    reports = estimate(truth, Air(noise, offset=0.4))
    assert 0.6 < made_over_reported(reports[:40], truth) < 1.25
    assert 0.8 < made_over_reported(reports[40:], truth[40:]) < 1.25
    assert column(reports, "noise").mean() == pytest.approx(noise, rel=0.05)
    least_squares = noise / SHORT.pilot_symbols
    assert np.mean(abs(errors(reports[40:], truth[40:])) ** 2) < least_squares / 4


@pytest.mark.parametrize(("profile", "snr_db"), [("taps", 10), ("eva", 20), ("etu", 35)])
def test_the_error_matches_while_the_first_slow_fades_pass(profile, snr_db):
    rng = np.random.default_rng(15)
    paths = path_responses(SHORT, profile)
    shifts = 0.02 * np.cos(rng.uniform(0, np.pi, (32, 1, 1)))  # radians a slot
    waves = gaussian(rng, 32, 1, len(paths)) * np.exp(1j * shifts * np.arange(400)[:, None])
    truth = waves.sum(axis=0) / np.sqrt(32) @ paths
    assert 0.75 < made_over_reported(estimate(truth, Air(10 ** (-snr_db / 10))), truth) < 1.25


def test_the_whole_covariance_of_the_error_matches():
    truth = rayleigh(SHORT, "eva", 1200, np.random.default_rng(2))
    reports = estimate(truth, Air(0.01))
    made = errors(reports[200:], truth[200:])
    reported = np.mean([covariance(report, "error_power") for report in reports[200:]], axis=0)
    difference = made.T @ made.conj() / len(made) - reported
    assert np.linalg.norm(difference) < 0.2 * np.linalg.norm(reported)
    last = reports[-1]
    assert np.diag(covariance(last, "error_power")).real == pytest.approx(last["error_variance"])


@pytest.mark.parametrize(("profile", "most_modes"), [("taps", 5), ("epa", 5), ("etu", 10)])
def test_the_prior_comes_close_to_the_channels_covariance_with_few_modes(profile, most_modes):
    truth = rayleigh(SHORT, profile, 400, np.random.default_rng(3))
    report = estimate(truth, Air(0.003))[-1]
    paths = path_responses(SHORT, profile)
    real = paths.T @ paths.conj()
    assert np.linalg.norm(covariance(report, "channel_power") - real) < 0.25 * np.linalg.norm(real)
    assert len(report["channel_power"]) <= most_modes


def test_a_given_profile_makes_the_first_estimates_better():
    truth = rayleigh(SHORT, "epa", 3, np.random.default_rng(4), delay=5)
    plain, informed = (estimate(truth, Air(0.01), **o) for o in ({}, {"profile": "epa"}))
    assert np.mean(abs(errors(informed, truth)) ** 2) < np.mean(abs(errors(plain, truth)) ** 2) / 2


@pytest.mark.parametrize(
    ("gain", "pilot_power", "power_scale"), [(1e-12, 1.0, 1.0), (1e-15, 1e-3, 0.1), (1e6, 4, 1e-6)]
)
def test_estimates_are_the_same_at_any_scale(gain, pilot_power, power_scale):
    rng = np.random.default_rng(5)
    samples = Air(0.01, 0.2).stream(SHORT, rayleigh(SHORT, "eva", 30, rng) * PILOT, rng)
    plain = messages_of(ul.pilot_estimator(SHORT, pilot=PILOT), "reports", samples)
    block = ul.pilot_estimator(SHORT, 0, 0, pilot_power, power_scale, pilot=PILOT)
    scaled = messages_of(block, "reports", samples * np.sqrt(gain * pilot_power / power_scale))
    for key, unit in (
        ("estimate", gain**0.5),
        ("error_variance", gain),
        ("noise", gain * pilot_power),
    ):
        np.testing.assert_allclose(column(scaled, key) / unit, column(plain, key), rtol=2e-3)


def test_timing_that_jitters_is_part_of_the_reported_error():
    rng = np.random.default_rng(6)
    late = rng.integers(30, 42, 300)
    channel = rayleigh(SHORT, "eva", 300, rng)
    reports = estimate(channel, Air(0.01, late=late))
    truth = channel * np.exp(-2j * np.pi * np.outer(late, SHORT.bins) / SHORT.fft_size)
    assert all(report["found"] for report in reports)
    assert 0.8 < made_over_reported(reports, truth) < 1.2


def test_a_path_that_appears_is_estimated_in_its_first_slot():
    rng = np.random.default_rng(8)
    truth = rayleigh(SHORT, "flat", 200, rng)
    truth[150:] += 0.5 * path_responses(SHORT, "flat", delay=11.4)
    reports = estimate(truth, Air(0.001))
    assert np.mean(abs(errors(reports[150:151], truth[150:])) ** 2) < 0.001
    assert 0.7 < made_over_reported(reports[150:], truth[150:]) < 1.4


def test_what_no_delay_profile_explains_is_reported_as_error():
    rng = np.random.default_rng(9)
    truth = rayleigh(SHORT, "taps", 400, rng) + 0.06 * gaussian(rng, 400, SHORT.subcarriers)
    reports = estimate(truth, Air(0.01), max_modes=6)
    assert max(len(report["error_power"]) for report in reports) == 6
    assert 0.75 < made_over_reported(reports[100:], truth[100:]) < 1.25


def test_a_long_deep_fade_is_not_taken_for_a_low_mean_gain():
    rng = np.random.default_rng(10)
    fade = 0.03 * path_responses(SHORT, "taps").sum(axis=0)
    truth = np.vstack([rayleigh(SHORT, "taps", 150, rng), np.tile(fade, (100, 1))])
    reports = estimate(truth, Air(1e-5))
    assert np.mean(abs(reports[-1]["estimate"]) ** 2) < 0.002
    assert reports[-1]["channel_power"].sum() > 0.6


def test_a_rise_of_the_gain_is_followed_at_once():
    truth = rayleigh(SHORT, "taps", 160, np.random.default_rng(11))
    truth[:120] *= 0.01
    reports = estimate(truth, Air(1e-5))
    assert reports[120]["channel_power"].sum() > np.mean(abs(truth[120]) ** 2)
    assert 0.6 < made_over_reported(reports[120:], truth[120:]) < 1.3


def test_a_burst_of_noise_shows_in_the_error_of_its_own_slot():
    rng = np.random.default_rng(12)
    samples = Air(1e-4).stream(SHORT, rayleigh(SHORT, "taps", 60, rng) * PILOT, rng)
    samples.reshape(60, -1)[50] += np.sqrt(1e-2 * SHORT.fft_size) * gaussian(rng, SHORT.slot_length)
    reports = messages_of(ul.pilot_estimator(SHORT, pilot=PILOT), "reports", samples)
    before, during, after = column(reports[49:52], "error_variance").mean(axis=1)
    assert during > 50 * before
    assert after < 2 * before


def test_pilots_of_unequal_power_leave_more_error_where_they_are_weak():
    pilot = PILOT * np.where(np.arange(SHORT.subcarriers) < 26, 0.2, 1.4)
    truth = rayleigh(SHORT, "etu", 300, np.random.default_rng(13))
    reports = estimate(truth, Air(0.001), pilot=pilot)
    made = np.mean(abs(errors(reports, truth)) ** 2, axis=0)
    reported = column(reports, "error_variance").mean(axis=0)
    assert made[:20].mean() > 10 * made[-20:].mean()
    for part in (slice(20), slice(-20, None)):
        assert 0.7 < made[part].mean() / reported[part].mean() < 1.3


@pytest.mark.parametrize(
    "layout",
    [
        {"subcarriers": 15},
        {"subcarriers": 62, "cyclic_prefix": 7, "pilot_symbols": 3},
        {"fft_size": 256, "subcarriers": 201, "pilot_symbols": 4, "sample_rate": 3.84e6},
        {"fft_size": 2048, "subcarriers": 1200, "cyclic_prefix": 144, "sample_rate": 30.72e6},
    ],
)
def test_other_layouts_are_estimated_as_honestly(layout):
    frame = ul.Frame(users=1, payload_symbols=8, **layout)
    truth = rayleigh(frame, "eva", 12 if frame.fft_size > 256 else 80, np.random.default_rng(14))
    reports = estimate(truth, Air(0.003, -0.3), frame, qpsk(frame))
    assert np.mean([report["found"] for report in reports]) > 0.9
    assert 0.6 < made_over_reported(reports, truth) < 1.3


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("user", 1),
        ("primary", -1),
        ("pilot_power", 0.0),
        ("power_scale", float("nan")),
        ("pilot", [1, -1]),
        ("pilot", np.arange(52)),
        ("pilot", "lte"),
        ("search", 10**6),
        ("search", -1),
        ("max_delay", -1e-6),
        ("profile", "urban"),
        ("profile", ([0, 1e-6], [1])),
        ("max_modes", 0),
        ("false_alarm", 1.0),
        ("report_version", 3),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        ul.pilot_estimator(SHORT, **{name: value})
