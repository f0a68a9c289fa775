# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker as the flowgraph uses it: an aged model, the exact method, and slow fading."""

import numpy as np
import pytest
from gnuradio.underlay.model.channels import EstimatedChannel
from gnuradio.underlay.tracking.tracker import Tracker
from support.tracking import closed_loop

TARGET = 0.05
SMALL = (3, 16)


@pytest.mark.parametrize(
    ("doppler_hz", "conditions"),
    [(2, {"error": 1e-5}), (10, {"lost": 0.03, "assumed_hz": 40})],
)
def test_the_outage_settles_between_half_the_target_and_the_target(doppler_hz, conditions):
    outages, _, tracker = closed_loop(1, 1200, doppler_hz, shape=SMALL, **conditions)
    assert outages[:1000].mean() <= TARGET
    assert TARGET / 2 <= outages.mean() <= TARGET
    assert tracker.unjudged <= 10


@pytest.mark.parametrize(
    ("doppler_hz", "conditions"),
    [
        (5, {"held": True, "assumed_hz": 1}),
        (120, {"assumed_hz": 2}),
        (5, {"error": 0.3}),
    ],
)
def test_a_wrong_model_or_poor_estimates_do_not_break_the_target(doppler_hz, conditions):
    outages, rates, _ = closed_loop(2, 350, doppler_hz, shape=SMALL, **conditions)
    assert outages.mean() <= TARGET
    assert (rates > 0).mean() > 0.7


def judged(gains, limit, **options):
    """The outages counted for unit power in the last slot but one."""
    tracker = Tracker(TARGET, **options)
    for slot, gain in enumerate(gains):
        tracker.observe(slot, [[gain]])
        if slot == len(gains) - 3:
            tracker.commit(slot + 1, [[1.0]], limit)
    return tracker.outages


def test_a_smooth_channel_is_interpolated_and_a_rough_one_taken_at_its_worst():
    smooth = np.arange(1.0, 41.0)
    rough = [39.0, 40.0] * 20
    assert judged(smooth, 39.4) == 0
    assert judged(smooth, 39.4, between_estimates=True) == 1
    assert judged(smooth, 39.6, between_estimates=True) == 0
    assert judged(rough, 39.9, between_estimates=True) == 1
    assert judged(rough[::-1], 39.9, between_estimates=True) == 1


def test_the_spread_of_the_radiated_power_counts_as_a_chance_of_outage():
    assert judged(np.ones(5), 1.01) == 0
    assert judged(np.ones(5), 1.01, power_spread=0.01) == pytest.approx(0.1587, abs=1e-3)


def test_a_user_whose_reports_keep_failing_silences_nobody_else():
    tracker = Tracker(TARGET, between_estimates=True, power_spread=0.01)
    model = EstimatedChannel.from_factor(np.ones((2, 4)), np.full((4, 1), 0.01))
    for now in range(300):
        tracker.observe(now, np.array([[1.0], [np.nan if now % 30 > 18 else 1.0]]) * np.ones(4))
        tracker.predict(now + 2, model)
        limit = tracker.limit(1.0)
        assert limit > 0
        tracker.commit(now + 2, np.full((2, 4), limit / 8 / 1.02), 1.0)
    assert tracker.unjudged > 100
