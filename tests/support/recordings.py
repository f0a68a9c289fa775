# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as other programs write them, and `gr_underlay estimate` in this process."""

import inspect
import json
import struct

import numpy as np
from click.testing import CliRunner
from gnuradio.underlay.cli.estimate import command

BINS = np.r_[-26:0, 1:27]
# The long training sequence of IEEE 802.11, from subcarrier -26 to 26 without the middle one.
LONG_TRAINING = np.array(
    [{"+": 1, "-": -1}[sign] for sign in "++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++"]
)
BURST_STARTS = 200 + 900 * np.arange(6)  # at 20 MS/s


def invoke(*arguments):
    apart = {"mix_stderr": False} if "mix_stderr" in inspect.signature(CliRunner).parameters else {}
    return CliRunner(**apart).invoke(command, list(map(str, arguments)))


def estimate(*arguments):
    result = invoke(*arguments, "--json")
    if result.exception:
        raise result.exception
    return json.loads(result.stdout)


def failure(*arguments):
    error = invoke(*arguments).exception
    assert isinstance(error, ValueError), error
    return str(error)


def bursts(oversampling=1.0, amplitudes=0.01, pilot=LONG_TRAINING, noise=1e-5):
    """Long training fields and four random symbols each, as sums of tones at any sample rate."""
    rng = np.random.default_rng(5)
    time = np.arange(int(5600 * oversampling)) / oversampling
    samples = noise * rng.standard_normal(2 * len(time)).view(complex)
    for start, amplitude in np.broadcast(BURST_STARTS, amplitudes):
        symbols = [(start, 160, 32, pilot)]
        symbols += [
            (start + 160 + 80 * n, 80, 16, 1j ** rng.integers(4, size=52)) for n in range(4)
        ]
        for first, length, prefix, values in symbols:
            inside = (time >= first) & (time < first + length)
            tones = np.exp(2j * np.pi * np.outer(time[inside] - first - prefix, BINS) / 64)
            samples[inside] += amplitude * tones @ values
    return samples.astype(np.complex64)


def chunk(name, content, size=None):
    return (
        name
        + struct.pack("<I", len(content) if size is None else size)
        + content
        + b"\0" * (len(content) % 2)
    )


def wav(
    data,
    *,
    tag=1,
    bits=16,
    channels=2,
    rate=20_000_000,
    size=None,
    before=b"",
    after=b"",
    extensible=False,
    rf64=False,
):
    block = channels * bits // 8
    fields = struct.pack(
        "<HHIIHH", 0xFFFE if extensible else tag, channels, rate, rate * block, block, bits
    )
    if extensible:
        fields += struct.pack("<HHII", 22, bits, 3, tag) + bytes.fromhex("00001000800000aa00389b71")
    body = (
        chunk(b"fmt ", fields) + before + chunk(b"data", data, 2**32 - 1 if rf64 else size) + after
    )
    if rf64:
        sizes = struct.pack("<QQQI", len(body) + 40, len(data), len(data) // block, 0)
        return chunk(b"RF64", b"WAVE" + chunk(b"ds64", sizes) + body, 2**32 - 1)
    return chunk(b"RIFF", b"WAVE" + body)


def write_sigmf(stem, data, captures=(), rate=20e6, **top):
    top = {"datatype": "cf32_le", "sample_rate": rate, **top}
    metadata = {"global": {f"core:{k}": v for k, v in top.items()}, "captures": list(captures)}
    stem.with_name(top.get("dataset", f"{stem.name}.sigmf-data")).write_bytes(data)
    stem.with_suffix(".sigmf-meta").write_text(json.dumps(metadata))
    return stem.with_suffix(".sigmf-meta")
