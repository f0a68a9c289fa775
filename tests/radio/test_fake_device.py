# SPDX-License-Identifier: GPL-3.0-or-later
"""The fake device under gr-uhd's own source and sink, the monitor, and the shared clock."""

from itertools import pairwise

import numpy as np
import pytest
from gnuradio.underlay.radio.fake import FakeRadio
from support import fake_radios
from support.fake_radios import BURST, RATE
from support.isolation import run_isolated


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_isolated(fake_radios.everything, tmp_path_factory.mktemp("air"))


def decibels(samples):
    return 10 * np.log10(np.sum(np.abs(samples) ** 2))


def test_a_timed_burst_begins_at_its_exact_sample(results):
    loud = np.flatnonzero(np.abs(results["exchange"]["at_b"]) > 1e-4)
    assert (loud[0], loud[-1]) == (100, 100 + len(BURST) + 1)  # three taps


def test_each_direction_has_the_gain_of_its_own_paths(results):
    gains = [decibels(results["exchange"][at]) - decibels(BURST) for at in ("at_b", "at_a")]
    assert gains == pytest.approx([-3 + 10 - 40 + 20 - 6, -9 + 10 - 40 + 20 - 1], abs=0.2)


def test_the_channel_is_the_same_in_both_directions(results):
    there, back = results["exchange"]["at_b"], results["exchange"]["at_a"]
    assert back == pytest.approx(there * 10 ** (-1 / 20), abs=1e-4)
    assert np.ptp(np.abs(there[110:1090])) > 0.01  # and it is not flat


def test_a_radio_hears_neither_itself_nor_another_frequency(results):
    assert np.abs(results["exchange"]["a_itself"]).max() < 1e-4
    noise_dbm = decibels(results["exchange"]["elsewhere"]) - 10 * np.log10(5000) + 2 - 20
    assert noise_dbm == pytest.approx(-90, abs=0.3)


def test_samples_beyond_full_scale_clip(results):
    most = 0.1 * 1.75 / np.sqrt(1.3125)  # the paths' gain, if all three taps were in phase
    assert 0.01 < np.abs(results["exchange"]["clipped"]).max() < most


def test_a_late_burst_is_counted_and_stays_silent_and_the_next_is_sent(results):
    result = results["late_burst"]
    assert (result["late"], result["sent"]) == (1, 1)
    assert result["loud"][0] == 600_000
    assert result["loud"][-1] < 600_000 + len(BURST) + 2


def test_a_starved_sink_counts_underflows(results):
    underflows, late = results["underflow"]
    assert underflows > 1
    assert late == 0


def test_overflows_are_counted_and_time_tags_place_the_samples_after_them(results):
    runs, (overflows, lost, clipped) = results["overflow"].values()
    gaps = [later[0] - earlier[0] - len(earlier[1]) for earlier, later in pairwise(runs)]
    assert overflows == len(gaps) > 1
    assert lost == sum(gaps)
    times = np.concatenate([first + np.arange(len(samples)) for first, samples in runs])
    loud = np.abs(np.concatenate([samples for _, samples in runs])) > 0.5
    assert np.array_equal(loud, (times >= 0) & (times < 100 * len(BURST)))
    assert clipped == loud.sum() > 0


def test_pulse_and_gps_give_the_same_time_though_the_hosts_clock_is_off(results):
    clocks = results["clocks"]
    assert clocks["before"] < 100
    assert clocks["a"] == clocks["b"]
    assert abs(clocks["a"] - clocks["day"]) < 170 * RATE


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("frequency", "frequency: the USRP gives 50000000, not 2450"),
        ("gain", "tx_gain: the USRP gives 76"),
        ("no gain", "nothing transmits"),
        ("rate", "sample_rate"),
        ("other rate", "another sample rate"),
        ("halfway", "halfway"),
        ("reference", "10 MHz"),
    ],
)
def test_a_radio_that_is_not_as_asked_is_refused(results, case, words):
    assert words in results["refusals"][case]


@pytest.mark.parametrize("arguments", ["type=b200", "serial=3", "air=elsewhere", "taps=nan"])
def test_a_dry_run_takes_only_the_fakes_own_arguments(arguments):
    with pytest.raises(ValueError, match="dry_run"):
        FakeRadio.parse("a", arguments)
