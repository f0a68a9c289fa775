# SPDX-License-Identifier: GPL-3.0-or-later
"""The plan of hybrid ARQ, against a receiver that decodes once it has enough information."""

import numpy as np
import pytest
from gnuradio.underlay.scheduler.harq import HIGHEST_CODE_RATE, Harq

LEAD = 2


def run(slots, coded_bits, truth, max_delay=256, queued=lambda slot: np.inf):
    """`truth(slot)` is the information of a coded bit, which is planned as 0.6.

    Returns the slots that each decoded block took, the bits decoded, and the plans.
    """
    harq, received, sizes, delays, plans = Harq(max_delay, LEAD + 1), {}, {}, {}, {}
    for now in range(slots):
        for each in plans.get(now, []):
            first = now - each.age
            sizes[first] = 8 * each.bytes
            received[first] = received.get(first, 0) + each.length * truth(now)
            if received[first] >= 1.15 * sizes[first]:
                delays.setdefault(first, each.age)
        known = {first: -1 if first in delays else int(bits) for first, bits in received.items()}
        harq.hear(now, -1, known, False)
        harq.expire(now + LEAD)
        acknowledged = harq.acknowledged(now + LEAD)
        plans[now + LEAD] = harq.plan(now + LEAD, [now + LEAD], coded_bits, 0.6, queued(now))
        assert sum(each.length for each in plans[now + LEAD]) <= coded_bits
        assert all(each.age < acknowledged and each.age <= max_delay for each in plans[now + LEAD])
    return list(delays.values()), sum(sizes[first] for first in delays), plans


@pytest.mark.parametrize("coded_bits", [40, 400, 20_000])
def test_a_forecast_that_is_too_high_costs_delay_and_next_to_no_rate(coded_bits):
    truth = np.random.default_rng(0).uniform(0.4, 0.55, 2000)
    delays, decoded, _ = run(2000, coded_bits, truth.item)
    assert 1.15 * decoded > 0.88 * coded_bits * truth.sum()
    assert 1 < np.median(delays) < 20


def test_a_right_forecast_needs_no_retransmission():
    assert set(run(100, 20_000, lambda slot: 0.6)[0]) == {0}


def test_light_traffic_gets_through_at_once_where_a_full_queue_needs_retransmissions():
    assert min(run(50, 20_000, lambda slot: 0.5)[0]) > 0
    assert max(run(50, 20_000, lambda slot: 0.5, queued=lambda slot: 300)[0]) == 0


def test_no_rate_is_above_the_highest():
    (block,) = Harq(256, 3).plan(0, [0], 10_000, 1.0, np.inf)
    assert 0.89 < 8 * block.bytes / block.length <= HIGHEST_CODE_RATE


def test_a_blackout_opens_few_blocks_and_each_is_sent_from_its_start_again():
    delays, _, plans = run(150, 5000, lambda slot: 0.0 if 10 <= slot < 110 else 0.6)
    opened = [slot for slot in range(10, 110) if any(each.age == 0 for each in plans[slot])]
    assert 3 < len(opened) <= 11
    assert len(delays) >= sum(each.age == 0 for slot in range(150) for each in plans.get(slot, []))
    assert any(each.age > 90 and each.start == 0 for each in plans[110] + plans[111])


def test_a_block_that_went_unheard_twice_is_granted_ample_information():
    harq = Harq(256, 3)
    for slot in (0, 3):
        (sent,) = harq.plan(slot, [slot], 5000, 0.6, np.inf if slot == 0 else 0)
        harq.hear(slot, -1, {}, True)
    (again, _) = harq.plan(9, [9], 50_000, 0.6, np.inf)
    assert again.bytes == sent.bytes
    assert 0.6 * again.length > 1.4 * 8 * again.bytes


def test_blocks_are_given_up_at_max_delay():
    delays, *_ = run(100, 5000, lambda slot: 0.0 if 10 <= slot < 50 else 0.6, max_delay=8)
    assert max(delays) <= 8
    assert len(delays) > 50


def test_a_user_without_data_finishes_its_blocks_and_begins_no_other():
    delays, _, plans = run(40, 5000, lambda slot: 0.4, queued=lambda slot: 9999 * (slot < 3))
    assert len(delays) == sum(each.age == 0 for plan in plans.values() for each in plan) == 3
    assert not plans[39]


def test_an_old_block_raises_its_users_weight():
    harq = Harq(256, 3)
    harq.plan(0, [0], 20, 0.5, np.inf)
    assert harq.urgency(16) == 1
    assert harq.urgency(64) == 8
