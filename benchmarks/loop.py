# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole simulated loop: its pace, the time from report to grant, and its memory."""

import json
import os
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.simulation.loop import Loop
from gnuradio.underlay.view.window import show

SCENARIO = Path(__file__).parents[1] / "examples/scenarios/realistic.yaml"
Row = dict[str, Any]


def realistic(slots: int) -> Loop:
    return Loop(replace(load_scenario(SCENARIO), slots=slots))


def latency_rows(loop: Loop, condition: str) -> list[Row]:
    milliseconds = 1e3 * loop.base_station.allocator.latencies()
    return [
        {
            "work": f"report to grant, {name}, {condition}",
            "ours": float(np.percentile(milliseconds, percent)),
            "unit": "ms",
        }
        for name, percent in (("median", 50), ("99th percentile", 99))
    ]


def pace_rows(slots: int) -> list[Row]:
    loop = realistic(slots)
    started = time.perf_counter()
    loop.run_slots()
    pace = {
        "work": "whole loop, 4 users, 2 MS/s",
        "ours": time.perf_counter() - started,
        "peer": "real time",
        "theirs": slots * loop.scenario.frame.slot_duration,
        "unit": "s",
        "target": 1,
    }
    return [pace, *latency_rows(loop, "no view")]


def view_rows(slots: int) -> list[Row]:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    loop = realistic(slots)
    show(loop)
    return latency_rows(loop, "live view")


def memory_rows(slots: int) -> list[Row]:
    marks, rows = [slots // 5, slots], []

    def note(done: int) -> None:
        if marks and done >= marks[0]:
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            megabytes = pages * os.sysconf("SC_PAGE_SIZE") / 1e6
            work = f"resident memory after {marks.pop(0):,} slots"
            rows.append({"work": work, "ours": megabytes, "unit": "MB"})

    realistic(slots).run_slots(note)
    return rows


if __name__ == "__main__":
    quick = "--quick" in sys.argv
    slots = 500 if quick else 3000
    print(json.dumps(pace_rows(slots) + view_rows(slots) + memory_rows(1000 if quick else 100_000)))
