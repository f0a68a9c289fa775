# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a scenario to its end."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..files.output import atomic_output
from ..model import arguments
from ..scenario.model import Scenario
from ..scenario.reader import load_scenario
from ..scenario.trace import TraceOptions
from ..scheduler.settings import Method
from .history import History
from .loop import Loop
from .summary import summarise


def simulate(
    scenario: str | Path | None = None,
    *,
    slots: int | None = None,
    seed: int | None = None,
    method: Method | None = None,
    tracking: bool | None = None,
    trace: str | Path | None = None,
    record: str | Path | None = None,
    plot: str | Path | None = None,
    axes: str | Sequence[str] | None = None,
    values: str | None = None,
) -> dict[str, Any]:
    """What `gr_underlay simulate --json` does and prints.

    Arguments that are None are as the scenario has them. docs/scenarios.md lists the result's keys.

    Args:
        scenario: the name of a scenario file; None is the built-in one.
        slots: how many slots to run.
        seed: of the fading, the noise, the packets and the faults.
        method: a name in METHODS, or a function from a Problem to an Allocation.
        tracking: whether to adapt a margin in hindsight.
        trace: a measured trace of the channels to the primary user.
        record: a folder for SigMF recordings, the grants and the summary.
        plot: a .png, .svg or .pdf file for a picture of the run.
        axes: the order of the trace's axes, such as "subcarrier,user,time".
        values: what the trace's real values are: "gain", "amplitude" or "db".
    """
    options = TraceOptions(axes, values)
    chosen = choose_scenario(scenario, slots, seed, method, tracking, trace, options)
    return run_loop(Loop(chosen), Loop.run_slots, record, plot)


def choose_scenario(
    path: str | Path | None,
    slots: int | None,
    seed: int | None,
    method: Method | None,
    tracking: bool | None,
    trace: str | Path | None,
    trace_options: TraceOptions | None = None,
) -> Scenario:
    """A scenario with the overrides that are not None."""
    scenario = load_scenario(path, trace, trace_options)
    if slots is not None:
        scenario = replace(scenario, slots=arguments.count("slots", slots))
    if seed is not None:
        scenario = replace(scenario, seed=arguments.count("seed", seed, 0))
    options = {"method": method, "tracking": tracking}
    return scenario.with_allocator(**{k: v for k, v in options.items() if v is not None})


def run_loop(
    loop: Loop,
    drive: Callable[[Loop], None],
    record: str | Path | None,
    plot: str | Path | None,
) -> dict[str, Any]:
    """The summary of a loop that `drive` starts and stops. Outputs appear whole, or not at all."""
    with ExitStack() as outputs:
        history = History(loop) if record or plot else None
        if record:
            from .recorder import Recorder

            recorder = Recorder(loop, outputs.enter_context(atomic_output(record, directory=True)))
        if plot:
            from .plot import plot_run

            picture = outputs.enter_context(atomic_output(plot))
        started = time.perf_counter()
        drive(loop)
        summary = summarise(loop, time.perf_counter() - started)
        if history and record:
            recorder.finish(history, summary)
        if history and plot:
            plot_run(loop.scenario, history.arrays(), picture)
    return summary
