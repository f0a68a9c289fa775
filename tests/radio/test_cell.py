# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated LTE cell as the test primary user, on a radio with a channel for each port."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from gnuradio.underlay.cli.radio import command
from gnuradio.underlay.model.decibels import to_dbm
from gnuradio.underlay.network.key import create_key
from gnuradio.underlay.radio.calibration import Calibration, PathScale, load_calibration
from gnuradio.underlay.radio.fake import FakeRadio
from gnuradio.underlay.radio.station import Station
from support import cell_radio
from support import lte_standard as standard
from support.cell_radio import CELL_ID, REFERENCE_POWER, TONE_BIN, TONE_POWER, write_scenario
from support.fake_radios import TUNING
from support.isolation import run_isolated
from support.sensing import PROFILES

B210 = {"device": "type=b200,serial=CELL", "calibration": ["port0.yaml", "port1.yaml"]}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_isolated(cell_radio.everything, tmp_path_factory.mktemp("cell"))


@pytest.fixture(autouse=True)
def own_air(tmp_path, monkeypatch):
    monkeypatch.setenv("GR_UNDERLAY_AIR", str(tmp_path / "air"))


def downlink_gain(samples, port):
    """A port's power gain to the probe at its tone. EPA is smooth enough for a polynomial."""
    lead, gains, bins = 4, [], []  # the FFT begins in the middle of the prefix
    for subframe in (4, 5, 9):
        grid = standard.demodulate(np.roll(samples, lead - 1920 * subframe), False, 128, 72)
        grid *= np.exp(2j * np.pi * standard.bins(72) * lead / 128)
        sent = standard.references(CELL_ID, port, subframe, False, 6)
        gains += list(grid[sent != 0] / sent[sent != 0])
        bins += list(standard.bins(72)[sent.nonzero()[1]])
    return abs(np.polyval(np.polyfit(bins, gains, 4), TONE_BIN)) ** 2 / REFERENCE_POWER


# A B200's bursts are advanced by a round trip of 57 samples, and its transmitter takes 27.
@pytest.mark.parametrize(("name", "ports", "early"), [("ideal", 4, 0), ("b210", 2, 30)])
def test_each_port_meters_what_its_own_reference_signals_foretell(results, name, ports, early):
    """That takes a reciprocal channel for each port, and the right scale in all their paths."""
    samples = np.roll(results[name]["samples"], early)
    gains = np.array([downlink_gain(samples, port) for port in range(ports)])
    np.testing.assert_allclose(results[name]["interference"], TONE_POWER * gains, rtol=0.01)
    assert gains.max() > 1.2 * gains.min()


@pytest.mark.parametrize("name", ["ideal", "b210"])
def test_the_cell_is_on_time_unclipped_and_silent_in_its_uplink(results, name):
    summary, subframes = results[name]["summary"], results[name]["samples"].reshape(10, -1)
    usrp = summary["usrp"]
    assert usrp["bursts"] >= 20
    assert usrp["late_bursts"] == usrp["underflows"] == summary["cell"]["samples_clipped"] == 0
    power = np.mean(abs(subframes[:, :-60]) ** 2, axis=1)
    assert [kind == "U" for kind in standard.MAPS[1]] == list(power < 1e-6 * power.max())


def test_the_summary_has_each_ports_meter_and_the_worst(results):
    result = results["ideal"]
    over = [level > 1e-3 * TONE_POWER for level in result["interference"]]
    assert set(over) == {False, True}
    meters = result["summary"]["meters"]
    assert [meter["outage_measured"] > 0.5 for meter in meters] == over
    assert result["summary"]["meter"] in meters
    assert result["summary"]["meter"]["outage_measured"] > 0.5


def test_a_model_with_too_few_channels_is_refused(results):
    mini, x310 = results["too_few_channels"]
    assert "needs 2 channels, but this B200mini has 1" in mini
    assert "needs 4 channels, but this X310 has 2" in x310


def test_the_procedure_calibrates_the_port_that_it_is_given(results):
    for port, path in enumerate(results["calibrated"]):
        made = load_calibration(path)
        assert (made.port, made.ports) == (port, 2)
        assert to_dbm(made.transmit.full_scale) == pytest.approx(-5 + 10 - 2.5 * port, abs=0.05)
        assert to_dbm(made.receive.full_scale) == pytest.approx(2 - 30 - 2.5 * port, abs=0.05)


@pytest.mark.parametrize("name", ["epa", "eva", "etu"])
def test_a_profile_fades_alike_both_ways_with_the_standards_delays(results, name):
    there, back = results["profiles"][name]
    np.testing.assert_allclose(there, back, atol=1e-3)
    assert np.mean(abs(there) ** 2) == pytest.approx(1, rel=0.15)
    delays, decibels = PROFILES[name]
    powers = 10 ** (np.array(decibels) / 10)
    for upper, apart in ((1, 0.3e6), (2, 0.6e6)):
        correlation = np.average(np.exp(-2j * np.pi * apart * delays), weights=powers)
        difference = np.mean(abs(there[:, upper] - there[:, 0]) ** 2)
        assert difference == pytest.approx(2 * (1 - correlation.real), rel=0.2)
        turn = np.vdot(there[:, 0], there[:, upper]) / len(there)
        assert turn.imag == pytest.approx(correlation.imag, rel=0.3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [("profile=eta", "one of epa, eva, etu"), ("profile=epa,taps=2", "leave taps out")],
)
def test_a_bad_profile_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        FakeRadio.parse("a", arguments)


def write_calibration(path, serial, uncertainty_db, port=0, ports=1):
    tuning = replace(TUNING, device=f"type=b200,serial={serial}", sample_rate=1.92e6, rx_gain=30.0)
    paths = PathScale(4e-3 / (1 + port), uncertainty_db), PathScale(2e-6, 0.25)
    path.write_text(Calibration(tuning, *paths, 1e-13, port, ports).to_yaml())


def on_hardware(folder, radio):
    """A scenario whose cell has this radio, or none."""
    create_key(folder / "underlay.key")
    write_calibration(folder / "user.yaml", "USER", 0.5)
    write_calibration(folder / "single.yaml", "CELL", 0.5)
    for port, uncertainty_db in enumerate((1.0, 1.5)):
        write_calibration(folder / f"port{port}.yaml", "CELL", uncertainty_db, port, 2)
    path = write_scenario(folder, radio=radio)
    content = yaml.safe_load(path.read_text())
    content["radio"]["users"][0] |= {"device": "type=b200,serial=USER", "calibration": "user.yaml"}
    content["radio"]["base_station"] = {"device": "type=b200,serial=BASE"}
    if radio is None:
        del content["radio"]["primaries"]
    path.write_text(yaml.safe_dump(content))
    return path


@pytest.mark.parametrize(("radio", "margin_db"), [(B210, 0.75 + 1.5), (None, 0.75)])
def test_the_margin_has_the_worst_port_of_our_cell_and_nothing_of_another(
    tmp_path, radio, margin_db
):
    station = Station(on_hardware(tmp_path, radio), "base-station")
    assert station.margin_db == pytest.approx(margin_db)


@pytest.mark.parametrize("role", ["primary", "base-station"])
@pytest.mark.parametrize(
    ("files", "words"),
    [
        (["port1.yaml", "port0.yaml"], "for port 1 of 2, not 0 of 2"),
        (["single.yaml", "port1.yaml"], "for port 0 of 1, not 0 of 2"),
        (["port0.yaml", "port0.yaml"], "names a file twice"),
        (["port0.yaml", "none.yaml"], "is missing; see .* --port 1"),
        (["port0.yaml", {"a": 1}], "or a list of them"),
        ("port0.yaml", "one file for each of its 2"),
        ([], "names no file"),
    ],
)
def test_each_port_needs_its_own_file(tmp_path, role, files, words):
    with pytest.raises(ValueError, match=words):
        Station(on_hardware(tmp_path, B210 | {"calibration": files}), role)


def test_only_a_port_of_the_cell_can_be_calibrated(tmp_path):
    arguments = ["calibrate", "primary", str(on_hardware(tmp_path, B210)), "--port", "2"]
    assert "--port must be from 0 to 1" in str(CliRunner().invoke(command, arguments).exception)


def test_the_peaks_need_room_at_the_weakest_port(tmp_path):
    """Port 1 has a full scale of 4 dBm, and 72 subcarriers with 12 dB of room take 30.6 dB."""

    def station(reference_dbm):
        cell = {"reference_power": f"{reference_dbm} dBm", "simulated": {"power_error": 1}}
        return Station(write_scenario(tmp_path, cell), "primary", dry_run=True)

    station(-27.7)
    with pytest.raises(ValueError, match="reference_power would clip"):
        station(-27.5)


@pytest.mark.parametrize(
    ("simulated", "words"),
    [
        ({"duplex": "fdd"}, "could meter nothing"),
        ({"uplink_config": 3}, "configuration 3 is longer"),
        ({"changes": [{"slot": 9, "uplink_config": 5}]}, "configuration 5 is longer"),
    ],
)
def test_a_cell_that_a_radio_cannot_play_is_refused(tmp_path, simulated, words):
    with pytest.raises(ValueError, match=words):
        Station(write_scenario(tmp_path, {"simulated": simulated}), "primary", dry_run=True)


def test_only_the_first_cell_can_be_played(tmp_path):
    path = write_scenario(tmp_path)
    content = yaml.safe_load(path.read_text())
    content["primaries"].append(content["primaries"][0] | {"cell_id": 7, "ports": 4})
    content["radio"]["primaries"] *= 2
    path.write_text(yaml.safe_dump(content))
    assert Station(path, "primary", 0, dry_run=True).channels == 2
    with pytest.raises(ValueError, match="cell 7 cannot follow the first cell's clock"):
        Station(path, "primary", 1, dry_run=True)
