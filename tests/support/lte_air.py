# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated LTE cells as arrays, what the air does to them, and lte_estimator run on the result."""

import functools
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, underlay
from gnuradio.underlay import Frame

from .sensing import gaussian, stored

RATE, SUBFRAME, SLOT = 1.92e6, 1920, 9600


def lte_frame(uplink_subframes=1, slot_ms=5, ports=2, oversampling=1, subcarriers=36):
    return Frame(
        users=1,
        primaries=ports,
        fft_size=64 * oversampling,
        subcarriers=subcarriers,
        cyclic_prefix=16 * oversampling,
        sample_rate=RATE * oversampling,
        payload_symbols=24 * uplink_subframes - 4,
        uplink_offset=49,
        slot_symbols=24 * slot_ms,
    )


@functools.lru_cache(maxsize=8)
def sent(seconds, cell_id=7, ports=2, oversampling=1, **options):
    """(ports, samples) from lte_source. Its slots last 5 ms."""
    frame = lte_frame(ports=ports, oversampling=oversampling)
    source = underlay.lte_source(frame, cell_id, ports, seed=cell_id, **options)
    count, graph = round(seconds * frame.sample_rate), gr.top_block()
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{port}" for port in range(ports)]
        sinks = [blocks.file_sink(gr.sizeof_gr_complex, path) for path in paths]
        for port, sink in enumerate(sinks):
            graph.connect((source, port), blocks.head(gr.sizeof_gr_complex, count), sink)
        graph.run()
        for sink in sinks:
            sink.close()
        return np.array([np.fromfile(path, np.complex64) for path in paths])


GAINS = np.array([1, 0.8j, -0.9, 0.5 - 0.5j], np.complex64)


def heard(*arguments, **options):
    """The ports of a cell, summed with GAINS."""
    ports = sent(*arguments, **options)
    return (GAINS[: len(ports), None] * ports).sum(axis=0)


def noisy(samples, snr_db, seed=0, oversampling=1):
    """With white noise, so far below a reference signal of power 1."""
    deviation = np.sqrt(128 * oversampling * 10 ** (-snr_db / 10))
    return samples + deviation * gaussian(np.random.default_rng(seed), len(samples))


def shifted(samples, hertz, rate=RATE):
    return samples * np.exp(2j * np.pi * hertz / rate * np.arange(len(samples)))


def resampled(samples, count):
    """The same time in `count` samples, by the FFT: it has no delay."""
    spectrum, half = np.fft.fft(samples, norm="forward"), min(count, len(samples)) // 2
    wider = np.zeros(count, complex)
    wider[:half], wider[-half:] = spectrum[:half], spectrum[-half:]
    return np.fft.ifft(wider, norm="forward")


def jakes(count, doppler, rng):
    """A Rayleigh gain for each sample."""
    coarse = np.arange(0, count + 64, 64)
    turns = np.outer(doppler * np.cos(rng.uniform(0, 2 * np.pi, 16)), coarse / RATE)
    gains = np.exp(2j * np.pi * (turns + rng.random((16, 1)))).sum(axis=0) / 4
    return np.interp(np.arange(count), coarse, gains)


@dataclass
class Outcome:
    block: object
    reports: list
    announcements: list

    @property
    def cells(self):
        return self.block.cells()

    def of_port(self, port):
        return [report for report in self.reports if report["primary"] == port]

    @property
    def reasons(self):
        """For each slot; None where sending was allowed."""
        return [None if report["found"] else report["reason"] for report in self.of_port(0)]


def receive(samples, frame=None, chunk=10**7, tags=(), **options):
    block = underlay.lte_estimator(frame or lte_frame(), **options)
    graph, reports, cells = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    samples = np.asarray(samples, np.complex64)
    with tempfile.TemporaryDirectory() as folder:
        if tags:
            source = blocks.vector_source_c(samples.tolist(), tags=list(tags))
        else:
            samples.tofile(Path(folder) / "in")
            source = blocks.file_source(gr.sizeof_gr_complex, f"{folder}/in")
        graph.connect(source, block)
        graph.msg_connect(block, "reports", reports, "store")
        graph.msg_connect(block, "cells", cells, "store")
        graph.run(chunk)
    port = pmt.intern("store")
    announced = [cells.get_message(i) for i in range(cells.num_messages())]
    announced += [cells.delete_head_nowait(port) for _ in range(cells.nmsgs(port))]
    return Outcome(block, stored(reports), [pmt.to_python(each)["cells"] for each in announced])
