# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibration procedure and its file, and what a station demands before it transmits."""

import os
import shutil
import subprocess
from dataclasses import replace

import click
import pytest
import yaml
from click.testing import CliRunner
from gnuradio.underlay.cli.instruments import ManualInstruments
from gnuradio.underlay.model.decibels import to_dbm
from gnuradio.underlay.network.key import create_key
from gnuradio.underlay.radio.calibration import Calibration, PathScale, load_calibration
from gnuradio.underlay.radio.station import Station
from gnuradio.underlay.radio.tuning import Tuning
from support.command import GR_UNDERLAY
from support.dry_run import EXAMPLE, TRANSMIT
from support.isolation import unshare

GIVEN = {"frequency": "2.45 GHz", "tx_gain": 10}


def write_calibration(path, serial, transmit_db=0.5, receive_db=0.5, **changes):
    tuning = Tuning(f"type=b200,serial={serial}", "TX/RX", 2.45e9, 1e6, 30.0, 10.0)
    paths = PathScale(4e-3, transmit_db), PathScale(2e-6, receive_db)
    path.write_text(Calibration(replace(tuning, **changes), *paths, 1e-13).to_yaml())


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    """The example, ready for hardware. A Station opens no device."""
    monkeypatch.setenv("GR_UNDERLAY_AIR", str(tmp_path / "air"))
    create_key(tmp_path / "underlay.key")
    write_calibration(tmp_path / "user0.yaml", "USER0", 0.5, 1.0)
    write_calibration(tmp_path / "user1.yaml", "USER1", 1.25, 0.75)
    write_calibration(tmp_path / "primary0.yaml", "PRIMARY", 0.25, 9.0)
    return shutil.copy(EXAMPLE, tmp_path / "radio.yaml")


def edit(path, change):
    content = yaml.safe_load(path.read_text())
    change(content)
    path.write_text(yaml.safe_dump(content))


def radio(*arguments):
    command = [*unshare(), GR_UNDERLAY, "radio", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=150)


def test_the_procedure_finds_both_paths_of_a_radio(scenario, tmp_path):
    hidden = {"dry_run": "tx_dbm=-2.7,rx_dbm=4.4,noise_dbm=-101", "calibration": "new.yaml"}
    edit(scenario, lambda s: s["radio"]["users"][0].update(hidden))
    edit(scenario, lambda s: s["frame"].update(sample_rate="20 MHz"))
    out = ["--out", tmp_path / "new.yaml", "--uncertainty", "0.4"]
    result = radio("calibrate", "user", scenario, *TRANSMIT, "--dry-run", *out)
    assert result.returncode == 0, result.stderr

    station = Station(scenario, "user", **GIVEN, dry_run=True)
    assert to_dbm(station.power_scale) == pytest.approx(-2.7 + 10, abs=0.05)
    assert to_dbm(station.receive_scale) == pytest.approx(4.4 - 30, abs=0.05)
    assert to_dbm(station.noise_power) == pytest.approx(-101, abs=0.2)
    margin_db = Station(scenario, "base-station", **GIVEN, dry_run=True).margin_db
    assert margin_db == pytest.approx(0.8, abs=0.05)
    with pytest.raises(ValueError, match="made in a dry run"):
        Station(scenario, "user", **GIVEN)


def test_the_spread_of_the_readings_is_uncertainty():
    scale = PathScale.fit([1e-3, 4e-3, 3e-3], instrument_db=0.5)
    assert (scale.full_scale, scale.uncertainty_db) == pytest.approx((2e-3, 3.51), rel=1e-3)


def test_the_margin_is_the_worst_users_paths_and_the_pilots_and_the_scenarios_own(scenario):
    edit(scenario, lambda s: s["allocator"].update(margin_db=3))
    assert Station(scenario, "base-station", **GIVEN).margin_db == pytest.approx(2 + 0.25 + 3)


def test_a_station_takes_its_scales_from_the_file(scenario):
    station = Station(scenario, "user", 1, **GIVEN)
    assert (station.power_scale, station.receive_scale) == pytest.approx((4e-3, 2e-6), rel=1e-3)
    assert station.device == "type=b200,serial=USER1"


def test_a_dry_run_ignores_the_scenarios_hardware_and_network(scenario):
    station = Station(scenario, "user", **GIVEN, dry_run=True)
    assert station.device.startswith("type=underlay_fake,")
    assert "b200" not in station.device
    assert station.address.startswith("ipc://")


@pytest.mark.parametrize("dry_run", [False, True])
@pytest.mark.parametrize("role", ["user", "primary"])
@pytest.mark.parametrize("missing", GIVEN)
def test_nothing_transmits_without_a_frequency_and_a_gain(scenario, missing, role, dry_run):
    with pytest.raises(ValueError, match=f"{missing} is not given"):
        Station(scenario, role, **{**GIVEN, missing: None}, dry_run=dry_run)


def test_the_command_says_so_in_one_line_before_it_opens_a_device(scenario):
    result = radio("user", scenario, "--frequency", "2.45GHz")
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.count("\n") == 1
    assert "--tx-gain" in result.stderr


@pytest.mark.parametrize(
    "change", [{"tx_gain": 11.0}, {"rx_gain": 20.0}, {"frequency": 915e6}, {"device": "serial=1"}]
)
def test_a_calibration_of_another_tuning_is_refused(scenario, tmp_path, change):
    write_calibration(tmp_path / "user0.yaml", "USER0", **change)
    with pytest.raises(ValueError, match=f"user0.yaml: was made for {next(iter(change))}"):
        Station(scenario, "user", **GIVEN)


def test_a_station_keeps_the_lo_offset_of_its_calibration(scenario, tmp_path):
    write_calibration(tmp_path / "user0.yaml", "USER0", lo_offset=2e6)
    assert Station(scenario, "user", **GIVEN).tuning.lo_offset == 2e6
    edit(scenario, lambda s: s["radio"]["users"][0].update(lo_offset="3 MHz"))
    with pytest.raises(ValueError, match="was made for lo_offset 2000000"):
        Station(scenario, "user", **GIVEN)


def test_a_calibration_of_version_1_was_made_without_an_lo_offset(scenario, tmp_path):
    edit(tmp_path / "user0.yaml", lambda c: (c.update(version=1), c["tuning"].pop("lo_offset")))
    assert Station(scenario, "user", **GIVEN).tuning.lo_offset == 0


@pytest.mark.parametrize("role", ["user", "base-station"])
@pytest.mark.parametrize("file", ["user0.yaml", "underlay.key"])
def test_a_missing_calibration_or_key_is_named(scenario, tmp_path, role, file):
    os.remove(tmp_path / file)
    with pytest.raises(ValueError, match=file):
        Station(scenario, role, **GIVEN)


def test_a_power_that_would_clip_is_refused(scenario):
    edit(scenario, lambda s: s["users"][0].update(max_power="1 mW"))
    with pytest.raises(ValueError, match=r"max_power would clip.* 6\.0 dB.* tx_gain to 16"):
        Station(scenario, "user", **GIVEN)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda c: c.update(version=4), "needs a newer"),
        (lambda c: c["receive"].update(uncertainty="-1 dB"), "receive.uncertainty"),
        (lambda c: c["transmit"].update(full_scale=float("nan")), "transmit.full_scale"),
        (lambda c: c.pop("noise"), "noise: is missing"),
    ],
)
def test_a_damaged_calibration_names_its_field(scenario, tmp_path, change, words):
    edit(tmp_path / "user0.yaml", change)
    with pytest.raises(ValueError, match=words):
        load_calibration(tmp_path / "user0.yaml")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda r: r.update(frequncy=1), "radio: unknown key 'frequncy'.*frequency"),
        (lambda r: r.update(clock="internal"), "radio.clock"),
        (lambda r: r.update(address="somewhere"), "radio.address"),
        (lambda r: r["users"][0].update(delay=-1), r"users\[0\].delay"),
        (lambda r: r["users"][0].update(settling_time="1 MHz"), r"users\[0\].settling_time"),
        (lambda r: r["users"].pop(), "radio.users: needs one entry for each of 2"),
        (lambda r: r["users"][0].pop("device"), "device: .* none for user0"),
    ],
)
def test_a_mistake_in_the_radio_section_is_named(scenario, change, words):
    edit(scenario, lambda s: change(s["radio"]))
    with pytest.raises(ValueError, match=words):
        Station(scenario, "user", **GIVEN)


def test_a_reading_without_its_unit_is_asked_for_again():
    ask = click.command("ask")(lambda: click.echo(f"={ManualInstruments().read_meter()}"))
    result = CliRunner().invoke(ask, input="3\n-40\nloud\n-30 dBm\n")
    assert result.output.count("Try again") == 3
    assert result.output.endswith("=1e-06\n")
