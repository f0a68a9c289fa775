# SPDX-License-Identifier: GPL-3.0-or-later
"""Types of options that the commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from ..files.quantities import Kind, parse_quantity
from ..files.traces import VALUES, parse_axes

Command = TypeVar("Command", bound=Callable[..., Any])


class Quantity(click.ParamType):
    """A number with an optional unit, as in a file: `-90dBm`, `2.4 GHz`, `5%`."""

    def __init__(self, kind: Kind) -> None:
        self.name = kind
        self._kind: Kind = kind

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return parse_quantity(value, self._kind)
        except ValueError as error:
            self.fail(str(error), param, ctx)


class PictureFile(click.ParamType):
    """The name of a plot to write. Its suffix chooses the format, and is checked at once."""

    name = "file"
    _SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg")

    def convert(
        self, value: str | Path, param: click.Parameter | None, ctx: click.Context | None
    ) -> Path:
        if Path(value).suffix.lower() not in self._SUFFIXES:
            self.fail(f"{value} must end in one of {', '.join(self._SUFFIXES)}", param, ctx)
        return Path(value)


class _Axes(click.ParamType):
    name = "axes"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return ",".join(parse_axes(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)


def trace_options(command: Command) -> Command:
    """Adds `axes` and `values`, which say what a trace's file cannot."""
    axes = click.option(
        "--axes",
        type=_Axes(),
        help="The order of the trace's axes. [default: time,user,subcarrier]",
    )
    values = click.option(
        "--values",
        type=click.Choice(VALUES, case_sensitive=False),
        help="What the trace's real values are. [default: as its header says, or gain]",
    )
    return axes(values(command))


def state_reading(reading: str) -> None:
    """Says how a file was taken, on standard error, so that --json stays one object."""
    click.echo(f"gr_underlay: read {reading}", err=True)
