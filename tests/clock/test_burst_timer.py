# SPDX-License-Identifier: GPL-3.0-or-later
"""burst_timer: padding, the advance, and the way from the slot clock to a radio's own."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from support.free_radio import read_at, source_slots, tagged_runs, time_tag

FRAME = ul.Frame(sample_rate=1e6, guard_symbols=2)
CLOCK, RADIO = 1_797_036_000_000_000, 1_797_000_000_123_456
TIMING = {"version": 1, "locked": True, "sample": CLOCK, "radio_sample": RADIO}
TIMING |= {"fraction": 0.41, "step": 1 + 1e-5, "frequency_offset": -60e3}
BURST = source_slots(FRAME, 1, traffic_power=2e-4)[0, FRAME.uplink_start :][: FRAME.uplink_length]


def send(timer, bursts, messages=(), chunk=10**6):
    """Each burst is (its sample or None, its values, whether it ends)."""
    tags, item = [], 0
    for sample, values, ends in bursts:
        tags += [] if sample is None else [time_tag(item, "tx_time", sample, 1e6)]
        item += len(values)
        end = {"offset": item - 1, "key": pmt.intern("tx_eob"), "value": pmt.PMT_T}
        tags += [gr.python_to_tag(end)] * ends
    for message in messages:
        timer.to_basic_block()._post(pmt.intern("timing"), message)
    flowgraph, store = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_c(np.concatenate([each[1] for each in bursts]), tags=tags)
    flowgraph.connect(source, timer, store)
    flowgraph.run(chunk)
    runs = tagged_runs(store, "tx_time", 1e6)
    places = {
        key: [tag.offset for tag in store.tags() if pmt.to_python(tag.key) == key]
        for key in ("tx_sob", "tx_eob")
    }
    edges = np.cumsum([0, *(len(samples) for _, samples in runs)])
    assert places == {"tx_sob": list(edges[:-1]), "tx_eob": list(edges[1:] - 1)}
    return runs


@pytest.mark.parametrize("chunk", [10**6, 37])
def test_a_burst_is_padded_and_leaves_early(chunk):
    timer = ul.burst_timer(FRAME, advance=45, before=600, after=30)
    close = CLOCK + len(BURST) + 100
    first, second = send(timer, [(CLOCK, BURST, True), (close, BURST[:9], True)], chunk=chunk)
    assert first[0] == CLOCK - 645
    np.testing.assert_array_equal(first[1], np.r_[np.zeros(600), BURST, np.zeros(30)])
    assert second[0] == first[0] + len(first[1])
    np.testing.assert_array_equal(second[1], np.r_[np.zeros(70), BURST[:9], np.zeros(30)])


def test_bursts_arrive_on_the_slot_clock_and_its_carrier():
    timer = ul.burst_timer(FRAME, follow=True, advance=45, before=100, after=40)
    starts = [CLOCK + 50_000, CLOCK + 63_001]
    runs = send(timer, [(start, BURST, True) for start in starts], [to_pmt(TIMING)])
    gains = []
    for start, (first, samples) in zip(starts, runs, strict=True):
        assert len(samples) == 100 + len(BURST) + 40
        times = first + 45 - RADIO + np.arange(len(samples))
        position = TIMING["fraction"] + (start - CLOCK) * TIMING["step"] - times[0]
        back = read_at(samples * np.exp(2j * np.pi * 0.06 * times), position, TIMING["step"])
        # Symbols' edges have sidelobes beyond the interpolator's band; their middles do not.
        got, wanted = (
            np.fft.fft(each[: len(BURST)].reshape(-1, 80)[:, 8:72])[:, FRAME.bins]
            for each in (back, BURST)
        )
        gains.append(np.mean(got / wanted))
        assert np.mean(np.abs(got / wanted - gains[-1]) ** 2) < 1e-4
    assert abs(gains[0]) == pytest.approx(1, abs=0.002)
    assert gains[1] == pytest.approx(gains[0], abs=0.005)


@pytest.mark.parametrize(
    "last",
    [None, {"locked": False}, {"step": 1.01}, {"fraction": np.nan}, {"sample": CLOCK - 10**8}],
)
def test_without_a_good_lock_nothing_is_sent(last):
    timer = ul.burst_timer(FRAME, follow=True)
    messages = [] if last is None else [to_pmt(TIMING), to_pmt(TIMING | last)]
    assert send(timer, [(CLOCK + 9000, BURST, True)], messages) == []
    assert timer.bursts_dropped() == 1


def test_bursts_without_a_time_or_an_end_are_dropped_and_the_next_is_sent():
    timer = ul.burst_timer(FRAME)
    bursts = [(None, BURST, True), (CLOCK, BURST, False), (CLOCK, np.tile(BURST, 2), True)]
    ((first, samples),) = send(timer, [*bursts, (CLOCK + 10**5, BURST, True)])
    assert (first, list(samples), timer.bursts_dropped()) == (CLOCK + 10**5, list(BURST), 3)
