# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole simulated loop: its pace, the time from report to grant, and its memory."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.simulation.loop import Loop
from gnuradio.underlay.view.window import show
from report import Row, stolen_seconds

LTE_FRAME = {
    "fft_size": 512,
    "subcarriers": 300,
    "cyclic_prefix": 36,
    "payload_symbols": 28,
    "sample_rate": 7.68e6,
}
# Changes to the built-in scenario with four users, and how many times real time each must run.
FRAMES: dict[str, tuple[dict[str, Any], float]] = {
    "the default frame": ({}, 2.5),
    "slots of 1 ms": ({"frame": {"payload_symbols": 17}}, 1.2),
    "300 subcarriers at 7.68 MS/s, EVA": ({"frame": LTE_FRAME, "channel": {"profile": "eva"}}, 1),
}
# Each percentile of the time from report to grant, and the share of a slot that it may take.
LATENCIES = (("median", 50, 0.25), ("99th percentile", 99, 0.5))


def four_users(slots: int, **changes: Any) -> Loop:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.json")
        path.write_text(json.dumps({"users": 4, "slots": slots, **changes}))
        return Loop(load_scenario(path))


def latency_rows(loop: Loop, condition: str) -> list[Row]:
    milliseconds = 1e3 * loop.base_station.allocator.latencies()
    return [
        {
            "work": f"report to grant, {name}, {condition}",
            "ours": float(np.percentile(milliseconds, percent)),
            "peer": f"{share} of a slot",
            "theirs": share * 1e3 * loop.scenario.frame.slot_duration,
            "unit": "ms",
            "target": 1,
        }
        for name, percent, share in LATENCIES
    ]


def pace_rows(slots: int) -> list[Row]:
    paces, latencies = [], []
    for name, (changes, target) in FRAMES.items():
        loop = four_users(slots, **changes)
        clocks = (time.perf_counter, time.process_time, stolen_seconds)
        before = [clock() for clock in clocks]
        loop.run_slots()
        seconds, used, stolen = np.subtract([clock() for clock in clocks], before)
        paces.append(
            {
                "work": f"whole loop, {name}",
                "ours": seconds,
                "peer": "real time",
                "theirs": slots * loop.scenario.frame.slot_duration,
                "unit": "s",
                "target": target,
                "note": f"{1e3 * used / slots:.2f} ms of CPU a slot, {stolen / seconds:.0%} stolen",
            }
        )
        if not changes:
            latencies = latency_rows(loop, "no view")
    return paces + latencies


def view_rows(slots: int) -> list[Row]:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    loop = four_users(slots)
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

    four_users(slots).run_slots(note)
    return rows


if __name__ == "__main__":
    quick = "--quick" in sys.argv
    slots = 1000 if quick else 5000
    print(json.dumps(pace_rows(slots) + view_rows(slots) + memory_rows(1000 if quick else 100_000)))
