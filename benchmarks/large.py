# SPDX-License-Identifier: GPL-3.0-or-later
"""How the time and memory of `gr_underlay simulate` grow with users, PUs and subcarriers."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from report import Row

SLOTS = 10
MOST_MEGABYTES = 1000
# Linear growth doubles the cost with the size, and quadratic growth makes it fourfold.
MOST_GROWTH = 2.5


class Size(NamedTuple):
    users: int = 128
    primaries: int = 4
    subcarriers: int = 1200


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(size: Size) -> Cost:
    """Of the whole command, on LTE's numerology for that many subcarriers."""
    fft_size = 2048 * size.subcarriers // 1200
    scenario = {
        "slots": SLOTS,
        "users": size.users,
        "primaries": [{}] * size.primaries,
        "channel": {"profile": "epa"},
        "frame": {
            "fft_size": fft_size,
            "subcarriers": size.subcarriers,
            "cyclic_prefix": fft_size * 9 // 128,
            "payload_symbols": 14,
            "sample_rate": 15e3 * fft_size,
        },
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.json")
        path.write_text(json.dumps(scenario))
        command = [str(Path(sys.executable).with_name("gr_underlay")), "simulate", str(path)]
        started = time.perf_counter()
        with subprocess.Popen([*command, "--json"], stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"simulate failed for {size}")
    return Cost(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6)


def growth_rows(name: str, full: Cost, quick: bool) -> Iterator[Row]:
    size, larger = Size(), full
    for _ in range(1 if quick else 2):
        count = getattr(size, name)
        size = size._replace(**{name: count // 2})
        smaller = measure(size)
        for ours, theirs, unit in zip(larger, smaller, ("s", "MB"), strict=True):
            yield {
                "work": f"{name} doubled to {count}",
                "ours": ours,
                "peer": f"{MOST_GROWTH} times the cost of {count // 2}",
                "theirs": MOST_GROWTH * theirs,
                "unit": unit,
                "target": 1,
                "note": f"{ours / theirs:.2f} times {theirs:.3g} {unit}",
            }
        larger = smaller


def rows(quick: bool) -> Iterator[Row]:
    measure(Size(users=1))  # FFTW plans each size of FFT once, and stores the plan
    full = measure(Size())
    work = f"{SLOTS} slots of 128 users, 4 PUs and 1,200 subcarriers"
    yield {"work": work, "ours": full.seconds, "unit": "s"}
    limit = {"peer": "the limit", "theirs": MOST_MEGABYTES, "target": 1}
    yield {"work": "their peak memory", "ours": full.megabytes, "unit": "MB", **limit}
    for name in Size._fields:
        yield from growth_rows(name, full, quick)


if __name__ == "__main__":
    print(json.dumps(list(rows("--quick" in sys.argv))))
