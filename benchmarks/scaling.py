# SPDX-License-Identifier: GPL-3.0-or-later
"""How the time and the memory of an allocation grow with users times subcarriers."""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from gnuradio import underlay as ul
from report import Row
from workload import Workload, milliseconds

SIZES = ((4, 52), (16, 256), (32, 1024), (64, 1650), (128, 3300))
MOST_MEGABYTES = 500


def peak_megabytes() -> float:
    """Of this whole process so far, Python included. The sizes rise, so it is the latest one's."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def measure(workload: Workload, method: str) -> Row:
    users, subcarriers = workload.gains.shape
    allocation = ul.allocate(workload.problem(), method)
    time = milliseconds(lambda: ul.allocate(workload.problem(), method), total=0.3)
    note = f"{1e6 * time / workload.gains.size:.0f} ns an entry, peak {peak_megabytes():.0f} MB"
    if allocation.upper_bound:
        note += f", gap {1 - allocation.rate / allocation.upper_bound:.2%}"
    return {"work": f"{method}, {users} x {subcarriers}", "ours": time, "unit": "ms", "note": note}


def rows(quick: bool) -> Iterator[Row]:
    for size in SIZES[::4] if quick else SIZES:
        workload = Workload(*size, seed=0)
        for method in ("bernstein-l1", "bernstein-l2", "exact"):
            yield measure(workload, method)
    row = {"work": "peak memory of all these", "ours": peak_megabytes(), "unit": "MB"}
    yield {**row, "peer": "the limit", "theirs": MOST_MEGABYTES, "target": 1}


if __name__ == "__main__":
    print(json.dumps(list(rows("--quick" in sys.argv))))
