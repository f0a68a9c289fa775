# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's queue in front of a model of its transmitter, on a clock of slots."""

from collections import deque

import pytest
from gnuradio.underlay.radio.traffic.packet_queue import PacketQueue

SLOT, LEAD, MAX_WAIT, FRAMING = 0.0064, 6, 0.25, 6


def carry(offered, capacity, slots, size=1500):
    """Each packet's slots of arrival and departure. A slot needs a backlog LEAD slots before."""
    queue, transmitter, statuses, sent = PacketQueue(MAX_WAIT), deque(), [0] * LEAD, []
    for slot in range(slots):
        for _ in range(offered(slot)):
            queue.push(slot, size, slot * SLOT)
        statuses.append(sum(left for _, left in transmitter))
        transmitter += [[born, size + FRAMING] for born in queue.release(statuses[-1], slot * SLOT)]
        room = capacity(slot) if statuses[slot] else 0
        while room and transmitter:
            taken = min(room, transmitter[0][1])
            room -= taken
            transmitter[0][1] -= taken
            if not transmitter[0][1]:
                sent.append((transmitter.popleft()[0], slot))
    assert sum(map(offered, range(slots))) == (
        len(sent) + queue.expired + len(queue) + len(transmitter)
    )
    return sent


@pytest.mark.parametrize("size", [40, 1500])
@pytest.mark.parametrize(("per_slot", "every"), [(40, 1), (400, 1), (4000, 1), (1000, 4)])
def test_an_overloaded_link_is_full_and_its_delay_is_bounded(per_slot, every, size):
    def capacity(slot):
        return 0 if slot % every else per_slot * every

    sent = carry(lambda _: 2 * per_slot // size + 1, capacity, 1500, size)
    steady = [left for _, left in sent if left >= 300]
    assert len(steady) * (size + FRAMING) > 0.95 * 1200 * per_slot
    in_transmitter = 20 + (512 + 2 * size) / per_slot
    assert max(left - born for born, left in sent) < MAX_WAIT / SLOT + in_transmitter


def test_the_delay_follows_a_link_that_slows_down():
    sent = carry(lambda _: 4, lambda slot: 4000 if slot < 300 else 200, 1000)
    assert max(left - born for born, left in sent if born > 500) * SLOT < 2 * MAX_WAIT


def test_the_first_window_of_tcp_passes_an_idle_link_whole():
    assert len(carry(lambda slot: 10 * (slot == 50), lambda _: 600, 200)) == 10


def test_an_outage_leaves_little_that_is_stale():
    sent = carry(lambda _: 1, lambda slot: 0 if 200 < slot < 1000 else 1000, 1200)
    assert sum(left - born > 100 for born, left in sent) <= 8


def test_a_lone_packet_goes_on_at_the_next_slot_however_late_that_is():
    queue = PacketQueue(MAX_WAIT)
    queue.push("ping", 84, arrival=0)
    assert queue.release(0, now=10) == ["ping"]
