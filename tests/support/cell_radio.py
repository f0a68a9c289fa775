# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated cell on a fake radio with several channels. Call it with run_isolated."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from click.testing import CliRunner
from gnuradio import analog, blocks
from gnuradio.underlay.blocks.messages import to_python
from gnuradio.underlay.cli import radio as command
from gnuradio.underlay.radio.cell import CellFlowgraph
from gnuradio.underlay.radio.fake import FakeRadio
from gnuradio.underlay.radio.shared_clock import synchronise
from gnuradio.underlay.radio.station import Station
from gnuradio.underlay.radio.usrp import open_sink, open_source
from support.bare_radio import PROBE, BareRadio, run, sensor, tones
from support.fake_radios import TUNING, each_on_its_own_air, run_until, stretches

RATE, CELL_ID, REFERENCE_POWER = 1.92e6, 68, 1e-7
#: The probe's tone: its subcarrier of the cell, and its watts.
TONE_BIN, TONE_POWER = 14, 1e-6
#: In cycles per sample at 1 MS/s.
PROFILE_TONES = (-0.3, 0.0, 0.3)


def write_scenario(folder, cell=None, radio=None, **content):
    """One cell, whose entry and radio have these further keys."""
    primary = {"knowledge": "lte", "cell_id": CELL_ID, "ports": 2, "uplink_config": 1}
    primary |= {"reference_power": REFERENCE_POWER, "reference_uncertainty": 0}
    radios = {"frequency": TUNING.frequency, "users": [{"tx_gain": 10}]}
    radios["primaries"] = [{"tx_gain": 10, **(radio or {})}]
    content = {"users": 1, "primaries": [primary | (cell or {})], "radio": radios, **content}
    path = Path(folder) / "cell.yaml"
    path.write_text(yaml.safe_dump(content))
    return path


def beside_a_probe(ports, tx_gain, arguments):
    """A probe sends a tone and records the cell, on a channel that is frozen but not flat."""
    limit = {"max_interference": 1e-3 * TONE_POWER}
    radio = {"tx_gain": tx_gain, "dry_run": f"profile=epa,channel_step_db=-2,{arguments}"}
    cell = {"ports": ports, "simulated": {"load": 1}, **limit}
    station = Station(write_scenario(".", cell, radio), "primary", dry_run=True)
    flowgraph = CellFlowgraph(station, station.scenario.cells[0])

    tuning = replace(TUNING, sample_rate=RATE, rx_gain=0.0, tx_gain=0.0)
    device = FakeRadio.parse("probe", PROBE).arguments(RATE)
    ear, mouth, store = (
        open_source(device, tuning),
        open_sink(device, tuning),
        blocks.vector_sink_c(),
    )
    synchronise(ear, "gpsdo")
    tone = analog.sig_source_c(RATE, analog.GR_COS_WAVE, 15e3 * TONE_BIN, TONE_POWER**0.5)
    flowgraph.connect(tone, mouth)
    flowgraph.connect(ear, store)
    logs = [blocks.message_debug() for _ in range(ports)]
    for meter, log in zip(flowgraph.meters, logs, strict=True):
        flowgraph.msg_connect(meter, "measurements", log, "store")
    run_until(flowgraph, lambda: min(log.num_messages() for log in logs) >= 24)
    first, samples = stretches(store, RATE)[-1]
    first += round(sensor(flowgraph.source, "time_error") * RATE)  # onto the cell's clock
    frame = (first + len(samples)) // 19200 - 2
    return {
        "samples": samples[frame * 19200 - first :][:19200].astype(complex),
        "interference": [to_python(log.get_message(20))["interference"] for log in logs],
        "summary": flowgraph.summary(),
    }


def too_few_channels():
    errors = []
    for model, ports, gain in (("b200mini", 2, 80), ("x310", 4, 20)):
        radio = {"tx_gain": gain, "dry_run": f"model={model}"}
        path = write_scenario(".", {"ports": ports}, radio)
        station = Station(path, "primary", dry_run=True)
        try:
            CellFlowgraph(station, station.scenario.cells[0])
        except ValueError as error:
            errors.append(str(error))
    return errors


def calibrated():
    """The files that the command makes for both ports."""
    command.leave_the_network = lambda: None  # this process has left it
    path = write_scenario(".", radio={"dry_run": "channel_step_db=-2.5,profile=etu"})
    for port in "01":
        options = ["--dry-run", "--port", port, "--out", f"port{port}.yaml"]
        arguments = ["calibrate", "primary", str(path), *options]
        CliRunner().invoke(command.command, arguments, catch_exceptions=False)
    return [Path(f"port{port}.yaml").absolute() for port in "01"]


def profiles():
    """For each profile, the gain at each of PROFILE_TONES over time, in both directions."""
    length, pairs = 150_000, {}
    burst = tones(PROFILE_TONES, np.arange(length))
    for number, name in enumerate(("epa", "eva", "etu")):
        frequency = 1e9 + 1e7 * number
        pairs[name] = (
            BareRadio(
                f"{name}0", PROBE.replace("taps=1", f"profile={name},doppler=1000"), frequency
            ),
            BareRadio(f"{name}1", PROBE, frequency),
        )
    heard = run([radio.send(burst) for pair in pairs.values() for radio in pair], length)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(10), PROFILE_TONES))
    return {
        name: [(0.6 * heard[radio].reshape(-1, 10) @ waves)[10:-10] for radio in pair]
        for name, pair in pairs.items()
    }


def everything():
    experiments = [too_few_channels, calibrated, profiles]
    for name, *arguments in (("ideal", 4, 10, "delay=0"), ("b210", 2, 75, "model=b200,seed=1")):
        experiments.append(partial(beside_a_probe, *arguments))
        experiments[-1].__name__ = name
    return each_on_its_own_air(*experiments)
