# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay replay`: try a method on a measured trace."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import warnings
from pathlib import Path
from typing import Any

import click
import numpy as np
from tqdm import tqdm

from ..files.output import atomic_output, refuse_overwriting
from ..files.traces import Trace, load_trace, read_trace
from ..methods.allocate import METHODS
from ..model import arguments
from ..model.arguments import RealArray
from ..studies.fading import uplink_gains
from ..tracking.replay import Replay, ReplaySettings, as_gains, replay, without_gaps
from .options import PictureFile, Quantity, state_reading, trace_options

_FORMAT_VERSION = 1
_FILE = click.Path(path_type=Path)
_POWER = Quantity("power")
# The default lag. A short trace gets 1, since nobody transmits in the first 2 * lag + 1 snapshots.
_LAG, _SHORT_TRACE = 3, 20
_OUTAGE = 0.05
# The default limit is this share of what a user's default budget causes at the mean gain.
_LIMIT_SHARE = 1 / 8


@click.command()
@click.argument("trace", type=_FILE)
@click.option(
    "--uplink",
    type=_FILE,
    help="Gains over noise to the base station, shaped like TRACE. "
    "[default: 4-tap Rayleigh of mean 10, drawn from --seed]",
)
@click.option(
    "--lag",
    type=click.IntRange(min=0),
    help=f"Snapshots from an estimate to the grant that uses it. [default: {_LAG}]",
)
@click.option("--outage", type=Quantity("ratio"), help="The target. [default: 5%]")
@click.option(
    "--max-interference",
    type=_POWER,
    help="The primary user's limit. [default: the mean gain times the subcarriers, over 8]",
)
@click.option(
    "--max-power", type=_POWER, help="Each user's budget. [default: 1 for each subcarrier]"
)
@click.option("--max-subcarrier-power", type=_POWER, help="A cap on each subcarrier.")
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option(
    "--tracking/--no-tracking",
    default=True,
    help="Adapt a margin that holds the target, or trust the method alone. [default: adapt]",
)
@click.option("--users", type=click.IntRange(min=1), help="How many users share a table's row.")
@trace_options
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--save", type=_FILE, help="Write the grants, `user` and `power`, to this .npz file.")
@click.option("--plot", type=PictureFile(), help="Draw the run to this file.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def command(
    trace: Path,
    uplink: Path | None,
    users: int | None,
    axes: str | None,
    values: str | None,
    seed: int,
    save: Path | None,
    plot: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Try a method on TRACE, the (snapshots, users, subcarriers) channels to a primary user.

    Complex values are coefficients and real ones gains. The grant for snapshot t uses the uplink
    gains at t and the trace up to t - LAG only.
    """
    refuse_overwriting(save, (trace, uplink))
    taken = read_trace(trace, users=users, axes=axes, values=values)
    defaults = {name: value for name, value in _defaults(taken).items() if options[name] is None}
    settings = ReplaySettings(**(options | defaults))
    arguments.probability("--outage", settings.outage)
    arguments.positive_number("--max-interference", settings.max_interference)
    arguments.nonnegative_number("--max-power", settings.max_power)
    arguments.nonnegative_number("--max-subcarrier-power", settings.max_subcarrier_power or 0.0)
    snapshots = len(taken.values)
    if settings.lag >= snapshots:
        raise ValueError(f"{trace}: {snapshots} snapshots are too few for --lag {settings.lag}")
    if uplink is None:
        links = uplink_gains(np.random.default_rng(seed), taken.values.shape)
    else:
        links = _read_uplink(uplink, taken)

    with contextlib.ExitStack() as outputs:
        grants_draft = outputs.enter_context(atomic_output(save)) if save else None
        plot_draft = outputs.enter_context(atomic_output(plot)) if plot else None
        state_reading(taken.reading)
        # Where the limit follows the trace's level, no rounding may depend on that level.
        level = taken.mean_gain if "max_interference" in defaults else 1.0
        result, foresight = _run(taken, links, settings, level)
        if grants_draft:
            _save_grants(grants_draft, result, taken)
        if plot_draft:
            from ..studies.replay_plot import plot_replay  # Matplotlib is slow to import

            plot_replay(plot_draft, result, foresight, settings)
    if not settings.tracking and settings.lag > 0:
        warnings.warn("without tracking, no method guarantees the target on a trace", stacklevel=1)
    elif not result.guaranteed.all():
        warnings.warn(
            f"{settings.method} is not guaranteed; only the tracker's bound holds", stacklevel=1
        )
    summary = _summarise(result, foresight, settings) | {
        "users": taken.values.shape[1],
        "subcarriers": len(taken.columns),
        "mean_gain": taken.mean_gain,
        "defaults": defaults,
    }
    click.echo(json.dumps(summary) if as_json else _describe(summary))


def _defaults(trace: Trace) -> dict[str, Any]:
    snapshots, _, subcarriers = trace.values.shape
    return {
        "lag": _LAG if snapshots >= _SHORT_TRACE else 1,
        "outage": _OUTAGE,
        "max_interference": _LIMIT_SHARE * subcarriers * trace.mean_gain,
        "max_power": float(subcarriers),
    }


def _read_uplink(path: Path, trace: Trace) -> RealArray:
    """It has the subcarriers and snapshots of the trace's file, or those of the trace as taken."""
    snapshots, users, _ = trace.values.shape
    links = as_gains(load_trace(path, users=users))
    if len(links) not in (snapshots, len(trace.rows)) or links.shape[2] not in (
        trace.width,
        len(trace.columns),
    ):
        shape = len(trace.rows), users, trace.width
        raise ValueError(f"{path}: shape {links.shape} must be the trace's, {shape}")
    if len(links) < snapshots:  # the next row stands in for one that the log lacks
        links = links[np.searchsorted(trace.rows, np.arange(snapshots))]
    return links.take(trace.columns, axis=2) if links.shape[2] == trace.width else links


def _run(trace: Trace, links: RealArray, settings: ReplaySettings, level: float) -> list[Replay]:
    """The replay and that with perfect foresight, worked out on gains in units of `level`."""
    values = trace.values
    if level != 1:
        values = values.astype(complex) / level**0.5 if np.iscomplexobj(values) else values / level
    settings = dataclasses.replace(settings, max_interference=settings.max_interference / level)
    clairvoyant = dataclasses.replace(settings, lag=0, method="naive")
    gains = without_gaps(as_gains(values))
    ever_measured = np.broadcast_to(trace.measured.any(axis=0), gains.shape)
    with tqdm(total=2 * len(gains), desc="replay", unit="", leave=False, disable=None) as bar:
        runs = (
            replay(values, links, settings, bar.update, trace.measured),
            replay(gains, links, clairvoyant, bar.update, ever_measured),
        )
    return [
        dataclasses.replace(run, interference=run.interference * level, limit=run.limit * level)
        for run in runs
    ]


def _save_grants(path: Path, result: Replay, trace: Trace) -> None:
    """With a column for each subcarrier of the trace's file."""
    shape = len(result.user), trace.width
    user, power = np.full(shape, -1), np.zeros(shape)
    user[:, trace.columns], power[:, trace.columns] = result.user, result.power
    with path.open("wb") as file:
        np.savez(file, version=_FORMAT_VERSION, user=user, power=power)


def _summarise(result: Replay, foresight: Replay, settings: ReplaySettings) -> dict[str, Any]:
    is_outage = result.interference > settings.max_interference
    rate, best = float(result.rate.mean()), float(foresight.rate.mean())
    return {
        "version": _FORMAT_VERSION,
        "snapshots": len(is_outage),
        "method": settings.method,
        "tracking": settings.tracking,
        "lag": settings.lag,
        "max_interference": settings.max_interference,
        "max_power": settings.max_power,
        "outage_target": settings.outage,
        "outage_measured": float(is_outage.mean()),
        "most_outages_in_100": int(np.convolve(is_outage, np.ones(100, int)).max()),
        "silent_snapshots": int((~result.power.any(axis=1)).sum()),
        "rate_bits": rate,
        "foresight_rate_bits": best,
        "share_of_foresight": rate / best if best > 0 else None,
    }


def _describe(summary: dict[str, Any]) -> str:
    share = summary["share_of_foresight"]
    defaults = " ".join(
        f"--{name.replace('_', '-')} {value:.4g}" for name, value in summary["defaults"].items()
    )
    stated = defaults and f"defaults {defaults}, at a mean gain of {summary['mean_gain']:.4g}\n"
    return (
        stated
        + (
            "{snapshots} snapshots at lag {lag}, method {method}, silent in {silent_snapshots}\n"
            "outage  {outage_measured:.4f} for a target of {outage_target:g}; "
            "at most {most_outages_in_100} in any 100 snapshots\n"
            "rate    {rate_bits:.4g} bits per snapshot"
        ).format(**summary)
        + ("" if share is None else f", {share:.3f} of perfect foresight")
    )
