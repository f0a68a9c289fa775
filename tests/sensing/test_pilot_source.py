# SPDX-License-Identifier: GPL-3.0-or-later
"""The primary user's signal, checked with NumPy's FFT."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from support.sensing import first_samples, periodic, qpsk
from support.waiting import wait_until

FRAME = ul.Frame(users=2, primaries=2, subcarriers=47, payload_symbols=8, pilot_symbols=3)
PILOTS = slice(FRAME.pilot_start(1), FRAME.pilot_start(1) + FRAME.pilot_length)
UPLINK = slice(FRAME.uplink_start, FRAME.uplink_start + FRAME.uplink_length)


def slots_of(source, count=3):
    return first_samples(source, count * FRAME.slot_length).reshape(count, -1)


def test_a_given_sequence_is_sent_in_the_window_at_the_stated_power_and_nothing_else():
    pilot = qpsk(FRAME)
    slots = slots_of(ul.pilot_source(FRAME, 1, 2e-3, power_scale=0.5, pilot=7 * pilot))
    expected = np.zeros_like(slots)
    expected[:, PILOTS] = np.sqrt(4e-3) * periodic(FRAME, [pilot], FRAME.pilot_length, 48)
    np.testing.assert_allclose(slots, expected, atol=1e-6)


def test_traffic_fills_the_uplink_part_with_its_power_on_every_subcarrier():
    slots = slots_of(ul.pilot_source(FRAME, 1, pilot_power=0.0, traffic_power=3.0))
    symbols = slots[:, UPLINK].reshape(-1, FRAME.symbol_length)
    expected = np.zeros(FRAME.fft_size)
    expected[FRAME.bins] = 3.0
    power = abs(np.fft.fft(symbols[:, 16:], norm="forward")) ** 2
    np.testing.assert_allclose(power, np.tile(expected, (len(power), 1)), atol=1e-4)
    np.testing.assert_array_equal(symbols[:, :16], symbols[:, -16:])
    assert np.count_nonzero(slots) == np.count_nonzero(symbols)


def test_the_seed_chooses_the_traffic_but_not_the_pilots():
    one, again, other = (
        slots_of(ul.pilot_source(FRAME, 1, traffic_power=1.0, seed=seed)) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(one, again)
    np.testing.assert_array_equal(one[:, PILOTS], other[:, PILOTS])
    assert not np.allclose(one[:, UPLINK], other[:, UPLINK])
    assert not np.allclose(one[0, UPLINK], one[1, UPLINK])


def test_the_pilots_can_be_turned_off_and_the_source_started_again():
    source = ul.pilot_source(FRAME, 1)
    first = slots_of(source)
    np.testing.assert_array_equal(slots_of(source), first)
    source.set_pilot_power(0.0)
    assert not slots_of(source).any()


def test_on_a_clock_each_slot_is_one_timed_burst_and_none_is_late_or_repeated():
    source = ul.pilot_source(FRAME, 1, 0.02, lockstep=False, lead=4)
    graph, sink, base = gr.top_block(), blocks.vector_sink_c(), 2**40
    graph.connect(source, sink)
    graph.start()
    for heard, bursts in ((0, 1), (0, 1), (2, 3), (1, 3), (30, 4)):
        source._post(pmt.intern("clock"), to_pmt({"version": 1, "slot": base + heard}))
        wait_until(lambda count=bursts: len(sink.data()) >= count * FRAME.pilot_length)
    source._post(pmt.intern("clock"), pmt.from_long(3))
    wait_until(source.messages_malformed)
    graph.stop()
    graph.wait()

    tags = {key: [] for key in ("tx_sob", "tx_time", "tx_eob")}
    for tag in sink.tags():
        tags[str(tag.key)].append((tag.offset, pmt.to_python(tag.value)))
    starts = [burst * FRAME.pilot_length for burst in range(4)]
    assert [item for item, _ in tags["tx_sob"]] == [item for item, _ in tags["tx_time"]] == starts
    assert [item + 1 - FRAME.pilot_length for item, _ in tags["tx_eob"]] == starts
    times = [whole * 2_000_000 + round(part * 2e6) for _, (whole, part) in tags["tx_time"]]
    assert times == [(base + slot) * FRAME.slot_length + PILOTS.start for slot in (4, 5, 6, 34)]
    assert abs(np.array(sink.data()).view(float)).max() == 1
    assert source.samples_clipped() > 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("primary", 2),
        ("pilot_power", -1),
        ("traffic_power", np.inf),
        ("power_scale", 0),
        ("lead", 1),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        ul.pilot_source(FRAME, **{name: value})
