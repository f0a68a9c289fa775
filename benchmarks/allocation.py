# SPDX-License-Identifier: GPL-3.0-or-later
"""Allocation beside general solvers and the paper's algorithms.

Times are medians over the seeds, and a note on rates gives the worst of them. Nothing is warm
started, and each timed call starts from the plain arrays. The Bernstein bounds keep one table for
each outage target and number of subcarriers, whose cost has a row of its own.
"""

import itertools
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from gnuradio import underlay as ul
from gnuradio.underlay.methods import dual
from gnuradio.underlay.methods.terms import surrogate_constraint
from report import Row
from workload import ERROR_VARIANCE, OUTAGE, Workload, milliseconds

HERE = Path(__file__).resolve().parent
L1 = "bernstein-l1"
Result = dict[str, float]


def ask_peers(names: list[str], **arrays: Any) -> dict[str, Result | None]:
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(file.name, **arrays)
        command = [HERE.parent / ".venv-peers/bin/python", HERE / "peers.py", file.name, *names]
        return json.loads(subprocess.check_output(command).splitlines()[-1])


def race(workload: Workload, peers: list[str], methods: list[str]) -> dict[str, Result | None]:
    """The time and the rate of each peer, of our methods, and of our l1 solver alone."""
    problem = workload.problem()
    constraint = surrogate_constraint(problem.primaries[0], L1, problem.shape)
    results = ask_peers(
        peers,
        gains=problem.gains,
        weights=problem.weights,
        budgets=problem.max_power,
        costs=constraint.gamma + constraint.kappa * constraint.spread,
        limit=constraint.limit,
    )
    ours = {name: lambda name=name: ul.allocate(workload.problem(), name) for name in methods}
    ours["solver"] = lambda: dual.solve(problem, [constraint])
    for name, work in ours.items():
        results[name] = {"bits": work().rate, "ms": milliseconds(work)}
    return results


def compare(work: str, races: list[Any], ours: str, peer: str, target: float | None = None) -> Row:
    pairs = [(race[ours], race[peer]) for race in races if race[peer]]
    row = {"work": work, "ours": median(race[ours]["ms"] for race in races), "unit": "ms"}
    if not pairs:
        return {**row, "peer": peer, "target": target, "note": "the peer failed"}
    share = min(our["bits"] / their["bits"] for our, their in pairs)
    note = f"rate {share:.2%} of theirs"
    if len(pairs) < len(races):
        note += f"; the peer failed {len(races) - len(pairs)} of {len(races)}"
    row["ours"] = median(our["ms"] for our, _ in pairs)
    theirs = median(their["ms"] for _, their in pairs)
    return {**row, "peer": peer, "theirs": theirs, "target": target, "note": note}


def real_size(users: int, subcarriers: int, seeds: int) -> Iterator[Row]:
    size = f"{users} x {subcarriers}"
    workloads = [Workload(users, subcarriers, seed) for seed in range(seeds)]
    races = [race(each, ["ECOS", "Clarabel", "L-BFGS-B"], [L1, "exact"]) for each in workloads]
    yield compare(f"{L1}, {size}", races, L1, "ECOS", 1500)
    yield compare(f"exact, {size}", races, "exact", "ECOS", 200)
    yield compare(f"l1 without bounds, {size}", races, "solver", "L-BFGS-B", 15)
    yield compare(f"{L1}, {size}", races, L1, "Clarabel")


def small_size(users: int, subcarriers: int, seeds: int) -> Row:
    races = [race(Workload(users, subcarriers, seed), ["SCIP"], [L1]) for seed in range(seeds)]
    return compare(f"{L1}, {users} x {subcarriers}", races, L1, "SCIP")


def paper(users: int, subcarriers: int) -> Iterator[Row]:
    problem = Workload(users, subcarriers, 0).problem()
    results = {}
    for solver in ("auto", "ellipsoid", "alternating"):
        time = milliseconds(lambda solver=solver: ul.allocate(problem, L1, solver))
        results[solver] = {"ms": time, "bits": ul.allocate(problem, L1, solver).rate}
    for solver in ("ellipsoid", "alternating"):
        yield compare(f"{L1}, {users} x {subcarriers}", [results], "auto", solver)


def bounds(users: int, subcarriers: int) -> Iterator[Row]:
    estimate = Workload(users, subcarriers, 0).estimate
    theirs = ask_peers(
        ["ncx2.isf"],
        tail=1 - (1 - OUTAGE / 2) ** (1 / subcarriers),
        noncentrality=2 * np.abs(estimate) ** 2 / ERROR_VARIANCE,
    )["ncx2.isf"]
    row = {"unit": "ms", "peer": "ncx2.isf", "theirs": theirs and theirs["ms"]}

    def time(outages: Iterator[float]) -> float:
        return milliseconds(
            lambda: ul.bernstein_bounds(
                ul.EstimatedChannel(estimate, ERROR_VARIANCE), next(outages)
            )
        )

    work = f"Bernstein bounds, {users} x {subcarriers}"
    yield {**row, "work": work, "ours": time(itertools.repeat(OUTAGE)), "target": 50}
    first = time(itertools.count(OUTAGE + 1e-6, 1e-6))
    yield {**row, "work": work, "ours": first, "note": "first call: builds the target's table"}


def rows(quick: bool) -> Iterator[Row]:
    seeds = 1 if quick else 3
    for size in [(16, 256)] if quick else [(16, 256), (32, 273), (16, 1024)]:
        yield from real_size(*size, seeds)
    yield from bounds(32, 273)
    for size in [(3, 6)] if quick else [(3, 6), (4, 8), (4, 12)]:
        yield small_size(*size, seeds)
    yield from paper(4, 52)
    if not quick:
        yield from paper(16, 256)


if __name__ == "__main__":
    print(json.dumps(list(rows("--quick" in sys.argv))))
