# SPDX-License-Identifier: GPL-3.0-or-later
"""The fake device as each model of USRP: its answers, and its effects on the samples."""

import numpy as np
import pytest
from gnuradio.underlay.radio.fake import FakeRadio
from support import fake_models
from support.fake_models import EDGES, LENGTH, MODELS, STEADY, TONE
from support.fake_radios import BURST
from support.isolation import run_isolated


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_isolated(fake_models.everything, tmp_path_factory.mktemp("air"))


def placed(values, start=0):
    return np.pad(values, (start, LENGTH - start - len(values)))


def assert_heard(heard, expected, tolerance=1e-6):
    """But for the phase of the pair's one tap."""
    turned = expected * np.exp(1j * np.angle(np.vdot(expected, heard)))
    assert np.abs(heard - turned).max() < tolerance


def level(samples, frequency):
    """The dB of full scale at one frequency, in the middle of a burst of 3000 samples."""
    times = np.arange(500, 2500)
    amplitude = np.mean(samples[times] * np.exp(-2j * np.pi * frequency * times))
    return 20 * np.log10(abs(amplitude) + 1e-15)


@pytest.mark.parametrize(
    ("model", "names", "gains", "rates", "coerced"),
    [
        ("b200", ("B200", "FE-RX1"), (89.75, 76), (32e6, 1e6), 0.74e6),
        ("b200mini", ("B200mini", "FE-RX1"), (89.75, 76), (32e6, 1e6), 0.74e6),
        ("n210", ("N210r4", "UBX RX"), (31.5, 37.5), (100e6, 1e6), 100e6 / 136),
        ("x310", ("X310", "UBX RX"), (31.5, 37.5), (200e6, 1e6), 200e6 / 270),
        ("n310", ("n310", "Magnesium"), (65, 75), (125e6, 1e6), 125e6 / 169),
        ("x410", ("x410", "ZBX"), (60, 60), (245.76e6, 245.76e6 / 246), 245.76e6 / 332),
    ],
)
def test_a_model_has_its_names_gains_and_rates(results, model, names, gains, rates, coerced):
    found = results["answers"][model]
    assert (found["names"], found["gains"], found["rates"]) == (names, gains, rates)
    assert found["coerced"] == pytest.approx(coerced, rel=1e-12)
    assert found["gps"] == (model != "b200mini")
    assert bool(found["dc"]) == bool(found["iq"]) == (model in ("n310", "x410"))


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("time", "cannot be both"),
        ("clock", "cannot be both"),
        ("gpsdo", "no clock source gpsdo"),
        ("lock", "failed to lock"),
        ("antenna", "no antenna RX1"),
        ("master", "no master_clock_rate"),
        ("stream", "divides its master_clock_rate"),
    ],
)
def test_a_model_refuses_what_it_lacks(results, case, words):
    assert words in results["refusals"][case]


def test_the_n210_latches_the_old_time_at_the_pulse_that_sets_the_new(results):
    pulses = results["pulses"]
    assert pulses["b200"] == [1000, 1001]  # and the reference has removed its 50 ppm
    assert 0 < pulses["n210"][0] < 2
    assert pulses["n210"][1] == 1001


def test_the_internal_pulse_marks_the_radios_own_seconds(results):
    first, second = results["pulses"]["own"]
    assert (first % 1, second - first) == (0, 1)


@pytest.mark.parametrize(("case", "delay"), [("b200", 54), ("x310", 45), ("delay", 91)])
def test_the_filters_of_both_paths_delay_a_burst(results, case, delay):
    assert_heard(results["filters"][case], placed(BURST, delay))


def test_a_burst_loses_its_tail(results):
    assert_heard(results["filters"]["tail"], placed(BURST[:-20], 54))


def test_a_burst_rises_during_the_settling_time(results):
    ramp = np.minimum(np.arange(LENGTH) / 400, 1)
    assert_heard(results["filters"]["settling"], placed(STEADY) * ramp)
    ramp = np.minimum(np.arange(LENGTH) / 300, 1)
    expected = placed(STEADY[:-20], 22) * ramp
    assert_heard(results["filters"]["model settling"], expected)


@pytest.mark.parametrize(
    ("case", "ratio"), [("odd interpolation", 125), ("odd decimation", 125), ("odd b200", 5)]
)
def test_an_odd_ratio_droops_as_four_moving_averages_do(results, case, ratio):
    average = np.exp(2j * np.pi * np.outer(EDGES / ratio, np.arange(ratio))).mean(axis=1)
    expected = 20 * np.log10(np.abs(average) ** 4 / 6)
    assert [level(results["filters"][case], f) for f in EDGES] == pytest.approx(expected, abs=0.05)


def test_a_receiver_is_deaf_while_its_port_sends_even_zeros(results):
    expected = placed(STEADY, 27)
    assert_heard(results["filters"]["other port"], expected)
    expected[27 + 500 : 27 + 2600] = 0
    assert_heard(results["filters"]["deaf"], expected)


def test_the_carrier_leaks_at_the_lo_while_a_burst_is_on(results):
    spurs = results["spurs"]
    assert_heard(spurs["leakage 0"], placed(np.full(3000, 10**-2.5)), 1e-7)
    assert level(spurs["leakage 200000"], 0.2) == pytest.approx(-50, abs=0.01)
    assert np.abs(spurs["leakage 600000"]).max() < 1e-9


@pytest.mark.parametrize(
    ("case", "lo", "dc_db", "image_db"),
    [("receiver 0", 0, -40, -35), ("receiver 200000", 0.2, -40, -35), ("corrected", 0, -90, -60)],
)
def test_a_receiver_has_an_offset_at_its_lo_and_an_image_around_it(
    results, case, lo, dc_db, image_db
):
    heard = results["spurs"][case]
    assert level(heard, lo) == pytest.approx(dc_db, abs=0.05)
    assert level(heard, 2 * lo - TONE) - level(heard, TONE) == pytest.approx(image_db, abs=0.05)


@pytest.mark.parametrize("case", ["receiver 600000", "offset signal"])
def test_an_lo_outside_the_band_leaves_the_signal_alone(results, case):
    tone = 0.5 * np.exp(2j * np.pi * TONE * np.arange(3000))
    assert_heard(results["spurs"][case], placed(tone))


@pytest.mark.parametrize("model", MODELS)
def test_the_true_calibration_is_true_at_a_gain_between_two_steps(results, model):
    heard, claimed = results["levels"]
    sent = 10 * np.log10(0.25)
    radiated = sent + 10 * np.log10(claimed[model].transmit.full_scale)
    assert level(heard[f"{model} tx"], 0.002) == pytest.approx(radiated, abs=0.01)
    received = sent - 60 - 10 * np.log10(claimed[model].receive.full_scale)
    assert level(heard[f"{model} rx"], 0.002) == pytest.approx(received, abs=0.01)


def test_a_b200_gives_20_dbm_at_its_highest_gain(results):
    heard, _ = results["levels"]
    assert level(heard["most"], 0.002) + 30 == pytest.approx(20 + 10 * np.log10(0.25), abs=0.01)


def test_an_n310_forgets_its_tuning_when_its_clock_changes_and_does_not_say_so(results):
    tuned, wrong, getters = results["reset"]
    early, late = 1500, 5500
    assert np.abs(wrong[[early, late]]) == pytest.approx([0.05, 0], abs=1e-3)
    assert np.abs(tuned[[early, late]]) == pytest.approx([0, 0.5], abs=1e-3)
    assert getters == (2.45e9, 20, "internal")


def test_the_empty_start_of_burst_costs_the_first_burst_its_end(results):
    assert results["empty_start"] == {
        "ideal": (0, 2),
        "b200": (1, 1),
        "b200, split": (0, 2),
        "x310, split": (1, 1),
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("model=b100", "one of b200, b200mini"),
        ("model=", "one of b200"),
        ("modell=b200", "model"),
        ("master_clock_rate=250e6", "needs a model"),
        ("ppm=101", "at most 100"),
        ("doppler=-1", "at least 0"),
        ("settling=3 dB", "settling"),
        ("real_time=1", "unknown"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(ValueError, match=f"dry_run.*{words}"):
        FakeRadio.parse("a", arguments)
