# SPDX-License-Identifier: GPL-3.0-or-later
"""A fake radio under gr-uhd alone, without our code that makes up for a model's faults."""

import numpy as np
from gnuradio import blocks, gr, uhd, underlay
from gnuradio.underlay.radio.fake import FakeRadio
from gnuradio.underlay.underlay_python import usrp_monitor
from support.fake_radios import burst_source, run_until, stretches

RATE = 1e6
# Full scale is 1 W, and nothing is lost or added.
PLAIN = "tx_dbm=30,rx_dbm=30,loss_db=0,taps=1,noise_dbm=-200"
# The same for a model, but for its filters.
CLEAN = f"{PLAIN},settling=0,tail=0,leakage_db=-200,dc_offset_db=-200,image_db=-200"
PROBE = f"{PLAIN},delay=0"


def open_block(kind, name, arguments="", rate=RATE, real_time=False):
    device = FakeRadio.parse(name, arguments, real_time).arguments(rate)
    block = kind(device, uhd.stream_args("fc32", channels=[0]))
    block.set_samp_rate(rate)
    return block


def sensor(block, name):
    return block.get_mboard_sensor(name, 0).to_real()


class BareRadio:
    """Its time is the air's, to within a sample."""

    def __init__(self, name, arguments, frequency=2.45e9, lo_offset=0, real_time=False):
        self._opening = (name, arguments, RATE, real_time)
        self._request = uhd.tune_request(frequency, lo_offset)
        self.source = self._tuned(uhd.usrp_source)
        self.sink = None
        self.store = blocks.vector_sink_c()
        self.monitor = usrp_monitor(underlay.Frame())
        self.bursts = []
        while True:
            self.source.set_time_now(uhd.time_spec(sensor(self.source, "air_time")), 0)
            self.time_error = sensor(self.source, "time_error")
            if real_time or abs(self.time_error) < 1 / RATE:
                break

    def _tuned(self, kind):
        block = open_block(kind, *self._opening)
        block.set_center_freq(self._request, 0)
        block.set_antenna("TX/RX", 0)
        return block

    def transmitter(self):
        self.sink = self.sink or self._tuned(uhd.usrp_sink)
        return self.sink

    def now(self):
        return self.source.get_time_now(0).to_ticks(RATE)

    def send(self, values, after=0):
        """A burst, so many samples after the start of the run."""
        self.transmitter()
        self.bursts.append((after, values))
        return self

    def connect(self, flowgraph, start):
        flowgraph.connect(self.source, self.store)
        flowgraph.connect(self.source, self.monitor)
        if self.bursts:
            timed = [(start + after, values) for after, values in self.bursts]
            flowgraph.connect(burst_source(timed, RATE), self.sink)
            flowgraph.msg_connect(self.sink, "async_msgs", self.monitor, "async_msgs")

    def heard(self, start, length):
        ((first, samples),) = stretches(self.store, RATE)
        return samples[start - first : start - first + length].astype(complex)


def run(radios, length, start=None, until=lambda: True):
    """Sends their bursts, and gives what each radio hears in `length` samples from the start."""
    flowgraph = gr.top_block()
    start = start or radios[0].now() + 200_000
    for radio in radios:
        radio.connect(flowgraph, start)
    run_until(flowgraph, lambda: radios[0].now() > start + length + 20_000 and until())
    flowgraph.disconnect_all()
    return {radio: radio.heard(start, length) for radio in radios}


def tones(frequencies, times):
    """Equal tones that together stay within full scale, in cycles per sample."""
    return np.exp(2j * np.pi * np.outer(times, frequencies)).mean(axis=1) / 2
