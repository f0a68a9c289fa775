# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the benchmark suites and prints one table. Start it with benchmarks/run.

A suite is a script in this folder. It takes --quick, and its last line of output is a JSON list
of rows: {"work", "ours", "unit"}, and optionally "peer", "theirs", "target" and "note". Both
figures are costs, and the ratio theirs / ours must reach the target. With "is_rate" they are rates,
and the ratio is ours / theirs. A row with "failed" falls short whatever its ratio.
"""

import argparse
import json
import os
import platform
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

SUITES = ("allocation", "scaling", "modem", "loop", "radios", "lte", "large", "rate")
Row = dict[str, Any]


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores"


def stolen_seconds() -> float:
    """The time for which a virtual machine's host has kept each core waiting, on average."""
    ticks = int(Path("/proc/stat").read_text().split()[8])
    return ticks / os.sysconf("SC_CLK_TCK") / (os.cpu_count() or 1)


def measure(suite: str, quick: bool) -> list[Row]:
    print(f"Measuring {suite}", file=sys.stderr)
    command = [sys.executable, str(Path(__file__).with_name(f"{suite}.py"))] + ["--quick"] * quick
    result = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if result.returncode:
        sys.exit(f"The {suite} suite failed")
    return json.loads(result.stdout.splitlines()[-1])


def ratio(row: Row) -> float | None:
    if row.get("theirs") is None:
        return None
    return row["ours"] / row["theirs"] if row.get("is_rate") else row["theirs"] / row["ours"]


def falls_short(row: Row) -> bool:
    return bool(row.get("failed")) or (ratio(row) or 0) < (row.get("target") or 0)


def figure(value: float | None, unit: str) -> str:
    if value is None:
        return ""
    return (f"{value:,.0f}" if value >= 100 else f"{value:.3g}") + unit


def table(rows: list[Row]) -> str:
    lines = [["work", "ours", "peer", "theirs", "ratio", "target", "note"]]
    for row in rows:
        unit = f" {row['unit']}"
        target = figure(row.get("target"), "x") + " MISSED" * falls_short(row)
        ours, theirs = figure(row["ours"], unit), figure(row.get("theirs"), unit)
        peer, note = row.get("peer") or "", row.get("note") or ""
        lines.append([row["work"], ours, peer, theirs, figure(ratio(row), "x"), target, note])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="benchmarks/run",
        description="Measure the module beside its peers. Exits with 1 if a target is missed.",
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}")
    parser.add_argument("--quick", action="store_true", help="fewer sizes and repeats")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the rows here")
    options = parser.parse_args()
    for suite in set(options.suites) - set(SUITES):
        parser.error(f"no suite is called {suite}; choose from {', '.join(SUITES)}")

    rows = [row for suite in options.suites or SUITES for row in measure(suite, options.quick)]
    print(f"{hardware()}\n\n{table(rows)}")
    if options.json:
        options.json.write_text(json.dumps({"hardware": hardware(), "rows": rows}, indent=1))
    sys.exit(any(map(falls_short, rows)))


if __name__ == "__main__":
    main()
