# SPDX-License-Identifier: GPL-3.0-or-later
"""The meter against NumPy on the same samples."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from support.sensing import SHORT, gaussian, messages_of, time_tag

UPLINK = slice(SHORT.uplink_start, SHORT.uplink_start + SHORT.uplink_length)


def random_slots(count, scale=1.0):
    rng = np.random.default_rng(0)
    levels = np.sqrt(scale * rng.exponential(size=(count, 1)))
    return (levels * gaussian(rng, count, SHORT.slot_length)).astype(np.complex64)


def powers(slots):
    return np.mean(abs(slots[:, UPLINK].astype(complex)) ** 2, axis=1)


@pytest.mark.parametrize(("scale", "chunk"), [(1.0, 10**7), (1e-15, 61)])
def test_the_meter_equals_numpy(scale, chunk):
    slots = random_slots(40, scale)
    meter = ul.interference_meter(SHORT, max_interference=2 * scale, power_scale=2.5)
    readings = messages_of(meter, "measurements", slots.ravel(), chunk=chunk)
    expected = 2.5 * powers(slots)
    outages = expected > 2 * scale
    np.testing.assert_allclose([reading["interference"] for reading in readings], expected, 1e-12)
    assert [(r["slot"], r["outage"]) for r in readings] == list(enumerate(outages))
    assert (meter.slots(), meter.outages()) == (40, outages.sum())
    assert meter.outage_rate() == readings[-1]["outage_rate"] == outages.mean()


def test_noise_is_subtracted_down_to_zero():
    slots = random_slots(20)
    meter = ul.interference_meter(SHORT, noise_power=0.7)
    readings = [r["interference"] for r in messages_of(meter, "measurements", slots.ravel())]
    assert readings == pytest.approx(np.maximum(powers(slots) - 0.7, 0))


def test_only_whole_uplink_parts_are_measured_across_jumps_of_the_clock():
    slots, length, base = random_slots(10), SHORT.slot_length, 2**40
    start, cut, resume = UPLINK.start + 1, 3 * length + 400, 6 * length + UPLINK.start
    samples = np.concatenate([slots.ravel()[start:cut], slots.ravel()[resume:-100]])
    tags = [
        time_tag(0, base * length + start, SHORT),
        time_tag(cut - start, base * length + resume, SHORT),
    ]
    readings = messages_of(ul.interference_meter(SHORT), "measurements", samples, tags)
    assert [reading["slot"] - base for reading in readings] == [1, 2, 6, 7, 8]
    assert [r["interference"] for r in readings] == pytest.approx(powers(slots)[[1, 2, 6, 7, 8]])


def test_a_new_limit_judges_later_slots_and_nan_is_an_outage():
    meter, samples = ul.interference_meter(SHORT, max_interference=1.0), np.ones(SHORT.slot_length)
    assert meter.outage_rate() == 0
    assert not messages_of(meter, "measurements", samples)[0]["outage"]
    assert messages_of(meter, "measurements", samples * np.nan)[0]["outage"]
    meter.set_max_interference(0.99)
    assert messages_of(meter, "measurements", samples)[0]["outage"]
    with pytest.raises(ValueError, match="max_interference"):
        meter.set_max_interference(np.nan)
    assert meter.max_interference() == 0.99
