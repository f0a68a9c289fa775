# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations on fake radios that act as models of USRP. Call `everything` with run_isolated."""

import gc
import os
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml
from gnuradio import blocks, gr, underlay
from gnuradio.underlay.blocks.messages import listener
from gnuradio.underlay.radio import bench
from gnuradio.underlay.radio.device import Device
from gnuradio.underlay.radio.fake import FakeRadio
from gnuradio.underlay.radio.flowgraphs import FLOWGRAPHS
from gnuradio.underlay.radio.ports import Ports
from gnuradio.underlay.radio.shared_clock import synchronise
from gnuradio.underlay.radio.station import Station
from gnuradio.underlay.radio.usrp import open_sink, open_source
from gnuradio.underlay.scenario import stations
from gnuradio.underlay.scenario.radio import ROLES
from gnuradio.underlay.scenario.reader import load_scenario
from support.dry_run import EXAMPLE
from support.fake_radios import clock_sample, stretches
from support.waiting import wait_until

# What each model needs in place of the example's settings.
SUITS = {
    "b200": {"tx_gain": 72},
    "b200mini": {"tx_gain": 72, "clock": "pilots", "guard_symbols": None},
    "n210": {"tx_gain": 15},
    "x310": {"tx_gain": 15},
    "n310": {"tx_gain": 50, "sample_rate": "1.25 MHz", "guard_symbols": 11},
    "x410": {"tx_gain": 40, "fake": "master_clock_rate=250e6"},
}
PATIENCE_SLOTS = 400


def scenario_on(model, **changes):
    """The example with one user, on flat channels. Other `changes` are keys of every radio."""
    keys = {"clock": "gpsdo", "frequency": "2.45 GHz", "fake": ""}
    keys |= SUITS.get(model, {}) | changes
    content = yaml.safe_load(EXAMPLE.read_text())
    content["users"][0]["count"] = 1
    frame = content["frame"] | {
        k: keys.pop(k) for k in ("sample_rate", "guard_symbols") if k in keys
    }
    content["frame"] = {key: value for key, value in frame.items() if value}
    shared = {key: keys.pop(key) for key in ("clock", "frequency")}
    fake = ",".join(filter(None, [model and f"model={model}", "taps=1", keys.pop("fake")]))
    radio = {"dry_run": fake, **keys}
    content["radio"] = {**shared, "base_station": radio, "users": [radio], "primaries": [radio]}
    Path("scenario.yaml").write_text(yaml.safe_dump(content))
    return load_scenario("scenario.yaml")


def _run(flowgraphs, until):
    for each in flowgraphs:
        each.start()
    wait_until(until)
    for each in flowgraphs:
        each.stop()
    for each in flowgraphs:
        each.wait()


def link(model, **changes):
    """The summaries of a link, and the gains to the PU that the user's radio gives."""
    scenario = scenario_on(model, **changes)
    made = {role: Station(scenario, role, dry_run=True) for role in FLOWGRAPHS}
    with ThreadPoolExecutor() as pool:  # They wait for the same pulses.
        user, base, primary = pool.map(lambda role: FLOWGRAPHS[role](made[role]), ROLES)
    estimator = underlay.pilot_estimator(
        scenario.frame,
        pilot_power=scenario.primaries[0].pilot_power,
        power_scale=made["user"].receive_scale,
    )
    reports = []
    ear = listener(reports.append)
    user.connect(user.ports.heard, estimator)
    user.msg_connect(estimator, "reports", ear, "in")

    def is_over():
        delivered = base.packet_sinks[0].packets_delivered()
        return delivered > 100 or primary.monitor.slots() > PATIENCE_SLOTS

    _run([primary, base, user], is_over)
    gains = [np.abs(report["estimate"]) ** 2 for report in reports if "estimate" in report]
    return {
        "gains": np.array(gains),
        "summaries": [each.summary() for each in (primary, base, user)],
    }


def overheard(model, released=False, **changes):
    """The watts that an ideal radio hears of a test PU, for each sample of a slot.

    A released flowgraph tunes in the UHD blocks, has no burst timer, and calls `prepare`.
    """
    station = Station(scenario_on(model, **changes), "primary", dry_run=True)
    frame = station.frame
    if released:
        flowgraph, monitor = gr.top_block(), underlay.usrp_monitor(frame)
        source = open_source(station.device, station.tuning)
        sink = open_sink(station.device, station.tuning)
        pilots = stations.make_pilot_source(
            station.scenario, 0, power_scale=station.power_scale, lockstep=False
        )
        pilots.set_traffic_power(0.0)
        meter = stations.make_meter(station.scenario, 0)
        flowgraph.connect(source, meter)
        flowgraph.connect(source, monitor)
        flowgraph.connect(pilots, sink)
        flowgraph.msg_connect(meter, "measurements", pilots, "clock")
        flowgraph.msg_connect(sink, "async_msgs", monitor, "async_msgs")
        station.prepare(source, sink)
    else:
        flowgraph = FLOWGRAPHS["primary"](station)
        monitor = flowgraph.monitor

    spy = FakeRadio.parse("spy", "delay=0,taps=1,loss_db=-30,rx_dbm=30,noise_dbm=-130")
    ear = open_source(spy.arguments(frame.sample_rate), replace(station.tuning, rx_gain=0.0))
    synchronise(ear, "gpsdo")
    store = blocks.vector_sink_c()
    flowgraph.connect(ear, store)
    _run([flowgraph], lambda: store.nitems_read(0) > 14 * frame.slot_length)
    first, samples = stretches(store, frame.sample_rate)[0]
    slots = samples[-first % frame.slot_length :]
    slots = slots[: len(slots) - len(slots) % frame.slot_length].reshape(-1, frame.slot_length)
    return {"watts": np.abs(slots[12]) ** 2, "underflows": monitor.underflows()}


def prepared(model, role="user", **changes):
    """By default without a pulse to wait for."""
    changes = {"clock": "pilots", "guard_symbols": None} | changes
    station = Station(scenario_on(model, **changes), role, dry_run=True)
    return Ports(gr.top_block(), station)


def clock_error(model):
    """Samples between a radio that was set by an external pulse, and one on a GPSDO."""
    radio = prepared(model, "base-station", clock="external").source
    reference = prepared("", "base-station", clock="gpsdo").source
    while True:
        first, second, third = map(clock_sample, (radio, reference, radio))
        if first == third:
            return first - second


def calibrated(model, **changes):
    scenario = scenario_on(model, **changes)
    device = Device(scenario, "user", 0, None, None, dry_run=True)
    return bench.calibrate_fake(device.fake, device.tuning, scenario.frame, 0.0)


def example(tx_gain, **frame):
    """The example itself on the ideal fake."""
    content = yaml.safe_load(EXAMPLE.read_text())
    content["frame"] = frame or content["frame"]
    content["radio"]["clock"] = "gpsdo"
    Path("scenario.yaml").write_text(yaml.safe_dump(content))
    for role in ("user", "primary"):
        station = Station("scenario.yaml", role, frequency=2.45e9, tx_gain=tx_gain, dry_run=True)
        Ports(gr.top_block(), station)


def offered_rates(model, rate):
    """Opens a model at each rate that its refusal of `rate` offers, and returns them."""
    refusal = _outcome("refusal", lambda: prepared(model, "base-station", sample_rate=rate))[
        "error"
    ]
    offers = re.findall(r"[\d.]+ MHz", refusal.partition("use a sample_rate")[2])
    for offer in offers:
        _new_air(f"{model} at {offer}")
        prepared(model, "base-station", sample_rate=offer)
        gc.collect()
    return offers


def old_calibration():
    """A B200 with a file of version 1."""
    station = Station(scenario_on("b200"), "user", dry_run=True)
    content = yaml.safe_load(station.calibrations[0].to_yaml())
    del content["tuning"]["lo_offset"]
    Path("old.yaml").write_text(yaml.safe_dump(content | {"version": 1}))
    prepared("b200", calibration="old.yaml")


EXPERIMENTS = {
    **{f"link {model}": lambda model=model: link(model) for model in SUITS},
    "link b200 fast": lambda: link(
        "b200", sample_rate="11.52 MHz", settling_time="100 us", guard_symbols=17
    ),
    "link measured": lambda: link("x310", fake="delay=300", delay=300, guard_symbols=12),
    "released n310": lambda: overheard("n310", released=True),
    "leakage": lambda: overheard("b200"),
    "leakage in band": lambda: overheard("b200", lo_offset=0),
    "n210 pulse": lambda: clock_error("n210"),
    "calibration": lambda: calibrated("b200", sample_rate="10 MHz"),
    "old calibration": old_calibration,
    "top of the band": lambda: prepared("b200", frequency="6 GHz"),
    "no room": lambda: prepared("b200", sample_rate="20 MHz", settling_time=0),
    "offers n310": lambda: offered_rates("n310", "1 MHz"),
    "offers n210": lambda: offered_rates("n210", "3 MHz"),
    "example": lambda: example(72),
    "example at gain 10": lambda: example(10),
    "released example": lambda: example(72, sample_rate="1 MHz"),
    "mini external": lambda: prepared("b200mini", clock="external", guard_symbols=9),
    "mini gpsdo": lambda: prepared("b200mini", clock="gpsdo", guard_symbols=9),
    "n310 odd": lambda: prepared("n310", sample_rate="1 MHz"),
    "n310 odd calibration": lambda: calibrated("n310", sample_rate="1 MHz"),
    "b200 odd": lambda: prepared("b200", fake="master_clock_rate=15e6"),
    "x410 rate": lambda: prepared("x410", fake=""),
    "short guard": lambda: prepared("b200", clock="external", guard_symbols=8),
    "short guard for the time code": lambda: prepared("b200mini", guard_symbols=9),
    "no guard is enough": lambda: prepared("b200", sample_rate="10 MHz"),
    "gain too low": lambda: prepared("b200", tx_gain=40),
    "gain too high": lambda: prepared("x310", tx_gain=40),
    "beyond the port": lambda: prepared("b200", tx_gain=40, fake="tx_dbm=-35"),
    "frequency": lambda: prepared("x310", frequency="7 GHz"),
    "offset in band": lambda: prepared("b200", lo_offset="200 kHz"),
    "offset too far": lambda: prepared("b200", lo_offset="20 MHz"),
    "offset off the end": lambda: prepared("b200", lo_offset="2 MHz", frequency="6 GHz"),
}


def _new_air(name):
    os.environ["GR_UNDERLAY_AIR"] = os.path.abspath(name)


def _outcome(name, experiment):
    _new_air(name)
    outcome = {"result": None, "error": ""}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            result = experiment()
            outcome["result"] = None if isinstance(result, Ports) else result
        except (ValueError, OSError) as error:
            outcome["error"] = str(error)
    gc.collect()
    return outcome | {"warnings": [str(w.message) for w in caught if w.category is UserWarning]}


def everything(*names):
    """The result, error and warnings of each experiment. They share a process, to start quickly."""
    return {name: _outcome(name, EXPERIMENTS[name]) for name in names or EXPERIMENTS}
