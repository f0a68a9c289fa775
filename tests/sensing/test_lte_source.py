# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated cell against a NumPy statement of the standard, and that against live cells."""

import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from support import lte_standard as standard
from support.waiting import wait_until

SUBFRAME = 1920


def frame_at(multiple=1):
    """Slots of 5 ms."""
    return ul.Frame(2, 4, 64, 36, 16, 1.92e6 * multiple, 16, 0, 2, 1, 49, 120 * multiple)


def subframes_of(source, ports, count, length=SUBFRAME):
    """(ports, subframes, samples)."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(ports)]
    for port, sink in enumerate(sinks):
        graph.connect((source, port), blocks.head(gr.sizeof_gr_complex, count * length), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks]).reshape(ports, count, length)


def downlink_length(config, subframe, special=7, extended=False):
    kind = "D" if config is None else standard.MAPS[config][subframe % 10]
    return {"D": SUBFRAME, "S": standard.DWPTS[extended][special] // 16, "U": 0}[kind]


def lengths_sent(subframes):
    """Up to each one's last sample that is not zero."""
    return [len(np.trim_zeros(abs(samples), "b")) for samples in subframes]


@pytest.mark.parametrize(
    ("cell_id", "ports", "config", "extended", "width", "multiple", "sent_blocks"),
    [
        (0, 1, None, False, 6, 1, 6),
        (503, 2, 2, False, 100, 1, 10),
        (271, 4, 5, False, 15, 2, 15),
        (92, 4, None, True, 25, 3, 25),
        (178, 2, 1, True, 50, 1, 10),
        (357, 1, 3, True, 75, 2, 21),
    ],
)
def test_an_idle_cell_is_the_standards_sample_for_sample(
    cell_id, ports, config, extended, width, multiple, sent_blocks
):
    options = {"uplink_config": config, "extended_prefix": extended, "resource_blocks": width}
    source = ul.lte_source(
        frame_at(multiple), cell_id, ports, reference_power=2.0, power_scale=8.0, load=0, **options
    )
    sent = subframes_of(source, ports, 51, SUBFRAME * multiple)
    layout = {"extended": extended, "blocks": width, "sent_blocks": sent_blocks}
    for subframe in (*range(10), 10, 20, 30, 40, 50):
        grid = standard.idle_subframe(cell_id, ports, subframe, tdd=config is not None, **layout)
        expected = 0.5 * standard.modulate(grid, extended, 128 * multiple)
        expected[:, multiple * downlink_length(config, subframe, 7, extended) :] = 0
        np.testing.assert_allclose(sent[:, subframe], expected, atol=1e-4)


@pytest.mark.parametrize("extended", [False, True])
def test_every_configuration_is_exactly_silent_outside_its_downlink(extended):
    for special in range(len(standard.DWPTS[extended])):
        config = special % 7
        options = {"special_subframe": special, "extended_prefix": extended}
        source = ul.lte_source(frame_at(), 7, 2, uplink_config=config, load=1, **options)
        expected = [downlink_length(config, n, special, extended) for n in range(10)]
        assert lengths_sent(abs(subframes_of(source, 2, 10)).sum(0)) == expected


def test_traffic_takes_its_share_of_the_blocks_and_leaves_the_known_signals_alone():
    def grids(**options):
        source = ul.lte_source(frame_at(), 41, 4, uplink_config=None, **options)
        return standard.demodulate(subframes_of(source, 4, 100), False, 128, 72)

    idle, busy = grids(load=0), grids(load=0.3)
    known = abs(idle).sum(0) > 1e-3
    np.testing.assert_allclose(busy[:, known], idle[:, known], atol=1e-4)
    power = (abs(busy) ** 2).sum(0)
    np.testing.assert_allclose(power, power.round(), atol=1e-4)
    assert power.max() == pytest.approx(1, abs=1e-4)
    used = power[:, 2].round().reshape(100, 6, 12)
    assert (used == used[..., :1]).all()
    assert used.mean() == pytest.approx(0.3, abs=0.05)
    np.testing.assert_array_equal(grids(load=0.3), busy)
    assert not np.allclose(grids(load=0.3, seed=1), busy, atol=0.1)


def test_changes_take_effect_with_their_slot():
    changes = [(1, 0), (3, None), (4, 5)]
    source = ul.lte_source(frame_at(), uplink_config=2, load=1, changes=changes)
    expected = [downlink_length((2, 0, 0, 0, 5, 5)[n // 5], n) for n in range(30)]
    expected[15:20] = [0] * 5
    assert lengths_sent(subframes_of(source, 1, 30)[0]) == expected


def timed_bursts(source, steps):
    """Each step is a slot on `clock`, and the bursts by then. Gives (start, samples) of each."""
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    for port, sink in enumerate(sinks):
        graph.connect((source, port), sink)

    def tagged(sink, key):
        return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]

    graph.start()
    for slot, count in steps:
        source._post(pmt.intern("clock"), to_pmt({"version": 1, "slot": slot}))
        wait_until(lambda n=count: all(len(tagged(sink, "tx_eob")) >= n for sink in sinks))
    source._post(pmt.intern("clock"), pmt.from_long(3))
    wait_until(source.messages_malformed)
    graph.stop()
    graph.wait()
    times, starts, ends = (tagged(sinks[0], key) for key in ("tx_time", "tx_sob", "tx_eob"))
    assert [tagged(sinks[1], key) for key in ("tx_time", "tx_sob", "tx_eob")] == [
        times,
        starts,
        ends,
    ]
    samples = np.array([sink.data() for sink in sinks])
    edges = [0] + [item + 1 for item, _ in ends]
    assert edges == [item for item, _ in starts] + [samples.shape[1]]
    return [
        (whole * 1_920_000 + round(part * 1.92e6), samples[:, first : last + 1])
        for (first, (whole, part)), (last, _) in zip(times, ends, strict=True)
    ]


def test_on_a_clock_each_run_of_downlink_is_one_burst_with_the_clocks_frame_number():
    base = 2048 * 170_000_000 + 2040  # of Unix size; slot base + 8 begins frame 0
    options = {"reference_power": 1e-4, "load": 0, "changes": [(5, None), (30, 0)]}
    source = ul.lte_source(frame_at(), 9, 2, uplink_config=1, lockstep=False, lead=4, **options)
    steps = [(base + slot, count) for slot, count in ((0, 2), (0, 2), (2, 4), (4, 6), (30, 7))]
    bursts = timed_bursts(source, steps)
    special = downlink_length(1, 1)
    runs = [(20, 1, special), *((n, 2, special) for n in (24, 29, 34, 39)), (44, 1, 0)]
    assert [(start - 5 * base * SUBFRAME, samples.shape[1]) for start, samples in bursts] == [
        (first * SUBFRAME, whole * SUBFRAME + rest)
        for first, whole, rest in (*runs, (170, 1, special))
    ]
    layout = {"tdd": True, "extended": False, "blocks": 6, "sent_blocks": 6}
    for burst, subframe in ((2, 10230), (4, 0)):
        expected = standard.modulate(standard.idle_subframe(9, 2, subframe, **layout), False, 128)
        heard = bursts[burst][1][:, SUBFRAME : 2 * SUBFRAME]
        np.testing.assert_allclose(heard, 0.01 * expected, atol=1e-5)
    assert (source.slots(), source.samples_clipped()) == (6, 0)


def test_a_longer_run_is_cut_into_slots_and_clipped_to_full_scale():
    source = ul.lte_source(frame_at(), 9, 2, uplink_config=None, lockstep=False, lead=4)
    bursts = timed_bursts(source, [(100, 1), (101, 2)])
    assert [(start / 9600, samples.shape[1]) for start, samples in bursts] == [
        (104, 9600),
        (105, 9600),
    ]
    assert abs(bursts[0][1].real).max() == 1
    assert source.samples_clipped() > 0


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("sample_rate", {"frame": ul.Frame()}),
        ("1 ms", {"frame": ul.Frame(sample_rate=1.92e6, payload_symbols=8), "lockstep": False}),
        ("cell_id", {"cell_id": 504}),
        ("ports", {"ports": 3}),
        ("ports", {"ports": -1}),
        ("reference_power", {"reference_power": np.nan}),
        ("power_scale", {"power_scale": 0}),
        ("uplink_config", {"uplink_config": 7}),
        ("special_subframe", {"special_subframe": 8, "extended_prefix": True}),
        ("resource_blocks", {"resource_blocks": 7}),
        ("load", {"load": 1.01}),
        ("changes", {"changes": [(5, 1), (4, 2)]}),
        ("changes", {"changes": [(5, -1)]}),
        ("lead", {"lead": 1}),
    ],
)
def test_a_bad_argument_is_named(name, options):
    with pytest.raises(ValueError, match=name):
        ul.lte_source(**{"frame": frame_at()} | options)


@pytest.mark.parametrize(("capture", "which"), [("fdd_806", 0), ("tdd_2585", 0), ("tdd_2585", 1)])
def test_live_cells_send_the_same_references_and_pbch(measured, capture, which):
    """The channel that each port's PBCH shows is the one that its reference signals show."""
    cell = json.loads((measured / "lte" / "cells.json").read_text())[capture][which]
    samples = np.fromfile(measured / "lte" / f"{capture}.sigmf-data", np.uint8).astype(float)
    samples = samples.view(complex) - samples.view(complex).mean()
    cell_id, ports, width = cell["cell_id"], cell["ports"], cell["resource_blocks"]
    frames = min(cell["mibs_tried"], 30)
    products = np.zeros((8, frames, ports), complex)
    known = np.array([standard.references(cell_id, port, 0, False, 6) for port in range(ports)])

    def channel(grid, sent):
        """(ports, resource blocks)."""
        parts = (grid * sent.conj(), abs(sent) ** 2)
        return np.divide(*(part.reshape(ports, 14, 6, 12).sum((1, 3)) for part in parts))

    for n in range(frames):
        start = cell["frame_start"] + n * 19200 * (1 + 1e-6 * cell["clock_error_ppm"])
        times = round(start) + np.arange(SUBFRAME)
        turn = np.exp(-2j * np.pi * cell["frequency_offset_hz"] / 1.92e6 * times)
        grid = standard.demodulate(samples[times] * turn, False, 128, 72)
        by_references = channel(grid, known)
        for phich in range(8):
            sent = standard.pbch(cell_id, ports, cell["frame_number"] + n, False, width, phich)
            products[phich, n] = (channel(grid, sent) * by_references.conj()).sum(1)
    best = products[products.real.sum((1, 2)).argmax()]
    # With a wrong sequence, the real parts would be noise like the imaginary ones.
    assert (best.real.mean(0) > 4 * best.imag.std(0) / np.sqrt(frames)).all()
    assert (abs(np.angle(best.sum(0))) < 0.5).all()
