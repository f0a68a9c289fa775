# SPDX-License-Identifier: GPL-3.0-or-later
"""ofdma_tx without lockstep, where the clock rules."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay import Frame
from support.modem import MAX_POWER, grant, post, stored, transmit
from support.waiting import wait_until

FRAME = Frame()
NOW = 540_000_000_000  # a slot of GPS time


class Radio:
    def __init__(self):
        self.tx = ul.ofdma_tx(FRAME, 0, MAX_POWER, lockstep=False, min_lead=2, max_lead=5)
        self.sink = blocks.vector_sink_c()
        self.statuses = blocks.message_debug()
        self.graph = gr.top_block()
        self.graph.connect(self.tx, self.sink)
        self.graph.msg_connect(self.tx, "status", self.statuses, "store")

    def tick(self, slot):
        count = self.statuses.num_messages()
        post(self.tx, "clock", {"version": 1, "slot": slot})
        wait_until(lambda: self.statuses.num_messages() > count)

    def tagged(self, key):
        return [tag for tag in self.sink.tags() if pmt.eq(tag.key, pmt.intern(key))]

    def await_bursts(self, count):
        """The slot of each burst, once there are this many."""
        wait_until(lambda: self.sink.nitems_read(0) >= count * FRAME.uplink_length)
        times = [pmt.to_python(tag.value) for tag in self.tagged("tx_time")]
        samples = [whole * 2_000_000 + round(part * 2e6) for whole, part in times]
        assert all(sample % FRAME.slot_length == FRAME.uplink_start for sample in samples)
        return [sample // FRAME.slot_length for sample in samples]


@pytest.fixture
def radio():
    radio = Radio()
    radio.graph.start(1001)
    yield radio
    radio.graph.stop()
    radio.graph.wait()


def test_bursts_are_whole_timed_and_the_same_as_in_lockstep(radio):
    grants = [grant(FRAME, 2), grant(FRAME, 3, user=1, sounding_power=0), grant(FRAME, 4)]
    radio.tick(0)
    post(radio.tx, "grant", *grants)
    assert radio.await_bursts(2) == [2, 4]
    length = FRAME.uplink_length
    assert [tag.offset for tag in radio.tagged("tx_time")] == [0, length]
    assert [tag.offset for tag in radio.tagged("tx_sob")] == [0, length]
    assert [tag.offset for tag in radio.tagged("tx_eob")] == [length - 1, 2 * length - 1]
    slots = transmit(FRAME, 0, grants, [], slots=5)[1].reshape(5, -1)
    np.testing.assert_allclose(
        np.array(radio.sink.data()) * np.sqrt(radio.tx.power_scale()),
        slots[[2, 4], FRAME.uplink_start :][:, :length].ravel(),
        atol=1e-4,
    )


def test_late_and_repeated_grants_are_silent_and_times_rise(radio):
    radio.tick(NOW)
    post(radio.tx, "grant", *(grant(FRAME, NOW + ahead) for ahead in (-3, 0, 1, 3)))
    radio.await_bursts(1)
    post(radio.tx, "grant", *(grant(FRAME, NOW + ahead) for ahead in (3, 2, 4)))
    assert radio.await_bursts(2) == [NOW + 3, NOW + 4]
    assert radio.tx.grants_late() == 5


def test_a_long_grant_is_paced_by_the_clock_and_expires(radio):
    post(radio.tx, "grant", grant(FRAME, NOW, last_slot=NOW + 7))
    radio.tick(NOW)
    assert radio.await_bursts(4) == [NOW + 2, NOW + 3, NOW + 4, NOW + 5]
    radio.tick(NOW + 2)
    radio.await_bursts(6)
    radio.tick(NOW + 5)
    post(radio.tx, "grant", grant(FRAME, NOW + 10))
    assert radio.await_bursts(7)[4:] == [NOW + 6, NOW + 7, NOW + 10]


def test_there_is_one_status_a_slot_and_a_wild_clock_is_survived(radio):
    radio.tick(NOW)
    post(radio.tx, "clock", {"version": 1, "slot": NOW}, {"version": 1, "slot": -1}, pmt.PMT_T)
    radio.tick(100 * NOW)
    radio.tick(NOW + 1)
    post(radio.tx, "grant", grant(FRAME, NOW + 3))
    assert radio.await_bursts(1) == [NOW + 3]
    assert [pmt.to_python(s)["slot"] for s in stored(radio.statuses)] == [NOW, 100 * NOW, NOW + 1]
    assert radio.tx.messages_malformed() == 2
