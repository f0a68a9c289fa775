# SPDX-License-Identifier: GPL-3.0-or-later
"""Experiments on fake radios, through gr-uhd's own blocks. Call them with run_isolated."""

import os
import time
from dataclasses import replace

import numpy as np
import pmt
from gnuradio import blocks, gr, underlay
from gnuradio.underlay.radio.fake import FakeRadio
from gnuradio.underlay.radio.shared_clock import synchronise
from gnuradio.underlay.radio.tuning import Tuning
from gnuradio.underlay.radio.usrp import check_tuning, open_sink, open_source
from gnuradio.underlay.underlay_python import usrp_monitor
from support.waiting import wait_until

RATE = 2e6
TUNING = Tuning("", "TX/RX", 2.45e9, RATE, rx_gain=20.0, tx_gain=10.0)
BURST = 0.5 * np.exp(2j * np.pi * np.random.default_rng(1).random(1000))


def clock_sample(usrp):
    return usrp.get_time_now(0).to_ticks(usrp.get_samp_rate())


def stretches(store, rate):
    """Each unbroken run in a vector sink, as (its first sample of the clock, its samples)."""
    samples = np.array(store.data(), np.complex64)
    tags = [tag for tag in store.tags() if pmt.to_python(tag.key) == "rx_time"]
    ends = [tag.offset for tag in tags[1:]] + [len(samples)]
    times = [pmt.to_python(tag.value) for tag in tags]
    return [
        (whole * int(rate) + round(fraction * rate), samples[tag.offset : end])
        for (whole, fraction), tag, end in zip(times, tags, ends, strict=True)
    ]


def _tag(offset, key, value):
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def burst_source(bursts, rate):
    """Each burst is (sample, values)."""
    tags, offset = [], 0
    for sample, values in bursts:
        whole, rest = divmod(sample, int(rate))
        when = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(rest / rate))
        tags += [_tag(offset, "tx_time", when), _tag(offset, "tx_sob", pmt.PMT_T)]
        offset += len(values)
        tags.append(_tag(offset - 1, "tx_eob", pmt.PMT_T))
    return blocks.vector_source_c(np.concatenate([values for _, values in bursts]), tags=tags)


class Radio:
    """Records what it hears, and sends bursts at given samples of the clock."""

    def __init__(self, flowgraph, name, arguments="", tuning=TUNING):
        device = FakeRadio.parse(name, arguments).arguments(tuning.sample_rate)
        self.source = open_source(device, tuning)
        self.sink = open_sink(device, tuning)
        synchronise(self.source, "gpsdo")
        self.flowgraph = flowgraph
        self.store = blocks.vector_sink_c()
        self.monitor = usrp_monitor(underlay.Frame(sample_rate=tuning.sample_rate))
        flowgraph.connect(self.source, self.store)
        flowgraph.connect(self.source, self.monitor)

    def send(self, bursts):
        self.play(burst_source(bursts, RATE))

    def play(self, source):
        self.flowgraph.connect(source, self.sink)
        self.flowgraph.msg_connect(self.sink, "async_msgs", self.monitor, "async_msgs")

    def heard(self, start, length):
        first, samples = [run for run in stretches(self.store, RATE) if run[0] <= start][-1]
        return samples[start - first : start - first + length]


def run_until(flowgraph, until):
    flowgraph.start()
    wait_until(until)
    flowgraph.stop()
    flowgraph.wait()


def exchange():
    """Two unlike radios send each other a burst, the second also one far beyond full scale."""
    flowgraph = gr.top_block()
    a = Radio(flowgraph, "a", "tx_dbm=-3,rx_dbm=1,loss_db=10,delay=0,noise_dbm=-130")
    b = Radio(flowgraph, "b", "tx_dbm=-9,rx_dbm=6,loss_db=30,delay=0,noise_dbm=-130")
    elsewhere = Radio(flowgraph, "c", "noise_dbm=-90", replace(TUNING, frequency=915e6))
    start = clock_sample(a.source) + 600_001
    a.send([(start, BURST)])
    b.send([(start + 2000, BURST), (start + 4000, np.full(100, 7 + 0j))])
    run_until(flowgraph, lambda: clock_sample(a.source) > start + 50_000)
    return {
        "at_b": b.heard(start - 100, 1200),
        "at_a": a.heard(start + 1900, 1200),
        "a_itself": a.heard(start, 1000),
        "clipped": a.heard(start + 4010, 80),
        "elsewhere": elsewhere.heard(start, 5000),
    }


def late_burst():
    flowgraph = gr.top_block()
    a, b = Radio(flowgraph, "a"), Radio(flowgraph, "b", "delay=0")
    now = clock_sample(a.source)
    a.send([(now - 1, np.tile(BURST, 500)), (now + 600_000, BURST)])
    run_until(flowgraph, lambda: a.monitor.bursts() and clock_sample(a.source) > now + 650_000)
    first, samples = stretches(b.store, RATE)[0]
    return {
        "late": a.monitor.late_bursts(),
        "sent": a.monitor.bursts(),
        "loud": np.flatnonzero(np.abs(samples) > 2e-4) + first - now,
    }


def underflow():
    """A throttle feeds the sink at a tenth of its rate."""
    flowgraph = gr.top_block()
    radio = Radio(flowgraph, "a")
    throttle = blocks.throttle(gr.sizeof_gr_complex, RATE / 10)
    flowgraph.connect(blocks.null_source(gr.sizeof_gr_complex), throttle)
    radio.play(throttle)
    run_until(flowgraph, lambda: radio.monitor.underflows() > 1)
    return radio.monitor.underflows(), radio.monitor.late_bursts()


def overflow():
    flowgraph = gr.top_block()
    a = Radio(flowgraph, "a", "loss_db=0,taps=1")
    b = Radio(flowgraph, "b", "loss_db=0,taps=1,delay=0,overflow_every=150000")
    start = clock_sample(a.source) + 600_000
    a.send([(start, np.tile(BURST, 100))])
    run_until(flowgraph, lambda: clock_sample(a.source) > start + 200_000)
    runs = stretches(b.store, RATE)
    return {
        "runs": [(first - start, samples) for first, samples in runs],
        "counts": (b.monitor.overflows(), b.monitor.samples_lost(), b.monitor.samples_clipped()),
    }


def clocks():
    """Radios that are switched on at different times, and what they then take the time to be."""
    radios = []
    for name, clock in (("a", "external"), ("b", "gpsdo")):
        source = open_source(FakeRadio.parse(name).arguments(RATE), TUNING)
        before = source.get_time_now(0).get_real_secs()
        host_error = 0.3
        synchronise(
            source,
            clock,
            lambda s=source, e=host_error: s.get_mboard_sensor("host_time", 0).to_real() + e,
        )
        radios.append((source, before))
    (a, before), (b, _) = radios
    while True:
        first, second, third = clock_sample(a), clock_sample(b), clock_sample(a)
        if first == third:
            return {"before": before, "a": first, "b": second, "day": time.time() * RATE}


def refusals():
    """The error for each way of setting a radio up wrongly."""
    source = open_source(FakeRadio.parse("a").arguments(RATE), TUNING)
    unplugged = open_source(FakeRadio.parse("b", "unplugged=1").arguments(RATE), TUNING)

    def tune(**changes):
        tuning = replace(TUNING, **changes)
        device = FakeRadio.parse("a").arguments(RATE)
        check_tuning(tuning, open_source(device, tuning), open_sink(device, tuning))

    def halfway():
        return source.get_mboard_sensor("host_time", 0).to_real() + 0.5

    attempts = {
        "frequency": lambda: tune(frequency=2450.0),
        "gain": lambda: tune(tx_gain=200.0),
        "no gain": lambda: tune(tx_gain=None),
        "rate": lambda: tune(sample_rate=1e6),
        "other rate": lambda: open_source(FakeRadio.parse("c").arguments(1e6), TUNING),
        "halfway": lambda: synchronise(source, "external", halfway),
        "reference": lambda: synchronise(unplugged, "external"),
    }
    errors = {}
    for name, attempt in attempts.items():
        try:
            attempt()
        except (ValueError, OSError) as error:
            errors[name] = str(error)
    return errors


def each_on_its_own_air(*experiments):
    """Runs them in one process, since each start of one costs a second."""
    results = {}
    for experiment in experiments:
        os.environ["GR_UNDERLAY_AIR"] = os.path.abspath(experiment.__name__)
        results[experiment.__name__] = experiment()
    return results


def everything():
    return each_on_its_own_air(exchange, late_burst, underflow, overflow, clocks, refusals)
