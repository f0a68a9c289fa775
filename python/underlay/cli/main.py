# SPDX-License-Identifier: GPL-3.0-or-later
"""The `gr_underlay` command: loads a subcommand when it is used, and keeps errors to one line."""

import importlib
import os
import sys
import warnings
from typing import Any, NoReturn

import click

from .._build import VERSION
from ..diagnosis import explain
from ..files.errors import suggest
from .interrupts import EXIT_STATUS, handle_interrupts, was_interrupted

_COMMANDS = {
    "simulate": "Run the closed loop, sample by sample.",
    "solve": "Allocate for one problem in a file.",
    "replay": "Try a method on a measured trace.",
    "estimate": "Estimate channels from a recording.",
    "reproduce": "Write the paper's figures and tables.",
    "radio": "Run one station on a USRP.",
    "companion": "Open GNU Radio Companion with these blocks.",
    "doctor": "Check the installation.",
}


class _LazyGroup(click.Group):
    """Command NAME is the object `command` in the module NAME beside this one."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            raise click.UsageError(f"unknown command '{cmd_name}'; {suggest(cmd_name, _COMMANDS)}")
        command: click.Command = importlib.import_module(f".{cmd_name}", __package__).command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(
    cls=_LazyGroup,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, message="gr-underlay %(version)s")
@click.pass_context
def group(context: click.Context) -> None:
    """Cognitive radios on an OFDMA uplink that protects a primary user."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main() -> None:
    """Run the command line. With GR_UNDERLAY_TRACEBACK=1, errors keep their traceback."""
    handle_interrupts()
    _reserve_standard_output()
    warnings.formatwarning = _format_warning
    try:
        with group.make_context("gr_underlay", sys.argv[1:]) as context:
            group.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as request:
        sys.exit(request.exit_code)
    except (KeyboardInterrupt, click.Abort):
        _fail("interrupted", EXIT_STATUS)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except (ValueError, OSError, ImportError, MemoryError) as error:
        if was_interrupted():
            _fail("interrupted", EXIT_STATUS)
        if os.environ.get("GR_UNDERLAY_TRACEBACK"):
            raise
        _fail(_describe(error), 1)


def _reserve_standard_output() -> None:
    """GNU Radio and UHD log to descriptor 1; send that to standard error, and keep sys.stdout."""
    results = os.dup(1)
    os.dup2(2, 1)
    sys.stdout = os.fdopen(results, "w", 1, encoding=sys.stdout.encoding, errors="replace")


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, ImportError):
        return explain(error)
    return "out of memory" if isinstance(error, MemoryError) else str(error)


def _format_warning(message: Warning | str, *details: Any, **more: Any) -> str:
    return f"gr_underlay: warning: {message}\n"


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"gr_underlay: {' '.join(message.split())}", err=True)
    # What could not be written to a closed pipe or a full disk must not be tried again at exit.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
