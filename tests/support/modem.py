# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the modem's blocks on arrays, with a channel in NumPy between them."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt, to_python

MAX_POWER = 1e6


def grant(frame, slot, user=0, power=1.0, bits=2, code_rate=0, sounding_power=1.0, **others):
    """The fields of a grant for one slot. Scalars stand for all subcarriers or users."""
    user = np.full(frame.subcarriers, user, np.int32)
    return {
        "version": 1,
        "first_slot": slot,
        "last_slot": slot,
        "user": user,
        "power": np.where(user >= 0, power, 0.0),
        "bits": np.where(user >= 0, bits, 0).astype(np.int32),
        "code_rate": np.full(frame.users, code_rate, np.int32),
        "sounding_power": np.full(frame.users, sounding_power, float),
        "frequency_offset": np.zeros(frame.users),
    } | others


def harq_grant(frame, slot, transmissions, *arguments, max_delay=64, **others):
    """The same of version 2. By default it acknowledges nothing."""
    sizes = {"references": frame.users, "acknowledged": frame.users, "sounding_comb": 1}
    values = {"references": 4, "acknowledged": 4097, "sounding_comb": 1}
    added = {key: np.full(sizes[key], others.pop(key, value)) for key, value in values.items()}
    added |= {"max_delay": max_delay, "transmissions": np.array(transmissions, np.int32)}
    return grant(frame, slot, *arguments, version=2, **added, **others)


def recorded_grants(saved):
    """The grants in the arrays of a recording's grants.npz, one for each slot."""
    keys = ["user", "power", "bits", "code_rate", "sounding_power", "frequency_offset"]
    version, grants = int(saved["version"]), []
    saved = dict(saved)
    for slot in range(len(saved["user"])):
        fields = {"version": version, "first_slot": slot, "last_slot": slot}
        fields |= {key: saved[key][slot] for key in keys}
        if version > 1:
            rows = saved["transmissions"][saved["transmissions"][:, 0] == slot]
            fields |= {key: saved[key][slot] for key in ("references", "acknowledged", "max_delay")}
            fields["sounding_comb"] = saved["sounding_comb"][slot : slot + 1]
            fields["transmissions"] = rows - [slot, 0, 0, 0, 0, 0, 0]
        grants.append(fields)
    return grants


def random_grant(frame, slot, rng):
    size = frame.subcarriers
    return grant(
        frame,
        slot,
        user=rng.integers(-1, frame.users, size),
        power=rng.uniform(0.5, 2, size),
        bits=rng.choice([1, 2, 4, 6], size),
        code_rate=rng.integers(0, 3, frame.users),
    )


def pdu(data):
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(data), list(data)))


def post(block, port, *messages):
    """Posts dictionaries as messages, bytes as PDUs, and PMTs as they are."""
    for message in messages:
        convert = {dict: to_pmt, bytes: pdu}.get(type(message), lambda same: same)
        block.to_basic_block()._post(pmt.intern(port), convert(message))


def stored(debug):
    return [debug.get_message(i) for i in range(debug.num_messages())]


def transmit(frame, user, grants, packets=None, *, slots=None, chunk=None, **arguments):
    """A transmitter and its samples, in the grants' unit. Without packets it is saturated."""
    arguments = {"max_power": MAX_POWER} | arguments
    tx = ul.ofdma_tx(
        frame, user, wait_for_packets=packets is None, slots=slots or len(grants), **arguments
    )
    graph = gr.top_block()
    if packets is None:
        source = ul.packet_source(frame, user)
        graph.msg_connect(tx, "status", source, "status")
        graph.msg_connect(source, "packets", tx, "packets")
    post(tx, "packets", *(packets or []))
    post(tx, "grant", *grants)
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "samples")
        sink = blocks.file_sink(gr.sizeof_gr_complex, str(path))
        graph.connect(tx, sink)
        graph.run(chunk or 10**7)
        sink.close()
        return tx, np.fromfile(path, np.complex64) * np.float32(np.sqrt(tx.power_scale()))


@dataclass
class Reception:
    rx: ul.ofdma_rx
    reports: list
    pdus: list
    symbols: list

    def packets(self, user):
        return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in self.pdus[user]]

    def column(self, key):
        return np.array([report[key] for report in self.reports])

    def block_error_rate(self):
        return self.column("block_errors").sum(axis=0) / self.column("blocks").sum(axis=0).clip(1)


def time_tag(frame, item, sample):
    seconds, rest = divmod(sample, int(frame.sample_rate))
    value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(rest / frame.sample_rate))
    return gr.tag_utils.python_to_tag((item, pmt.intern("rx_time"), value, pmt.PMT_F))


def receive(frame, samples, grants, *, tags=(), chunk=None, **arguments):
    """What a receiver makes of the samples. Slots beyond the grants are silent."""
    rx = ul.ofdma_rx(frame, **{"lockstep": False} | arguments)
    post(rx, "grant", *grants)
    graph = gr.top_block()
    ports = ["uplink", "symbols", *(f"packets{user}" for user in range(frame.users))]
    debugs = [blocks.message_debug() for _ in ports]
    for port, debug in zip(ports, debugs, strict=True):
        graph.msg_connect(rx, port, debug, "store")
    with tempfile.NamedTemporaryFile() as file:
        samples.astype(np.complex64).tofile(file.name)
        if tags:
            source = blocks.vector_source_c(samples.tolist(), False, 1, list(tags))
        else:
            source = blocks.file_source(gr.sizeof_gr_complex, file.name)
        graph.connect(source, rx)
        graph.run(chunk or 10**7)
    reports, symbols, *pdus = map(stored, debugs)
    return Reception(rx, [to_python(report) for report in reports], pdus, symbols)


def spectra(frame, samples):
    """The subcarriers of each uplink symbol by NumPy's FFT: (slots, symbols, fft_size)."""
    slots = samples.reshape(-1, frame.slot_length)
    uplink = slots[:, frame.uplink_start : frame.uplink_start + frame.uplink_length]
    symbols = uplink.reshape(len(slots), frame.uplink_symbols, frame.symbol_length)
    return np.fft.fft(symbols[:, :, frame.cyclic_prefix :]) / frame.fft_size


def gaussian(rng, size):
    return rng.standard_normal(2 * size, np.float32).view(np.complex64) / np.float32(np.sqrt(2))


def noise(frame, rng, size, snr_db):
    """White noise against which unit power on a subcarrier has this SNR."""
    return gaussian(rng, size) * np.float32(np.sqrt(frame.fft_size * 10 ** (-snr_db / 10)))


def delayed(samples, delay):
    return np.concatenate([np.zeros(delay, np.complex64), samples])[: len(samples)]


def shifted(frame, samples, spacings):
    return samples * np.exp(2j * np.pi * spacings / frame.fft_size * np.arange(len(samples)))


def faded(frame, rng, samples, doppler, delays=(0, 1, 2, 4)):
    """Equal Rayleigh taps with Jakes' spectrum."""
    knots = np.arange(0, len(samples) + 64, 64)
    result = 0
    for delay in delays:
        shifts = doppler / frame.sample_rate * np.cos(rng.uniform(0, np.pi, 16))
        phases = np.outer(knots, shifts) + rng.uniform(size=16)
        tap = np.exp(2j * np.pi * phases).sum(axis=1) / np.sqrt(16 * len(delays))
        result = result + np.interp(np.arange(len(samples)), knots, tap) * delayed(samples, delay)
    return result
