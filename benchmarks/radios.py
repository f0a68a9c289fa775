# SPDX-License-Identifier: GPL-3.0-or-later
"""examples/scenarios/unsynchronised.yaml as four processes, on fake radios that wait for no one.

With --long it lasts for over ten minutes, in which the clocks drift thousands of samples apart.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from report import Row, stolen_seconds

SCENARIO = Path(__file__).parents[1] / "examples" / "scenarios" / "unsynchronised.yaml"
STATIONS = (["primary"], ["user", "--index", "0"], ["user", "--index", "1"], ["base-station"])
LEAST_SENT, LEAST_DELIVERED, LEAST_OUTAGE = 0.85, 0.98, 0.005


def run(slots: int) -> list[dict[str, Any]]:
    """Each station's summary. A dry run takes itself off the network."""
    command = [sys.executable, "-m", "gnuradio.underlay.cli", "radio"]
    options = [str(SCENARIO), "--dry-run", "--real-time", "--slots", str(slots), "--json"]
    with tempfile.TemporaryDirectory() as air:
        environment = os.environ | {"GR_UNDERLAY_AIR": air}
        processes = [
            subprocess.Popen(
                [*command, *station, *options], stdout=subprocess.PIPE, env=environment
            )
            for station in STATIONS
        ]
        return [json.loads(process.communicate()[0]) for process in processes]


def share_row(work: str, share: float, least: float) -> Row:
    row: Row = {"work": work, "ours": 100 * share, "unit": "%", "is_rate": True}
    return row | {"peer": "required", "theirs": 100 * least, "target": 1}


def rows(slots: int) -> list[Row]:
    began, stolen = time.monotonic(), stolen_seconds()
    primary, *users, base = run(slots)
    seconds, times = time.monotonic() - began, os.times()
    found = []
    for index, (user, received) in enumerate(zip(users, base["users"], strict=True)):
        sent = user["transmitter"]
        on_air = user["usrp"]["bursts"] / user["slots"]
        delivered = received["packets_delivered"] / max(sent["packets_sent"], 1)
        found += [
            share_row(f"user {index}: slots sent", on_air, LEAST_SENT)
            | {"note": f"suggests a lead of {user['suggested_lead']}"},
            share_row(f"user {index}: packets delivered", delivered, LEAST_DELIVERED),
        ]
    meter = primary["meter"]
    load = (times.children_user + times.children_system) / seconds
    outage: Row = {
        "work": "outage at the primary user",
        "ours": 100 * meter["outage_measured"],
        "unit": "%",
        "failed": not LEAST_OUTAGE <= meter["outage_measured"] <= meter["outage_target"],
        "note": f"{load:.2f} cores busy, {(stolen_seconds() - stolen) / seconds:.0%} stolen",
    }
    return [*found, outage]


if __name__ == "__main__":
    print(
        json.dumps(
            rows(82_000 if "--long" in sys.argv else 1500 if "--quick" in sys.argv else 3000)
        )
    )
