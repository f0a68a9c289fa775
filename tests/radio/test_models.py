# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations on each model of USRP, as the fake device plays it."""

import re

import numpy as np
import pytest
from gnuradio.underlay.model.decibels import to_dbm
from support import model_lab
from support.isolation import run_isolated

LINKS = [*model_lab.SUITS, "b200 fast", "measured"]
# Of the example: two attenuators, and the pilots on 52 subcarriers.
GAIN_DB, PILOTS_DBM = -60, -27 + 10 * np.log10(52)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return run_isolated(model_lab.everything, tmp_path_factory.mktemp("air"))


def result(lab, name):
    assert lab[name]["error"] == ""
    return lab[name]["result"]


@pytest.mark.parametrize("name", LINKS)
def test_each_model_carries_a_link(lab, name):
    _, base_station, _ = result(lab, f"link {name}")["summaries"]
    assert base_station["users"][0]["packets_delivered"] > 100
    assert base_station["users"][0]["packets_corrupt"] == 0
    assert lab[f"link {name}"]["warnings"] == []


@pytest.mark.parametrize("name", LINKS)
def test_pilots_are_whole_so_their_gains_are_right_even_while_the_user_sends(lab, name):
    link = result(lab, f"link {name}")
    assert 10 * np.log10(link["gains"].mean()) == pytest.approx(GAIN_DB, abs=0.05)
    user = link["summaries"][2]
    assert min(len(link["gains"]), user["usrp"]["bursts"]) > 15


@pytest.mark.parametrize("name", ["b200", "b200 fast", "x310", "measured"])
def test_bursts_leave_early_by_the_delay_of_the_filters(lab, name):
    _, base_station, _ = result(lab, f"link {name}")["summaries"]
    assert base_station["receiver"]["locked"]
    assert abs(base_station["receiver"]["timing_offset"]) <= 20  # a prefix, and 3 for the table


def test_an_n310_sends_in_its_band_though_its_clock_source_changed_after_it_was_tuned(lab):
    watts = result(lab, "released n310")["watts"]
    assert to_dbm(watts[130:150].mean()) == pytest.approx(PILOTS_DBM, abs=3)


@pytest.mark.parametrize("name", ["released n310", "leakage"])
def test_the_first_burst_brings_no_false_underflow(lab, name):
    assert result(lab, name)["underflows"] == 0


def test_an_n210_takes_its_time_from_an_external_pulse(lab):
    assert result(lab, "n210 pulse") == 0


def test_the_carrier_leaks_outside_the_band_unless_lo_offset_is_0(lab):
    """Seen in the zeros before the pilots."""
    moved, left = (
        result(lab, n)["watts"][-300:-100].mean() for n in ("leakage", "leakage in band")
    )
    assert to_dbm(left) > -60
    assert to_dbm(moved) < -100


def test_a_calibration_is_made_with_the_lo_offset_and_records_it(lab):
    calibration = result(lab, "calibration")
    assert calibration.tuning.lo_offset == 10e6
    assert to_dbm(calibration.noise) == pytest.approx(-105, abs=0.2)  # so without the DC offset
    assert to_dbm(calibration.transmit.full_scale) == pytest.approx(20 - 89.75 + 72, abs=0.05)


def test_the_rates_that_a_refusal_offers_work(lab):
    assert result(lab, "offers n310") == ["0.625 MHz", "1.25 MHz"]
    assert result(lab, "offers n210") == ["2.5 MHz", "3.125 MHz"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mini external", "B200mini.*'external' cannot work; use 'clock: pilots'"),
        ("mini gpsdo", "B200mini has no GPSDO.*use 'clock: pilots'"),
        ("n310 odd", "over 125, and an odd factor.*1.25 MHz"),
        ("n310 odd calibration", "over 125, and an odd factor.*1.25 MHz"),
        ("b200 odd", "odd factor.*leave master_clock_rate out"),
        ("x410 rate", "not 1 MHz; add master_clock_rate=250e6"),
        ("short guard", "set frame.guard_symbols to 9"),
        ("short guard for the time code", "set frame.guard_symbols to 10"),
        ("no guard is enough", "at most 64, so lower sample_rate.*settling_time"),
        ("gain too low", "raise tx_gain to 72"),
        ("gain too high", "not 40; it covers 0 to 31.5"),
        ("beyond the port", r"5.0 dBm.*at most -29.8 dBm.*tx_gain of 75 or more"),
        ("frequency", "frequency: .*it covers"),
        ("offset in band", "lo_offset: .*0, or above 500000"),
        ("offset too far", r"lo_offset: .*up to 1.55e\+07"),
        ("offset off the end", r"lo_offset of -2e\+06"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cure(lab, name, words):
    assert re.search(words, lab[name]["error"])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("released n310", "N310 .*Burst Timer"),
        ("old calibration", "leaks within the band.*calibrate again"),
        ("no room", "leaks within the band.*lower sample_rate"),
        ("example at gain 10", "type=b200.*tx_gain of 72 or more.*'dry_run: model=b200'"),
        ("released example", "guard_symbols to 9.*'dry_run: model=b200'"),
    ],
)
def test_what_is_doubtful_runs_with_a_warning(lab, name, words):
    result(lab, name)
    assert lab[name]["warnings"]
    assert all(re.search(words, warning) for warning in lab[name]["warnings"])


@pytest.mark.parametrize("name", ["example", "leakage in band", "top of the band"])
def test_what_suits_its_radio_runs_without_one(lab, name):
    result(lab, name)
    assert lab[name]["warnings"] == []
