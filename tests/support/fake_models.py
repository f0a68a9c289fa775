# SPDX-License-Identifier: GPL-3.0-or-later
"""Experiments on the fake device's models of USRPs. Call them with run_isolated."""

import numpy as np
from gnuradio import uhd
from gnuradio.underlay.radio.fake import FakeRadio
from gnuradio.underlay.radio.tuning import Tuning
from support.bare_radio import CLEAN, PLAIN, PROBE, RATE, BareRadio, open_block, run, sensor, tones
from support.fake_radios import BURST, each_on_its_own_air
from support.waiting import wait_until

# With the arguments that give each an even ratio to 1 MS/s, where it has one.
MODELS = {
    "b200": "model=b200",
    "b200mini": "model=b200mini",
    "n210": "model=n210",
    "x310": "model=x310",
    "n310": "model=n310",
    "x410": "model=x410,master_clock_rate=250MHz",
}
LENGTH = 4000
STEADY = np.full(3000, 0.5 + 0j)
EDGES = np.array([-0.406, 0.0, 0.25])
TONE = 0.1


def _failure(attempt, *arguments):
    try:
        attempt(*arguments)
    except (RuntimeError, ValueError) as error:
        return str(error)
    return None


def answers():
    found = {}
    for model in MODELS:
        source = open_block(uhd.usrp_source, model, f"model={model}")
        sink = open_block(uhd.usrp_sink, model, f"model={model}")
        sink.set_gain(200, 0)
        source.set_gain(200, 0)
        info = source.get_usrp_info(0)
        found[model] = {
            "names": (info["mboard_id"], info["rx_subdev_name"]),
            "gains": (sink.get_gain(0), source.get_gain(0)),
            "rates": (source.get_clock_rate(0), source.get_samp_rate()),
            "gps": "gps_locked" in source.get_mboard_sensor_names(0),
            "dc": _failure(source.set_auto_dc_offset, True, 0),
            "iq": _failure(source.set_auto_iq_balance, True, 0),
        }
        source.set_samp_rate(0.74e6)
        found[model]["coerced"] = source.get_samp_rate()
    return found


def refusals():
    mini, other_mini = (open_block(uhd.usrp_source, name, "model=b200mini") for name in "ab")
    mini.set_clock_source("external", 0)
    other_mini.set_time_source("external", 0)
    unplugged = open_block(uhd.usrp_source, "c", "model=x310,unplugged=1")
    return {
        "time": _failure(mini.set_time_source, "external", 0),
        "clock": _failure(other_mini.set_clock_source, "external", 0),
        "gpsdo": _failure(mini.set_clock_source, "gpsdo", 0),
        "lock": _failure(unplugged.set_clock_source, "external", 0),
        "antenna": _failure(mini.set_antenna, "RX1", 0),
        "master": _failure(open_block, uhd.usrp_source, "d", "model=n310,master_clock_rate=2e8"),
        "stream": _failure(open_block(uhd.usrp_source, "e", "model=x410").start),
    }


def pulses():
    """The time of the last pulse, at the pulse that sets the time to 1000 and at the next."""
    radios = {}
    for name in ("n210", "b200", "own"):
        arguments = "model=b200,ppm=50" if name == "own" else f"model={name},ppm=50"
        radios[name] = radio = open_block(uhd.usrp_source, name, arguments)
        if name != "own":
            radio.set_clock_source("external", 0)
            radio.set_time_source("external", 0)
    own = radios.pop("own")
    wait_until(lambda: sensor(own, "air_time") % 1 < 0.9)
    second = int(sensor(own, "air_time")) + 1
    for radio in radios.values():
        radio.set_time_next_pps(uhd.time_spec(1000))
    found = {name: [] for name in (*radios, "own")}
    for later in (0, 1):
        wait_until(lambda later=later: sensor(own, "air_time") > second + later)
        for name, radio in {**radios, "own": own}.items():
            found[name].append(radio.get_time_last_pps(0).get_real_secs())
    return found


class _Bench:
    """Pairs of radios on one air, each pair at a frequency of its own."""

    def __init__(self):
        self.pairs = {}

    def add(self, name, sender, receiver, values, lo_offsets=(0, 0)):
        frequency = 1e9 + 1e7 * len(self.pairs)
        self.pairs[name] = (
            BareRadio(f"{name} sender", sender, frequency, lo_offsets[0]).send(values),
            BareRadio(f"{name} receiver", receiver, frequency, lo_offsets[1]),
        )
        return self.pairs[name]

    def run(self):
        heard = run([radio for pair in self.pairs.values() for radio in pair], LENGTH)
        return {name: heard[receiver] for name, (_, receiver) in self.pairs.items()}


def filters():
    bench = _Bench()
    b200, x310, n310 = (f"model={model},{CLEAN}" for model in ("b200", "x310", "n310"))
    bench.add("b200", b200, b200, BURST)
    bench.add("x310", x310, x310, BURST)
    bench.add("delay", f"{b200},delay=91", f"{b200},delay=91", BURST)
    bench.add("tail", f"model=b200,{PLAIN},settling=0,leakage_db=-200", b200, BURST)
    bench.add("settling", f"{PROBE},settling=400us", PROBE, STEADY)
    bench.add("model settling", f"model=x310,{PLAIN},leakage_db=-200", PROBE, STEADY)
    edges = tones(EDGES, np.arange(3000))
    bench.add("odd interpolation", f"{n310},delay=0", PROBE, edges)
    bench.add("odd decimation", PROBE, f"{n310},delay=0", edges)
    bench.add("odd b200", f"{b200},delay=0,master_clock_rate=5e6", PROBE, edges)
    for name, antenna in (("deaf", "TX/RX"), ("other port", "RX2")):
        _, receiver = bench.add(name, PROBE, b200, STEADY)
        receiver.send(np.zeros(2100, complex), after=500).source.set_antenna(antenna, 0)
    return bench.run()


def spurs():
    bench = _Bench()
    b200 = f"model=b200,{PLAIN},settling=0,tail=0,delay=0"
    zeros, tone = np.zeros(3000, complex), tones([TONE], np.arange(3000))
    for offset in (0, 2e5, 6e5):
        bench.add(f"leakage {offset:g}", b200, PROBE, zeros, (offset, 0))
        _, receiver = bench.add(f"receiver {offset:g}", PROBE, b200, tone, (0, offset))
        receiver.source.set_auto_dc_offset(False, 0)
        receiver.source.set_auto_iq_balance(False, 0)
    bench.add("corrected", PROBE, b200, tone)
    bench.add("offset signal", b200, b200, tone, (6e5, -7e5))
    return bench.run()


def levels():
    """For each model and path, the watts at the port and what true_calibration makes of them."""
    bench, claimed = _Bench(), {}
    tuning = Tuning("", "TX/RX", 1e9, RATE, rx_gain=20.9, tx_gain=10.9)
    tone = tones([0.002], np.arange(3000))
    for model, arguments in MODELS.items():
        arguments += ",loss_db=0,taps=1"
        sender, _ = bench.add(f"{model} tx", arguments, PROBE, tone)
        sender.sink.set_gain(tuning.tx_gain, 0)
        _, receiver = bench.add(f"{model} rx", f"{PROBE},tx_dbm=-30", arguments, tone)
        receiver.source.set_gain(tuning.rx_gain, 0)
        claimed[model] = FakeRadio.parse(model, arguments).true_calibration(tuning)
    sender, _ = bench.add("most", "model=b200,loss_db=0,taps=1", PROBE, tone)
    sender.sink.set_gain(89.75, 0)
    return bench.run(), claimed


def reset():
    """What is heard of N310s that were tuned before, or also after, a change of clock source."""
    early, late = (BareRadio(name, f"model=n310,{CLEAN}") for name in ("early", "late"))
    for radio, after in ((early, 0), (late, 4000)):
        radio.send(STEADY / 10, after).sink.set_gain(20, 0)
        radio.source.set_clock_source("external", 0)
    late.sink.set_center_freq(2.45e9, 0)
    late.sink.set_gain(20, 0)
    tuned, wrong = BareRadio("tuned", PROBE), BareRadio("wrong", PROBE, 2.5e9)
    heard = run([tuned, wrong, early, late], 8000)
    getters = early.sink.get_center_freq(0), early.sink.get_gain(0), early.sink.get_time_source(0)
    return heard[tuned], heard[wrong], getters


def empty_start():
    """The underflows and the ended bursts of radios that each send two."""
    cases = {
        "ideal": ("", 100),
        "b200": ("model=b200", 100),
        "b200, split": ("model=b200", 5000),
        "x310, split": ("model=x310", 5000),
    }
    radios = {
        name: BareRadio(name.replace(",", ""), arguments)
        .send(STEADY.repeat(2)[:length])
        .send(BURST, 9000)
        for name, (arguments, length) in cases.items()
    }

    def counts():
        return {name: (r.monitor.underflows(), r.monitor.bursts()) for name, r in radios.items()}

    run([*radios.values()], 10_000, until=lambda: all(sum(c) >= 2 for c in counts().values()))
    return counts()


def everything():
    return each_on_its_own_air(
        answers, refusals, pulses, filters, spurs, levels, reset, empty_start
    )
