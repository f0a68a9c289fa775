# SPDX-License-Identifier: GPL-3.0-or-later
"""The bernstein_bounds block gives what the function gives."""

import numpy as np
import pmt
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from support.forecasting import FRAME, Fading, report_of
from support.sensing import SHORT, gaussian, pass_through

ESTIMATE = 1e-6 * gaussian(np.random.default_rng(0), SHORT.subcarriers).astype(np.complex64)
VARIANCE = np.linspace(0, 1e-12, SHORT.subcarriers)
MISSED = {"version": 1, "user": 0, "primary": 0, "slot": 3, "found": False}
FOUND = {**MISSED, "found": True, "estimate": ESTIMATE, "error_variance": VARIANCE}


@pytest.mark.parametrize("delta", [None, 0.999])
def test_bounds_are_added_for_the_current_target(delta):
    block = ul.bernstein_bounds_block(SHORT, 0.2, delta)
    block.set_outage(0.01)
    [report] = pass_through(block, [to_pmt(FOUND)], 1)
    expected = ul.bernstein_bounds(ul.EstimatedChannel(ESTIMATE[None], VARIANCE), 0.01, delta)
    for key in ("low", "high", "mu", "sigma"):
        np.testing.assert_allclose(report[key], getattr(expected, key)[0], rtol=1e-6, atol=1e-24)
    assert (report["outage"], report["delta"]) == (0.01, delta or 0.995)
    np.testing.assert_equal({key: report[key] for key in FOUND}, FOUND)


@pytest.mark.parametrize("lead", [2, 4])
def test_the_bounds_hold_the_gains_of_the_slot_that_they_name(lead):
    fading = Fading.draw(np.random.default_rng(1), 200, 12)
    slots = [*range(100, 190), 188, *range(90)]  # one report is overtaken, and a new run begins
    messages = [to_pmt(report_of(fading, user, slot)) for slot in slots for user in range(2)]
    reports = pass_through(ul.bernstein_bounds_block(FRAME, lead=lead), messages, len(messages))
    assert [r["slot"] for r in reports[::2] if "bounds_slot" not in r] == [100, 188, 0]
    gains = np.mean([np.abs(fading.channel(step / 8)) ** 2 for step in range(1, 8)], axis=0)
    settled = [
        report for report in reports if report["slot"] % 100 > 30 and "bounds_slot" in report
    ]
    assert all(report["bounds_slot"] == report["slot"] + lead for report in settled)
    low, high = (np.array([report[key] for report in settled]) for key in ("low", "high"))
    true = np.array([gains[report["bounds_slot"], report["user"]] for report in settled])
    assert ((low <= true) & (true <= high)).all(axis=1).mean() > 0.975
    assert np.median(high - low) < 0.4 * lead


def test_a_miss_passes_unchanged_and_malformed_reports_are_dropped():
    faults = [
        {"estimate": ESTIMATE[1:]},
        {"estimate": ESTIMATE * np.nan},
        {"error_variance": -VARIANCE},
        {"version": 2},
    ]
    messages = [pmt.PMT_NIL, *(to_pmt(FOUND | fault) for fault in faults), to_pmt(MISSED)]
    block = ul.bernstein_bounds_block(SHORT)
    assert pass_through(block, messages, 1) == [MISSED]
    assert block.messages_malformed() == 5


@pytest.mark.parametrize(
    ("name", "value"), [("outage", 0.0), ("outage", 1.0), ("delta", 0.9), ("lead", 1)]
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        ul.bernstein_bounds_block(SHORT, **{name: value})
