# SPDX-License-Identifier: GPL-3.0-or-later
"""The reported error on live cells, against reference signals that the estimator did not use.

Let a and b be what the subframes before and after an estimate h show of the channel on the same
subcarrier. Their noise and interference are independent, so (a - h) conj(b - h) has the mean of the
squared error, and no estimate of the noise is needed. They are demodulated here, in NumPy.
"""

import json

import numpy as np
from gnuradio.underlay import Frame
from gnuradio.underlay.files.recordings import open_recording
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly
from support import lte_standard as standard
from support.lte_air import RATE, SUBFRAME, receive, shifted

FRAME = Frame(1, 4, 128, 72, sample_rate=RATE)
BINS = standard.bins(72)
EARLY = 4  # samples by which the FFT's window reaches into the prefix


def channel_seen(samples, cell, port, subframe):
    """The mean on each subcarrier of the port's signals, or NaN. Subframes count from the first
    frame's start, and of a special subframe only the first nine symbols are downlink."""
    start = cell["frame_start"] + subframe * SUBFRAME * (1 + cell["clock_error_ppm"] * 1e-6)
    first = round(start) - EARLY
    grid = standard.demodulate(samples[first : first + SUBFRAME], False, 128, 72)
    grid = grid * np.exp(2j * np.pi * BINS * (start - first) / 128)
    sent = standard.references(cell["cell_id"], port, subframe % 10, False, 6)
    sent[9:] *= subframe % 5 != 1
    with np.errstate(invalid="ignore"):
        return (grid * sent.conj()).sum(axis=0) / (sent != 0).sum(axis=0)


def aligned(estimate, seen):
    """The estimate with the phase and the timing of this receiver, from the same subframe."""
    turned = estimate * np.exp(-2j * np.pi * np.outer(np.arange(-3, 3, 0.02), BINS) / 128)
    matches = turned.conj() @ np.nan_to_num(seen)
    best = abs(matches).argmax()
    return turned[best] * np.exp(1j * np.angle(matches[best]))


def errors(recording, cell):
    """For each port the real and the reported error, relative to the gain."""
    factor = round(recording.sample_rate / RATE)
    outcome = receive(
        recording.read(),
        FRAME,
        cell_id=cell["cell_id"],
        free_running=True,
        sample_rate=recording.sample_rate,
    )
    samples = shifted(recording.read(), -cell["frequency_offset_hz"], recording.sample_rate)
    samples = resample_poly(samples, 1, factor)
    cell = cell | {"frame_start": cell["frame_start"] / factor}
    for port in range(cell["ports"]):
        rows = []
        for report in outcome.of_port(port):
            start = report["sample"] / factor
            if SUBFRAME + EARLY + 9 < start < len(samples) - 2 * SUBFRAME - 9:
                own = round((start - cell["frame_start"]) / SUBFRAME)
                before, now, after = (
                    channel_seen(samples, cell, port, own + i) for i in (-1, 0, 1)
                )
                estimate = aligned(report["estimate"], now)
                rows.append((before, after, estimate, report["error_variance"]))
        before, after, estimate, variance = (
            np.array(row)[:, ~np.isnan(now)] for row in zip(*rows, strict=True)
        )
        # The carrier wanders by some tens of hertz.
        turn = np.exp(0.5j * np.angle(uniform_filter1d((after * before.conj()).sum(axis=1), 41)))
        real = (before * turn[:, None] - estimate) * (after / turn[:, None] - estimate).conj()
        gain = (before * turn[:, None] ** 2 * after.conj()).real.mean()
        yield real.real.mean() / gain, variance.real.mean() / gain


def test_the_error_on_live_cells_is_no_larger_than_reported(measured):
    ratios = []
    for name, cells in json.loads((measured / "lte" / "cells.json").read_text()).items():
        for cell in cells[:1]:
            recording = open_recording(measured / "lte" / name)
            for port, (real, reported) in enumerate(errors(recording, cell)):
                print(f"{name} port {port}: real {real:.4f}, reported {reported:.4f}")
                ratios.append(real / reported)
    assert len(ratios) == 9
    assert 0.5 < np.mean(ratios) < 1.25
    assert max(ratios) < 2
