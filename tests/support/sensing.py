# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the sensing blocks on arrays, and makes received pilots with NumPy alone."""

from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.underlay import Frame
from gnuradio.underlay.blocks.messages import to_python

from .waiting import wait_until

#: Pilots and little else, so that many slots are cheap.
SHORT = Frame(users=1, payload_symbols=8)

PROFILES = {  # delays in seconds, powers in dB
    "flat": ([0], [0]),
    "taps": (np.arange(4) / 2e6, [0, 0, 0, 0]),
    "epa": (np.array([0, 30, 70, 90, 110, 190, 410]) * 1e-9, [0, -1, -2, -3, -8, -17.2, -20.8]),
    "eva": (
        np.array([0, 30, 150, 310, 370, 710, 1090, 1730, 2510]) * 1e-9,
        [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9],
    ),
    "etu": (
        np.array([0, 50, 120, 200, 230, 500, 1600, 2300, 5000]) * 1e-9,
        [-1, -1, -1, 0, 0, 0, -3, -5, -7],
    ),
}


def gaussian(rng, *shape):
    """Complex, of power 1."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def path_responses(frame, profile, delay=0.0):
    """(paths, N): each path's response times its rms amplitude; `delay` is in samples."""
    delays, decibels = PROFILES[profile]
    powers = 10 ** (np.array(decibels) / 10)
    samples = np.array(delays) * frame.sample_rate + delay
    phases = np.exp(-2j * np.pi * np.outer(samples, frame.bins) / frame.fft_size)
    return np.sqrt(powers / powers.sum())[:, None] * phases


def rayleigh(frame, profile, slots, rng, delay=0.0):
    """(slots, N) independent draws of the channel."""
    paths = path_responses(frame, profile, delay)
    return gaussian(rng, slots, len(paths)) @ paths


def qpsk(frame, seed=0):
    return np.exp(0.5j * np.pi * np.random.default_rng(seed).integers(4, size=frame.subcarriers))


def periodic(frame, spectra, length, prefix):
    """`length` samples for each row of subcarrier values, of which `prefix` come first."""
    bins = np.zeros((len(spectra), frame.fft_size), complex)
    bins[:, frame.bins] = spectra
    period = np.fft.ifft(bins, norm="forward")
    return period[:, (np.arange(length) - prefix) % frame.fft_size]


@dataclass
class Air:
    """What happens to pilots besides the channel."""

    noise: float = 0.0  # per subcarrier
    offset: float = 0.0  # in subcarrier spacings
    late: object = 0  # whole samples, for all slots or for each
    primary: int = 0

    def stream(self, frame, spectra, rng):
        """Slots whose pilots arrive as the rows of `spectra`, at phase 0 in their middle."""
        length = frame.pilot_length
        bursts = periodic(frame, spectra, length, frame.pilot_symbols * frame.cyclic_prefix)
        time = np.arange(length) - (length - 1) / 2
        bursts *= np.exp(2j * np.pi * self.offset * time / frame.fft_size)
        size = len(spectra) * frame.slot_length
        samples = gaussian(rng, size) * np.sqrt(self.noise * frame.fft_size)
        starts = np.arange(len(spectra)) * frame.slot_length + frame.pilot_start(self.primary)
        samples[((starts + self.late)[:, None] + np.arange(length)) % size] += bursts
        return samples


def time_tag(item, sample, frame):
    seconds, rest = divmod(sample, int(frame.sample_rate))
    time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(rest / frame.sample_rate))
    return gr.tag_utils.python_to_tag((item, pmt.intern("rx_time"), time, pmt.PMT_F))


def stored(store):
    """What a message_debug has kept, and what the end of its flowgraph left in its queue."""
    port = pmt.intern("store")
    messages = [store.get_message(i) for i in range(store.num_messages())]
    messages += [store.delete_head_nowait(port) for _ in range(store.nmsgs(port))]
    return [to_python(message) for message in messages]


def messages_of(block, port, samples, tags=(), chunk=10**7):
    """What a block with one input publishes on a port."""
    graph, store = gr.top_block(), blocks.message_debug()
    source = blocks.vector_source_c(np.asarray(samples, np.complex64).tolist(), tags=list(tags))
    graph.connect(source, block)
    graph.msg_connect(block, port, store, "store")
    graph.run(chunk)
    return stored(store)


def first_samples(source, count):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, blocks.head(gr.sizeof_gr_complex, count), sink)
    graph.run()
    return np.array(sink.data())


def carry(simulator, inputs, chunk=10**7):
    """The simulator's outputs, (1 + K + P, samples), for inputs (K + P, samples)."""
    graph = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(len(inputs) + 1)]
    for port, samples in enumerate(inputs):
        graph.connect(blocks.vector_source_c(np.asarray(samples).tolist()), (simulator, port))
    for port, sink in enumerate(sinks):
        graph.connect((simulator, port), sink)
    graph.run(chunk)
    return np.array([sink.data() for sink in sinks])


def covariance(report, key):
    basis = report["basis"].reshape(len(report["estimate"]), -1)
    return (basis * report[key]) @ basis.conj().T


def spread_out(report, frame):
    """The keys of version 1 for each estimate in a report of version 2, by docs/messages.md."""
    left = {key: report.get(key) for key in ("paths", "mixing", "amplitudes", "mode_powers")}

    def take(key, count):
        taken, left[key] = left[key][:count], left[key][count:]
        return taken

    estimates = []
    for paths, modes in np.reshape(report.get("sizes", []), (-1, 2)):
        if paths:
            delays, powers = take("paths", 2 * paths).reshape(-1, 2).T
            responses = np.exp(-2j * np.pi * np.outer(frame.bins, delays) / frame.fft_size)
            if "mixing" in report:
                basis = responses @ take("mixing", modes * paths).reshape(modes, -1).T
            else:
                vectors = np.linalg.svd(responses * np.sqrt(powers), full_matrices=False)[0]
                basis = vectors[:, :modes] * np.sqrt(frame.subcarriers)
        error_power = take("mode_powers", basis.shape[1])
        estimates.append(
            {
                "estimate": responses @ take("amplitudes", len(delays)),
                "error_variance": abs(basis) ** 2 @ error_power,
                "basis": basis.ravel(),
                "error_power": error_power,
            }
        )
    if report["found"]:
        noise, offset, sample = report["reception"]
        estimates[0] |= {
            "channel_power": take("mode_powers", len(estimates[0]["error_power"])),
            "noise": noise,
            "frequency_offset": offset,
            "sample": report["slot"] * frame.slot_length + int(sample),
        }
    assert not any(len(values) for values in left.values() if values is not None)
    return estimates


def as_version_1(reports, frame):
    return [
        report | spread_out(report, frame)[0] if report["found"] else report for report in reports
    ]


def errors(reports, truth):
    """(found, N) errors of the estimates."""
    found = [i for i, report in enumerate(reports) if report["found"]]
    return column(reports, "estimate") - truth[found]


def column(reports, key):
    return np.array([report[key] for report in reports if report["found"]])


def pass_through(block, messages, expected):
    graph, store = gr.top_block(), blocks.message_debug()
    graph.msg_connect(block, "reports", store, "store")
    graph.start()
    for message in messages:
        block._post(pmt.intern("reports"), message)
    wait_until(lambda: store.num_messages() >= expected)
    graph.stop()
    graph.wait()
    return stored(store)
