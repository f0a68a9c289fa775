# SPDX-License-Identifier: GPL-3.0-or-later
"""The fake device's oscillators, fading and two clocks."""

import numpy as np
import pytest
from scipy.special import j0
from support import fake_air
from support.bare_radio import RATE, tones
from support.fake_air import BINS, CARRIER, DOPPLER
from support.isolation import run_isolated


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_isolated(fake_air.everything, tmp_path_factory.mktemp("air"))


@pytest.mark.parametrize(("receiver", "error"), [(1, -5e-6), (2, 0)])
def test_an_oscillator_moves_carrier_and_sample_clock_unless_it_is_locked(results, receiver, error):
    found = results["oscillators"]
    heard = found["heard"][receiver - 1][200:-200]
    # The times were read 200,000 samples before the burst.
    since = (200_000 + np.arange(200, 59_800) - found["errors"][receiver] * RATE) / (1 + error)
    at_sender = since * (1 + 5e-6) + found["errors"][0] * RATE - 200_000
    expected = tones(BINS, at_sender) * np.exp(2j * np.pi * (5e-6 - error) * CARRIER * since / RATE)
    expected *= np.exp(1j * np.angle(np.vdot(expected, heard)))
    assert np.linalg.norm(heard - expected) < 1e-3 * np.linalg.norm(expected)


def test_multipath_is_reciprocal_between_carriers_that_differ(results):
    there, back = np.abs(results["oscillators"]["both ways"])
    assert there.mean() == pytest.approx(back.mean(), rel=2e-3)


def test_drift_settles_as_the_oscillator_warms_up(results):
    for age, heard in results["drift"][0]:
        hertz = (
            np.polyfit(np.arange(len(heard)) / RATE, np.unwrap(np.angle(heard)), 1)[0] / 2 / np.pi
        )
        ppm = 1 + 0.05 * 100 * (1 - np.exp(-age / 100))
        assert hertz == pytest.approx(ppm * 1e-6 * CARRIER, abs=0.1)


def test_the_hosts_clock_has_its_error(results):
    assert results["drift"][1] == pytest.approx(-0.08, abs=2e-6)


def test_fading_is_rayleigh_with_jakes_spectrum_at_the_larger_doppler_shift(results):
    channel = results["fading"][0][0][::50]
    power = np.abs(channel) ** 2
    assert power.mean() == pytest.approx(1, abs=0.05)
    for threshold in (0.1, 1, 2):
        assert np.mean(power < threshold) == pytest.approx(1 - np.exp(-threshold), abs=0.04)
    lags = np.arange(1, 100, 3)
    correlation = [np.mean(channel[lag:] * channel[:-lag].conj()).real for lag in lags]
    assert correlation == pytest.approx(j0(2 * np.pi * DOPPLER * lags * 50 / RATE), abs=0.06)


def test_fading_is_the_same_in_both_directions_also_after_a_restart(results):
    for there, back in results["fading"]:
        assert np.abs(there - back).max() < 1e-3
        assert np.ptp(np.abs(there)) > 0.3


def test_slow_fading_is_smooth_within_a_slot(results):
    channel = results["seeds"][0]
    assert np.abs(channel[-1] - channel[0]) > 0.05
    assert np.abs(np.diff(channel)).max() < 3 * 2 * np.pi * 5 / RATE


def test_fading_follows_from_the_seed_and_the_airs_time(results):
    first, again, other = results["seeds"]
    assert np.abs(first - again).max() < 1e-3
    assert np.abs(first - other).max() > 0.1


def test_the_waiting_clock_waits_for_work_that_is_handed_between_threads(results):
    assert max(results["hand_overs"]) <= 1  # one may have been decided before the work began


def test_the_real_time_clock_is_the_hosts_however_busy_that_is(results):
    for before, air, after in results["real_time"]["readings"]:
        assert before - 1e-3 < air < after + 1e-3
    assert results["real_time"]["scanned"] == []


def test_in_real_time_a_burst_is_late_and_a_slow_reader_overflows(results):
    assert results["real_time"]["bursts"] == (1, 0)
    (first, length), (second, _), *_ = results["real_time"]["runs"]
    assert second - (first + length) > 100_000


def test_the_two_clocks_cannot_share_an_air(results):
    assert "give --real-time to all stations or to none" in results["real_time"]["mixed"]
