# SPDX-License-Identifier: GPL-3.0-or-later
"""The goodput of the whole link, as a share of Shannon's rate with all channels known in advance.

Each row is the built-in scenario with one change, over 3,000 slots, and gives the worst of several
seeds. It also fails if any seed exceeds the outage target, loses over 0.1% of its packets, or
delivers a corrupt one.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from gnuradio import underlay as ul

SLOTS = 3000
MOST_LOST = 1e-3
Row = dict[str, Any]


def eva(doppler: float) -> Row:
    return {"channel": {"profile": "eva", "doppler": doppler}}


def uplinks(gain: str) -> Row:
    return {"users": [{"count": 3, "uplink_gain": gain}]}


CHANGES: dict[str, tuple[Row, float | None]] = {
    "none": ({}, 0.55),
    "EVA, 12 Hz": (eva(12), 0.47),
    "EVA, 25 Hz": (eva(25), 0.33),
    "EVA, 50 Hz": (eva(50), 0.12),
    "uplinks at -110 dB": (uplinks("-110 dB"), 0.27),
    "uplinks at -120 dB": (uplinks("-120 dB"), 0.08),
    "4 users, slots of 1 ms": ({"users": 4, "frame": {"payload_symbols": 17}}, None),
    "16 users": ({"users": 16}, None),
}


def simulate(scenario: Row, **options: Any) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.json")
        path.write_text(json.dumps(scenario))
        return ul.simulate(path, slots=SLOTS, **options)


def total(summary: Row, key: str) -> float:
    return float(sum(user[key] for user in summary["users"]))


def share_row(change: str, scenario: Row, target: float | None, seeds: range) -> Row:
    runs = [simulate(scenario, seed=seed) for seed in seeds]
    outage = max(run["primaries"][0]["outage_measured"] for run in runs)
    lost = max(total(run, "packets_lost") / max(total(run, "packets_sent"), 1) for run in runs)
    corrupt = sum(total(run, "packets_corrupt") for run in runs)
    median, tail = (
        1e3 * max(run[key] or 0 for run in runs)
        for key in ("delay_median_seconds", "delay_p99_seconds")
    )
    return {
        "work": f"goodput, change: {change}",
        "ours": min(total(run, "goodput_bps") for run in runs) / 1e3,
        "peer": "the limit",
        "theirs": runs[0]["limit_bps"] / 1e3,
        "unit": "kbps",
        "is_rate": True,
        "target": target,
        "failed": outage > runs[0]["primaries"][0]["outage_target"]
        or lost > MOST_LOST
        or corrupt > 0,
        "note": f"outage {outage:.3f}, lost {lost:.2%}, corrupt {corrupt:.0f}, "
        f"delay {median:.0f} / {tail:.0f} ms",
    }


def paper_row(change: str) -> Row:
    """Beside the paper's one method that is safe on these channels, under its own guarantee."""
    scenario = CHANGES[change][0]
    paper = simulate(scenario, method="bernstein-l1", tracking=False)
    return {
        "work": f"goodput, change: {change}",
        "ours": total(simulate(scenario), "goodput_bps") / 1e3,
        "peer": "bernstein-l1, no tracking",
        "theirs": total(paper, "goodput_bps") / 1e3,
        "unit": "kbps",
        "is_rate": True,
    }


if __name__ == "__main__":
    seeds = range(1, 2 if "--quick" in sys.argv else 4)
    rows = [share_row(change, *entry, seeds) for change, entry in CHANGES.items()]
    rows += map(paper_row, ("none", "EVA, 50 Hz", "uplinks at -120 dB"))
    print(json.dumps(rows))
