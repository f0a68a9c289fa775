# SPDX-License-Identifier: GPL-3.0-or-later
"""Stations as processes of their own, watched by one more fake radio. Use with run_isolated."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pmt
import yaml
from gnuradio import gr
from gnuradio.underlay.model.decibels import to_watts
from gnuradio.underlay.radio.calibration import Calibration, PathScale
from gnuradio.underlay.radio.fake import FakeRadio
from gnuradio.underlay.radio.shared_clock import synchronise
from gnuradio.underlay.radio.usrp import open_source
from gnuradio.underlay.scenario.reader import load_scenario
from support.command import GR_UNDERLAY, ROOT
from support.fake_radios import TUNING, clock_sample
from support.waiting import wait_until

EXAMPLE = ROOT / "examples" / "scenarios" / "radio.yaml"
TRANSMIT = ["--frequency", "2.45 GHz", "--tx-gain", "10"]
NOISE = 10**-13.5


class Spy(gr.sync_block):
    """Stands where the primary user does, and notes the watts in every symbol of every slot."""

    def __init__(self):
        gr.sync_block.__init__(self, "spy", [np.complex64], None)
        self.frame = frame = load_scenario(EXAMPLE).frame
        device = FakeRadio.parse("spy", "delay=0,taps=1,rx_dbm=30").arguments(frame.sample_rate)
        self._source = open_source(device, replace(TUNING, sample_rate=frame.sample_rate))
        synchronise(self._source, "gpsdo")
        self.symbols, self.latest, self._origin = {}, 0, 0
        self._flowgraph = gr.top_block()
        self._flowgraph.connect(self._source, self)

    def __enter__(self):
        self._flowgraph.start()
        return self

    def __exit__(self, *error):
        self._flowgraph.stop()
        self._flowgraph.wait()

    def work(self, inputs, outputs):
        frame, read = self.frame, self.nitems_read(0)
        for tag in self.get_tags_in_window(0, 0, 1, pmt.intern("rx_time")):
            whole, fraction = pmt.to_python(tag.value)
            rate = int(frame.sample_rate)
            self._origin = whole * rate + round(fraction * rate) - read
        slot, start = divmod(self._origin + read, frame.slot_length)
        watts = np.abs(inputs[0][: frame.slot_length - start]) ** 2 / 10 ** (TUNING.rx_gain / 10)
        symbol = (start + np.arange(len(watts))) // frame.symbol_length
        energy = np.bincount(symbol, watts, frame.slot_length // frame.symbol_length)
        self.symbols[slot] = self.symbols.get(slot, 0) + energy / frame.symbol_length
        self.latest = slot - 1
        return len(watts)

    def now(self):
        return clock_sample(self._source) // self.frame.slot_length

    def uplink(self, slot):
        first = self.frame.uplink_start // self.frame.symbol_length
        return self.symbols[slot][first : first + self.frame.uplink_symbols]

    def sounding(self, slot):
        """The users whose sounding symbol is there."""
        users = range(self.frame.users)
        return {k for k in users if self.uplink(slot)[k] > 5 * NOISE}

    def watch(self, count):
        """The next slots, once they have passed."""
        first = self.now()
        wait_until(lambda: self.latest >= first + count)
        return range(first, first + count)

    def await_link(self, users):
        """Returns once just these users have been on the air for a while, with payload."""

        def is_up(slot):
            return self.sounding(slot) == users and self.uplink(slot)[-1] > 20 * NOISE

        first = self.now() + 10
        wait_until(lambda: self.latest > first and all(is_up(self.latest - i) for i in range(10)))

    def levels(self, slots):
        return np.array([self.uplink(slot).mean() - NOISE for slot in slots])


def write_scenario(**changes):
    """The example on a GPSDO, with other settings for some of its radios."""
    content = yaml.safe_load(EXAMPLE.read_text())
    content["radio"].update(clock="gpsdo", **changes)
    Path("scenario.yaml").write_text(yaml.safe_dump(content))


def miscalibrated(name, **fake):
    """A radio whose file is wrong by all of its uncertainty, 1 dB a path, on the harmful side."""
    tuning = replace(TUNING, device=FakeRadio.parse(name).identity, sample_rate=1e6, rx_gain=30.0)
    transmit = PathScale(to_watts(fake["tx_dbm"] + tuning.tx_gain - 1), 1.0)
    receive = PathScale(to_watts(fake["rx_dbm"] - tuning.rx_gain - 1), 1.0)
    Path(f"{name}.yaml").write_text(Calibration(tuning, transmit, receive, NOISE).to_yaml())
    arguments = ",".join(f"{key}={value}" for key, value in fake.items())
    return {"dry_run": arguments, "calibration": f"{name}.yaml"}


def start(role, index=0):
    command = [GR_UNDERLAY, "radio", role, "scenario.yaml", "--index", str(index), *TRANSMIT]
    return subprocess.Popen([*command, "--dry-run", "--json"], stdout=subprocess.PIPE)


def interrupt(process):
    process.send_signal(signal.SIGINT)
    return json.loads(process.communicate(timeout=60)[0])


@contextmanager
def stopped(process):
    process.send_signal(signal.SIGSTOP)
    yield
    process.send_signal(signal.SIGCONT)


def processes():
    """A whole link, whose processes are stalled, killed, stopped and started again."""
    write_scenario(
        users=[
            miscalibrated("user0", tx_dbm=1, rx_dbm=-4),
            miscalibrated("user1", tx_dbm=-7, rx_dbm=5, overflow_every=400_000),
        ],
        base_station={"dry_run": "delay=37"},
    )
    with Spy() as spy:
        return _mistreat(spy)


def _mistreat(spy):
    seen = {}
    first, second, primary = start("user", 0), start("user", 1), start("primary")
    base_station = start("base-station")
    spy.await_link({0, 1})
    seen["steady"] = spy.levels(spy.watch(100))

    base_station.kill()
    seen["killed"] = spy.levels(spy.watch(30))
    base_station = start("base-station")
    spy.await_link({0, 1})

    with stopped(base_station):
        seen["stalled"] = spy.levels(spy.watch(60))
    spy.await_link({0, 1})

    first.kill()
    spy.await_link({1})
    seen["alone"] = spy.levels(spy.watch(40))
    first = start("user", 0)
    spy.await_link({0, 1})

    with stopped(first):
        spy.watch(12)
    spy.await_link({0, 1})
    spy.watch(40)
    for name, process in (("first", first), ("second", second), ("base", base_station)):
        seen[name] = interrupt(process)
    seen["primary"] = interrupt(primary)
    return seen


def generated(folder):
    """The programs that grcc made of the examples, on the example's external clock."""

    def run(name, *options):
        program = [sys.executable, f"{folder}/usrp_{name}.py", "--scenario", EXAMPLE]
        options = ["--dry-run", "1", *options]
        return subprocess.Popen([*program, *options], stdout=subprocess.PIPE, text=True)

    running = {
        "user": run("user", "--index", "1", *TRANSMIT),
        "base_station": run("base_station", *TRANSMIT[:2]),
        "primary": run("primary", *TRANSMIT),
    }
    with Spy() as spy:
        spy.await_link({1})
        seen = {"levels": spy.levels(spy.watch(60))}
    for name, process in running.items():
        process.send_signal(signal.SIGINT)
        lines = process.communicate(timeout=60)[0].splitlines()
        counters = [line.rpartition(" ") for line in lines if line[-1:].isdigit()]
        seen[name] = {words: int(number) for words, _, number in counters}
        seen[name]["status"] = process.returncode
    return seen
