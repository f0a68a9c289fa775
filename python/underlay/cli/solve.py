# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay solve`."""

import json
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..files.errors import located
from ..files.output import atomic_output
from ..files.problems import load_problem
from ..methods.allocate import METHODS, SOLVERS, allocate
from ..methods.outage import outage_probability
from ..model.allocation import Allocation
from ..model.problem import PrimaryUser, Problem
from .options import PictureFile

_LISTED_SUBCARRIERS = 64


@click.command()
@click.argument("file", metavar="PROBLEM", type=click.Path(path_type=Path))
@click.option("--method", type=click.Choice(METHODS), help="[default: the file's, or auto]")
@click.option("--solver", type=click.Choice(SOLVERS), help="[default: the file's, or auto]")
@click.option("--plot", type=PictureFile(), help="Draw the allocation into this file.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    file: Path, method: str | None, solver: str | None, plot: Path | None, as_json: bool
) -> None:
    """Allocate subcarriers and power for the problem in a YAML or JSON file."""
    stated = load_problem(file)
    problem = stated.problem
    with atomic_output(plot) if plot else nullcontext() as picture:
        with located(file):
            allocation = allocate(problem, method or stated.method, solver or stated.solver)
        report = _report(problem, allocation)
        if picture:
            from .solve_plot import draw

            draw(problem, allocation).savefig(picture)
    if not allocation.guaranteed:
        warnings.warn(
            f"{allocation.method} is not guaranteed to keep the outage target with what is known "
            "of these channels; the method auto is",
            stacklevel=1,
        )
    click.echo(json.dumps(report, allow_nan=False) if as_json else _text(report))


def _report(problem: Problem, allocation: Allocation) -> dict[str, Any]:
    power = allocation.power_matrix(problem.shape[0])
    rates = np.log1p(problem.gains * power).sum(axis=1) / np.log(2)
    return {
        "version": 1,
        "method": allocation.method,
        "status": allocation.status,
        "guaranteed": bool(allocation.guaranteed),
        "rate": allocation.rate,
        "upper_bound": allocation.upper_bound,
        "user": allocation.user.tolist(),
        "power": allocation.power.tolist(),
        "users": [
            {"subcarriers": int(np.count_nonzero(row)), "power": row.sum(), "rate": rate}
            for row, rate in zip(power, rates, strict=True)
        ],
        "primaries": [
            {
                "max_interference": primary.max_interference,
                "mean_interference": np.sum(primary.channel.mean_gain(problem.shape) * power),
                "outage_target": primary.outage,
                "outage": _outage(problem, primary, allocation),
            }
            for primary in problem.primaries
        ],
    }


def _outage(problem: Problem, primary: PrimaryUser, allocation: Allocation) -> float | None:
    if not primary.channel.has_known_law:
        return None
    return float(outage_probability(problem.with_primaries([primary]), allocation)[0])


def _text(report: dict[str, Any]) -> str:
    bound = "" if report["upper_bound"] is None else f", upper bound {report['upper_bound']:.6g}"
    lines = [
        f"method  {report['method']}{' (guaranteed)' * report['guaranteed']}",
        f"rate    {report['rate']:.6g} bits per symbol, weighted ({report['status']}{bound})",
        "",
        "user  subcarriers       power        rate",
    ]
    for index, user in enumerate(report["users"]):
        lines.append(f"{index:4}{user['subcarriers']:13}{user['power']:12.4g}{user['rate']:12.4g}")
    lines += ["", "primary       limit  mean interference      target      outage"]
    for index, primary in enumerate(report["primaries"]):
        outage = "unknown" if primary["outage"] is None else f"{primary['outage']:.4g}"
        lines.append(
            f"{index:7}{primary['max_interference']:12.4g}{primary['mean_interference']:19.4g}"
            f"{primary['outage_target']:12.4g}{outage:>12}"
        )
    lines += ["", "subcarrier  user       power"]
    grants = list(zip(report["user"], report["power"], strict=True))
    for index, (user, power) in enumerate(grants[:_LISTED_SUBCARRIERS]):
        lines.append(f"{index:10}{'-' if user < 0 else user:>6}{power:12.4g}")
    if len(grants) > _LISTED_SUBCARRIERS:
        lines.append(f"... and {len(grants) - _LISTED_SUBCARRIERS} more; --json prints them all")
    return "\n".join(lines)
