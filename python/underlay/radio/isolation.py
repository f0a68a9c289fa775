# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a dry run off the network, where UHD's discovery could reach a real USRP."""

import os
import shutil
import socket
import subprocess
import sys
import warnings

_MARK = "GR_UNDERLAY_ISOLATED"


def unshare_command() -> list[str] | None:
    """The words that run a program in an empty network namespace, if this system allows it."""
    for command in (["unshare", "--net"], ["unshare", "--map-root-user", "--net"]):
        if shutil.which("unshare") and not subprocess.call(
            [*command, "true"], stderr=subprocess.DEVNULL
        ):
            return command
    return None


def leave_the_network(*, even_if_empty: bool = False) -> None:
    """Starts this program again in an empty network namespace, unless it is in one already.

    `even_if_empty` is for a namespace that will not stay so, because a gateway adds a device to it.
    """
    is_empty = [name for _, name in socket.if_nameindex()] == ["lo"]
    if _MARK in os.environ or (is_empty and not even_if_empty):
        return
    command = unshare_command()
    if command is None:
        warnings.warn(
            "this system allows no network namespace; the dry run still opens the fake device only",
            stacklevel=2,
        )
        return
    os.dup2(sys.stdout.fileno(), 1)  # The command line has moved it out of GNU Radio's reach.
    os.environ[_MARK] = "1"  # Some kernels put idle tunnel interfaces into every namespace.
    os.execvp(command[0], [*command, sys.executable, *sys.orig_argv[1:]])
