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

from ..files.output import atomic_output
from ..files.traces import load_trace
from ..methods.allocate import METHODS
from ..model import arguments
from ..studies.fading import uplink_gains
from ..tracking.replay import Replay, ReplaySettings, as_gains, replay
from .options import PictureFile, Quantity

_FORMAT_VERSION = 1
_FILE = click.Path(path_type=Path)
_POWER = Quantity("power")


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
    required=True,
    help="Snapshots from an estimate to the grant that uses it.",
)
@click.option("--outage", type=Quantity("ratio"), required=True, help="The target, such as 5%.")
@click.option("--max-interference", type=_POWER, required=True, help="The primary user's limit.")
@click.option("--max-power", type=_POWER, required=True, help="Each user's budget.")
@click.option("--max-subcarrier-power", type=_POWER, help="A cap on each subcarrier.")
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option(
    "--tracking/--no-tracking",
    default=True,
    help="Adapt a margin that holds the target, or trust the method alone. [default: adapt]",
)
@click.option("--users", type=click.IntRange(min=1), help="How many users share a table's row.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--save", type=_FILE, help="Write the grants, `user` and `power`, to this .npz file.")
@click.option("--plot", type=PictureFile(), help="Draw the run to this file.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def command(
    trace: Path,
    uplink: Path | None,
    users: int | None,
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
    settings = ReplaySettings(**options)
    arguments.probability("--outage", settings.outage)
    arguments.positive_number("--max-interference", settings.max_interference)
    arguments.nonnegative_number("--max-power", settings.max_power)
    arguments.nonnegative_number("--max-subcarrier-power", settings.max_subcarrier_power or 0.0)
    snapshots = load_trace(trace, users=users)
    gains = as_gains(snapshots)
    if settings.lag >= len(gains):
        raise ValueError(f"{trace}: {len(gains)} snapshots are too few for --lag {settings.lag}")
    if uplink is None:
        links = uplink_gains(np.random.default_rng(seed), gains.shape)
    else:
        links = as_gains(load_trace(uplink, users=gains.shape[1]))
        if links.shape != gains.shape:
            raise ValueError(f"{uplink}: shape {links.shape} must be the trace's, {gains.shape}")

    with contextlib.ExitStack() as outputs:
        grants_draft = outputs.enter_context(atomic_output(save)) if save else None
        plot_draft = outputs.enter_context(atomic_output(plot)) if plot else None
        with tqdm(total=2 * len(gains), desc="replay", unit="", leave=False, disable=None) as bar:
            result = replay(snapshots, links, settings, bar.update)
            clairvoyant = dataclasses.replace(settings, lag=0, method="naive")
            foresight = replay(gains, links, clairvoyant, bar.update)
        if grants_draft:
            with grants_draft.open("wb") as file:
                np.savez(file, version=_FORMAT_VERSION, user=result.user, power=result.power)
        if plot_draft:
            from ..studies.replay_plot import plot_replay  # Matplotlib is slow to import

            plot_replay(plot_draft, result, foresight, settings)
    if not settings.tracking and settings.lag > 0:
        warnings.warn("without tracking, no method guarantees the target on a trace", stacklevel=1)
    elif not result.guaranteed.all():
        warnings.warn(
            f"{settings.method} is not guaranteed; only the tracker's bound holds", stacklevel=1
        )
    summary = _summarise(result, foresight, settings)
    click.echo(json.dumps(summary) if as_json else _describe(summary))


def _summarise(result: Replay, foresight: Replay, settings: ReplaySettings) -> dict[str, Any]:
    is_outage = result.interference > settings.max_interference
    rate, best = float(result.rate.mean()), float(foresight.rate.mean())
    return {
        "version": _FORMAT_VERSION,
        "snapshots": len(is_outage),
        "method": settings.method,
        "tracking": settings.tracking,
        "lag": settings.lag,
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
    return (
        "{snapshots} snapshots at lag {lag}, method {method}, silent in {silent_snapshots}\n"
        "outage  {outage_measured:.4f} for a target of {outage_target:g}; "
        "at most {most_outages_in_100} in any 100 snapshots\n"
        "rate    {rate_bits:.4g} bits per snapshot"
    ).format(**summary) + ("" if share is None else f", {share:.3f} of perfect foresight")
