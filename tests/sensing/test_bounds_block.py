# SPDX-License-Identifier: GPL-3.0-or-later
"""The bernstein_bounds block gives what the function gives."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from support.sensing import SHORT, gaussian, stored
from support.waiting import wait_until

ESTIMATE = 1e-6 * gaussian(np.random.default_rng(0), SHORT.subcarriers).astype(np.complex64)
VARIANCE = np.linspace(0, 1e-12, SHORT.subcarriers)
MISSED = {"version": 1, "user": 0, "primary": 0, "slot": 3, "found": False}
FOUND = {**MISSED, "found": True, "estimate": ESTIMATE, "error_variance": VARIANCE}


def pass_through(block, messages, expected):
    graph, store = gr.top_block(), blocks.message_debug()
    graph.msg_connect(block, "reports", store, "store")
    graph.start()
    for message in messages:
        block._post(pmt.intern("reports"), message)
    wait_until(lambda: store.num_messages() >= expected)
    graph.stop()
    graph.wait()
    return stored(store)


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


@pytest.mark.parametrize(("name", "value"), [("outage", 0.0), ("outage", 1.0), ("delta", 0.9)])
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        ul.bernstein_bounds_block(SHORT, **{name: value})
