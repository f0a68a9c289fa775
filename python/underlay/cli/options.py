# SPDX-License-Identifier: GPL-3.0-or-later
"""Types of options that the commands share."""

from pathlib import Path

import click

from ..files.quantities import Kind, parse_quantity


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
