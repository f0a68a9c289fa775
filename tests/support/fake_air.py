# SPDX-License-Identifier: GPL-3.0-or-later
"""Experiments on the fake device's oscillators, fading and clocks. Call them with run_isolated."""

import os
import threading
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, uhd
from gnuradio.underlay.radio.fake import meeting_place
from support.bare_radio import PROBE, RATE, BareRadio, open_block, run, sensor, tones
from support.fake_radios import BURST, each_on_its_own_air, run_until, stretches
from support.waiting import wait_until

CARRIER = 6e9
BINS = np.array([k for k in range(-26, 27) if k]) / 64
DOPPLER = 400
HOURS = 10


def _epoch():
    """The sample at which the air began; the fourth word of its file."""
    return np.memmap(meeting_place() / "air", np.int64, "r+", shape=4)[3:]


def _aged_air(seconds):
    """The radio that keeps it so."""
    keeper = open_block(uhd.usrp_source, "keeper")
    assert abs(_epoch()[0] / RATE - time.time()) < 100
    _epoch()[0] -= int(seconds * RATE)
    return keeper


def oscillators():
    """A fast radio sends to a slow one, on an air that is hours old."""
    keeper = _aged_air(HOURS * 3600)
    fast = BareRadio("fast", f"{PROBE},ppm=5", CARRIER).send(tones(BINS, np.arange(60_000)))
    slow = BareRadio("slow", f"{PROBE},ppm=-5", CARRIER)
    locked = BareRadio("locked", f"{PROBE},ppm=-5", CARRIER)
    locked.source.set_clock_source("external", 0)
    # Each sends at the same true frequency, and their multipath is the same there.
    one = BareRadio("one", f"{PROBE},ppm=5,taps=4", 5e9).send(tones([0.1], np.arange(9000)))
    other = BareRadio("other", f"{PROBE},ppm=-5", 5e9).send(tones([0.15], np.arange(9000)))
    radios = [fast, slow, locked, one, other]
    while True:
        air = sensor(keeper, "air_time")
        errors = [sensor(radio.source, "time_error") for radio in radios[:3]]
        if sensor(keeper, "air_time") == air:
            break
    heard = run(radios, 60_000, round(air * RATE) + 200_000)
    return {
        "errors": errors,
        "heard": (heard[slow], heard[locked]),
        "both ways": (heard[one][100:8000], heard[other][100:8000]),
    }


def drift():
    """The carrier of a drifting radio, 50 s and an hour after the air began."""
    found = []
    for seconds in (50, 3600):
        os.environ["GR_UNDERLAY_AIR"] += "+"
        keeper = _aged_air(seconds)
        sender = BareRadio("a", f"{PROBE},ppm=1,ppm_per_second=0.05,host_error=-80ms", CARRIER)
        receiver = BareRadio("b", PROBE, CARRIER)
        start = receiver.now() + 200_000
        heard = run([sender.send(np.full(3000, 0.5 + 0j)), receiver], 3000, start)[receiver]
        found.append(((start + 1500 - _epoch()[0]) / RATE, heard[100:-100]))
    while True:
        air, host = sensor(keeper, "air_time"), sensor(sender.source, "host_time")
        if sensor(keeper, "air_time") == air:
            return found, host - air


def fading():
    """Two radios send each other a steady carrier; then one restarts, and they do so again."""
    steady = np.full(1_000_000, 0.1 + 0j)
    a, b = BareRadio("a", f"{PROBE},doppler={DOPPLER}"), BareRadio("b", f"{PROBE},doppler=3")
    heard = run([a.send(steady), b.send(steady)], len(steady))
    first = heard[a] * 10, heard[b] * 10
    del heard, b
    b = BareRadio("b", PROBE)
    a.bursts, a.store = [], blocks.vector_sink_c()
    heard = run([a.send(steady[:9000]), b.send(steady[:9000])], 9000)
    return first, (heard[a] * 10, heard[b] * 10)


def seeds():
    """Slow fading of three taps, at the same age of three airs."""
    found = []
    for seed in (1, 1, 2):
        os.environ["GR_UNDERLAY_AIR"] += "+"
        a = BareRadio("a", f"{PROBE},taps=3,doppler=5,seed={seed}").send(np.full(20_000, 0.1 + 0j))
        b = BareRadio("b", PROBE)
        found.append(run([a, b], 20_000, int(_epoch()[0]) + 400_000)[b][10:] * 10)
    return found


def _relay(threads, seconds):
    """Threads hand one job round, against the order of a scan, until they have worked so long."""
    turns = [threading.Semaphore(0) for _ in range(threads)]
    end = time.process_time() + seconds

    def runner(index):
        while turns[index].acquire():
            done = time.process_time() > end
            turns[index - 1].release()
            if done:
                return

    runners = [threading.Thread(target=runner, args=(i,)) for i in range(threads)]
    for thread in runners:
        thread.start()
    turns[0].release()
    for thread in runners:
        thread.join()


def hand_overs():
    """The steps of the waiting clock during each of some relays."""
    radio = open_block(uhd.usrp_source, "a")
    steps = []
    for _ in range(5):
        before = sensor(radio, "air_time")
        wait_until(lambda before=before: sensor(radio, "air_time") > before)
        before = sensor(radio, "air_time")
        _relay(30, 0.1)
        steps.append(round((sensor(radio, "air_time") - before) * RATE / 4096))
    return steps


def real_time():
    a, b = (BareRadio(name, PROBE, real_time=True) for name in "ab")
    found = {"readings": []}
    for _ in range(3):
        _relay(2, 0.03)  # would hold the waiting clock
        found["readings"].append((time.time(), sensor(a.source, "air_time"), time.time()))
    files = Path("/proc/self/fd").iterdir()
    found["scanned"] = [file for file in files if "/task/" in os.path.realpath(file)]
    try:
        open_block(uhd.usrp_source, "c")
    except (RuntimeError, ValueError) as error:
        found["mixed"] = str(error)

    flowgraph = gr.top_block()
    start = a.send(BURST).now() + 10_000
    a.connect(flowgraph, start)
    flowgraph.connect(b.source, blocks.throttle(gr.sizeof_gr_complex, RATE / 4), b.store)
    while a.now() <= start:
        pass
    run_until(flowgraph, lambda: a.monitor.late_bursts() and len(b.store.tags()) > 3)
    found["bursts"] = a.monitor.late_bursts(), a.monitor.bursts()
    found["runs"] = [(first, len(samples)) for first, samples in stretches(b.store, RATE)]
    return found


def everything():
    return each_on_its_own_air(real_time, hand_overs, oscillators, drift, fading, seeds)
