# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay simulate`."""

import json
from pathlib import Path

import click
from tqdm import tqdm

from ..methods.allocate import METHODS
from ..scenario.reader import LARGEST_SEED, MOST_SLOTS
from ..scenario.trace import TraceOptions
from ..simulation.loop import Loop
from ..simulation.run import choose_scenario, run_loop
from ..simulation.summary import describe
from ..view.window import show
from .options import PictureFile, state_reading, trace_options

_PATH = click.Path(path_type=Path)


@click.command()
@click.argument("scenario", required=False, type=_PATH)
@click.option("--slots", type=click.IntRange(1, MOST_SLOTS), help="How many slots to run.")
@click.option("--seed", type=click.IntRange(0, LARGEST_SEED), help="One seed gives one result.")
@click.option("--method", type=click.Choice(METHODS), help="How to allocate; auto by default.")
@click.option(
    "--tracking/--no-tracking",
    default=None,
    help="Adapt a margin in hindsight; on by default, except for naive.",
)
@click.option("--trace", type=_PATH, help="Take the channels to the PU from a measured trace.")
@trace_options
@click.option("--record", type=_PATH, metavar="DIR", help="Write SigMF recordings and the grants.")
@click.option("--plot", type=PictureFile(), help="Draw the run (.png, .svg or .pdf).")
@click.option("--gui", is_flag=True, help="Watch and steer the run in a window.")
@click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
def command(
    scenario: Path | None,
    slots: int | None,
    seed: int | None,
    method: str | None,
    tracking: bool | None,
    trace: Path | None,
    axes: str | None,
    values: str | None,
    record: Path | None,
    plot: Path | None,
    gui: bool,
    as_json: bool,
) -> None:
    """Run the closed loop of SCENARIO (YAML or JSON), or a built-in one, sample by sample."""
    readings: list[str] = []
    options = TraceOptions(axes, values, readings.append)
    chosen = choose_scenario(scenario, slots, seed, method, tracking, trace, options)
    # In a window the run goes on until it is closed, unless something needs an end.
    loop = Loop(chosen, endless=gui and not (slots or record or plot))
    for reading in readings:
        state_reading(reading)
    summary = run_loop(loop, show if gui else _run_with_bar, record, plot)
    click.echo(json.dumps(summary) if as_json else describe(summary))


def _run_with_bar(loop: Loop) -> None:
    with tqdm(total=loop.scenario.slots, unit="slot", leave=False, disable=None) as bar:
        loop.run_slots(lambda done: bar.update(done - bar.n))
