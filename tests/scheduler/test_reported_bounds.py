# SPDX-License-Identifier: GPL-3.0-or-later
"""The Bernstein methods allocate on the bounds block's output, under fading and with tracking."""

import shutil

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from support.command import ROOT, python
from support.forecasting import FRAME, Fading, report_of
from support.reports import running_allocator, status, uplink_report
from support.sensing import pass_through

SLOTS = 30
FADING = Fading.draw(np.random.default_rng(1), SLOTS, 12)
REPORTS = [report_of(FADING, user, slot) for slot in range(SLOTS) for user in range(FRAME.users)]

# Prints the power that the generated flowgraph grants.
GRANTED = """
from gnuradio.underlay.blocks.messages import listener
from closed_loop import closed_loop
graph, powers = closed_loop(slots=30), []
ear = listener(lambda grant: powers.append(grant["power"].sum()))
graph.msg_connect(graph.allocator, "grant", ear, "in")
graph.run()
print(sum(powers[:25]))
"""


def bounded(**options):
    block = ul.bernstein_bounds_block(FRAME, **options)
    return pass_through(block, [to_pmt(report) for report in REPORTS], len(REPORTS))


def last_power(reports, change=lambda report: {}):
    """That of the last grant, if the reports of the last slot are changed."""
    with running_allocator(
        FRAME, method="bernstein-l1", max_interference=1.0, max_power=99
    ) as bench:
        for slot in range(SLOTS):
            for report in reports[slot * FRAME.users :][: FRAME.users]:
                fields = report | change(report) if slot == SLOTS - 1 else report
                bench.post("reports", {k: v for k, v in fields.items() if v is not None})
                bench.post("status", status(report["user"], slot))
            bench.post("uplink", uplink_report(slot, gain=300, frame=FRAME))
        return bench.grant_for(SLOTS + 1)["power"].sum()


def doubled(report):
    return {"low": 2 * report["low"], "high": 2 * report["high"]}


def test_the_bounds_for_the_granted_slot_rule_the_grant_and_its_last_check():
    reports = bounded()
    plain = last_power(reports)
    assert last_power(reports, doubled) == pytest.approx(plain / 2, rel=0.03)
    halved = last_power(reports, lambda r: {"low": r["low"] / 2, "high": r["high"] / 2})
    assert 1.5 * plain < halved < 2.05 * plain  # some subcarriers reach their cap


@pytest.mark.parametrize("slot", [SLOTS + 2, None])
def test_bounds_for_another_slot_or_none_give_only_their_delta(slot):
    reports = bounded()

    def power(delta, change=lambda report: {}):
        return last_power(reports, lambda r: change(r) | {"bounds_slot": slot, "delta": delta})

    assert power(0.975, doubled) == power(0.975)
    assert power(0.95001) < 0.97 * power(0.975)
    assert power(0.5) == pytest.approx(power(0.975), rel=1e-3)  # too low for the target


def test_the_blocks_delta_changes_the_grants_of_the_example(tmp_path):
    python(shutil.which("grcc"), "-o", tmp_path, ROOT / "examples/closed_loop.grc", folder=tmp_path)
    program = (tmp_path / "closed_loop.py").read_text()

    def granted(delta):
        (tmp_path / "closed_loop.py").write_text(program.replace("delta=None", f"delta={delta}"))
        return float(python("-B", "-c", GRANTED, folder=tmp_path).split()[-1])

    assert 0 < granted(0.950001) < 0.95 * granted(None)
