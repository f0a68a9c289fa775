# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay reproduce`: the paper's figures and tables, and rate against outage."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from pathlib import Path

import click

from .._build import VERSION
from ..files.errors import located, suggest
from ..files.output import atomic_output
from ..files.traces import read_trace
from ..studies.paper import PAPER_STUDIES
from ..studies.rate_outage import RATE_OUTAGE, measured_tasks
from ..studies.study import Sample, run_realisation, summarise
from ..studies.sweep import discard_journal, sweep
from .options import state_reading, trace_options

_TRADE_OFF = "rate-outage"
_STUDIES = {**PAPER_STUDIES, _TRADE_OFF: RATE_OUTAGE}
_JOURNAL = ".progress.jsonl"


@click.command(epilog=f"Names: {', '.join(_STUDIES)}.")
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--out", type=click.Path(path_type=Path), default="results", show_default=True)
@click.option(
    "--trace",
    type=click.Path(path_type=Path),
    help=f"Measured channels, as for `replay`, to add to {_TRADE_OFF}.",
)
@click.option("--users", type=click.IntRange(min=1), help="How many users share a table's row.")
@trace_options
@click.option(
    "--realisations",
    type=click.IntRange(2, 100_000),
    help="Channel draws for each point. [default: the paper's]",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--jobs", type=click.IntRange(min=1), help="Local processes. [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
def command(
    names: tuple[str, ...],
    out: Path,
    trace: Path | None,
    users: int | None,
    axes: str | None,
    values: str | None,
    realisations: int | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Write each study, or all of them, as NAME.png and NAME.csv with 95% confidence intervals.

    After an interruption, the same command goes on where it stopped.
    """
    tasks: dict[str, dict[str, Callable[[], list[Sample]]]] = {}
    for name in names or _STUDIES:
        if name not in _STUDIES:
            raise ValueError(f"unknown study '{name}'; {suggest(name, _STUDIES)}")
        study = _STUDIES[name]
        tasks[name] = {
            f"{name} {index}": functools.partial(run_realisation, study, seed, index)
            for index in range(realisations or study.realisations)
        }
    if trace is not None:
        if _TRADE_OFF not in tasks:
            raise ValueError(f"--trace is used only by the study {_TRADE_OFF}")
        measured = read_trace(trace, users=users, axes=axes, values=values)
        with located(trace):
            tasks[_TRADE_OFF].update(measured_tasks(measured, seed))
        state_reading(measured.reading)
    elif axes or values:
        raise ValueError("--axes and --values describe a trace; name one with --trace")

    out.mkdir(parents=True, exist_ok=True)
    prefix = f"{VERSION} {seed} "
    keyed = {prefix + key: task for own in tasks.values() for key, task in own.items()}
    results = sweep(keyed, out / _JOURNAL, jobs=jobs, scheduler=scheduler)

    from ..studies.report import write_csv, write_picture  # workers need no Matplotlib

    with atomic_output(out, directory=True) as draft:
        for name, own in tasks.items():
            points = summarise(itertools.chain.from_iterable(results[prefix + key] for key in own))
            write_csv(draft / f"{name}.csv", _STUDIES[name], points)
            write_picture(draft / f"{name}.png", _STUDIES[name], points)
    discard_journal(out / _JOURNAL, keyed)
    for name in tasks:
        click.echo(f"{out / name}.png, .csv: {_STUDIES[name].title}")
