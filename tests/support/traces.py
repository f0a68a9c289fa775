# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels for the tests of trace files, and writers of the CSI tools' logs."""

import struct
import warnings

import numpy as np
from gnuradio.underlay.files.traces import read_trace


def channels(snapshots=40, users=3, subcarriers=8, seed=0):
    """Coefficients of mean gain 1 that drift, and never fade so deeply that rounding matters."""
    steps = np.random.default_rng(seed).normal(size=(2, snapshots, users, subcarriers))
    size, angle = 1 + 0.5 * np.sin(np.cumsum(0.6 * steps[0], axis=0)), np.cumsum(steps[1], axis=0)
    return size * np.exp(1j * angle) / np.sqrt(np.mean(size**2))


def rayleigh(snapshots, users, subcarriers, taps=4, memory=0.98, seed=0):
    """Coefficients of mean gain 1, with deep fades. `memory` is their correlation in time."""
    rng = np.random.default_rng(seed)
    paths = rng.normal(size=(snapshots, users, taps, 2)) @ [1, 1j] / np.sqrt(2 * taps)
    for now in range(1, snapshots):
        paths[now] = memory * paths[now - 1] + np.sqrt(1 - memory**2) * paths[now]
    return np.fft.fft(paths, subcarriers)


def read(path, **options):
    """The trace, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trace = read_trace(path, **options)
    return trace, "\n".join(str(each.message) for each in caught)


def gains_of(values):
    return np.abs(values) ** 2 if np.iscomplexobj(values) else values


def assert_proportional(values, truth, tolerance):
    """To one factor, the same for all snapshots and users."""
    scaled = values * np.sqrt(np.mean(np.abs(truth) ** 2) / np.mean(np.abs(values) ** 2))
    np.testing.assert_allclose(scaled, truth, rtol=tolerance)


def behind_gain_control(truth, peak, seed=0):
    """The truth at a level that swings by 20 dB, the integers that are logged, and the RSSI."""
    axes = tuple(range(1, truth.ndim))
    rssi = np.random.default_rng(seed).integers(-70, -50, len(truth))
    flat = truth / np.sqrt(np.mean(np.abs(truth) ** 2, axis=axes, keepdims=True))
    logged = np.round(flat / np.abs(flat).max(axis=axes, keepdims=True) * peak)
    return flat * np.expand_dims(10 ** (rssi / 20), axes), logged, rssi


def _bits(fields):
    """(value, width) pairs, least significant bit first."""
    number, place = 0, 0
    for value, width in fields:
        number |= (int(value) & (2**width - 1)) << place
        place += width
    return number, place


def intel_record(csi, rssi, count):
    """`csi` is (30, receive, send). The chip reports the RSSI after its own gain."""
    _, receive, send = csi.shape
    fields = []
    for group in csi:
        fields += [
            (0, 3),
            *((part, 8) for value in group.ravel() for part in (value.real, value.imag)),
        ]
    payload = _bits(fields)[0].to_bytes(60 * receive * send + 12, "little")
    level = 35 + count % 3
    header = struct.pack(
        "<IH2xBBBBBbBBHH",
        *(1000 * count, count % 2**16, receive, send, level, level, level, -92),
        *(level - 44 - rssi, 0b100100, len(payload), 0x101),
    )
    return struct.pack(">HB", len(header + payload) + 1, 0xBB) + header + payload


def atheros_record(csi, rssi, order):
    """`csi` is (tones, receive, send), and may be empty."""
    number, bits = _bits((part, 10) for value in csi.ravel() for part in (value.imag, value.real))
    packed, payload = number.to_bytes(-(-bits // 16) * 2, "little"), bytes(30)
    header = struct.pack(
        order + "QHH4B3B4BH",
        *(1, len(packed), 2437, 0, 0, 0x80, 0, *csi.shape, *[rssi + 95] * 4, len(payload)),
    )
    return struct.pack(order + "H", len(header + packed + payload)) + header + packed + payload


def nexmon_capture(packets, chip=0x0065, times=None):
    """Each packet is its bins in an FFT's order, its RSSI, its sender's last byte and its core."""
    content = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**16, 1)
    for index, (bins, rssi, sender, core) in enumerate(packets):
        time = divmod(0 if times is None else times[index], 10**6)
        own = struct.pack(
            "<HbB6sHHHH", 0x1111, rssi, 8, bytes(5) + bytes([sender]), 0, core, 6, chip
        )
        parts = np.stack([bins.real, bins.imag], axis=1).astype("<i2").tobytes()
        packet = b"\xff" * 6 + b"NEXMON" + bytes(30) + own + parts
        content += struct.pack("<4I", *time, len(packet), len(packet)) + packet
    return content
