# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a dry run off the network, where UHD's discovery could reach a real USRP."""

import os
import shutil
import socket
import subprocess
import sys
import warnings

_UNSHARE = ["unshare", "--map-root-user", "--net"]
_MARK = "GR_UNDERLAY_ISOLATED"


def leave_the_network() -> None:
    """Starts this program again in an empty network namespace, unless it is in one already."""
    if _MARK in os.environ or [name for _, name in socket.if_nameindex()] == ["lo"]:
        return
    if not shutil.which("unshare") or subprocess.call(
        [*_UNSHARE, "true"], stderr=subprocess.DEVNULL
    ):
        warnings.warn(
            "this system allows no network namespace; the dry run still opens the fake device only",
            stacklevel=2,
        )
        return
    os.dup2(sys.stdout.fileno(), 1)  # The command line has moved it out of GNU Radio's reach.
    os.environ[_MARK] = "1"  # Some kernels put idle tunnel interfaces into every namespace.
    os.execvp(_UNSHARE[0], [*_UNSHARE, sys.executable, *sys.orig_argv[1:]])
