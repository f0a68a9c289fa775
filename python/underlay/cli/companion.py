# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay companion`."""

import os
import shutil
import sys

import click

from ..installation import environment


@click.command()
@click.argument("flowgraphs", nargs=-1, type=click.Path(exists=True, dir_okay=False))
def command(flowgraphs: tuple[str, ...]) -> None:
    """Open GNU Radio Companion with the blocks and the Python of this installation."""
    companion = shutil.which("gnuradio-companion")
    if companion is None:
        raise click.ClickException("gnuradio-companion is not on PATH; apt install gnuradio")
    os.execve(sys.executable, [sys.executable, companion, *flowgraphs], os.environ | environment())
