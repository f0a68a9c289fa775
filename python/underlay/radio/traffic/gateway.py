# SPDX-License-Identifier: GPL-3.0-or-later
"""A station's handle on its gateway, the process that runs relay.py."""

import contextlib
import json
import os
import select
import socket
import struct
import subprocess
import sys

from . import tun as tun_device
from . import udp as udp_port
from .counters import Counters

# The longest packet that ofdma_tx takes.
MAX_PACKET_BYTES = 32767
# Room for that packet, HEADER and PMT's own.
MAX_MESSAGE_BYTES = MAX_PACKET_BYTES + 64
# What precedes a packet: the time.monotonic() at which it was passed on, and its row of counters.
HEADER = struct.Struct("dH")
READY = b"\0"

# Names the gateway to the program that a dry run starts again in another network namespace.
_HANDOVER = "GR_UNDERLAY_GATEWAY"
# Asked of the kernel, which may give less. It holds a burst until the user's next slot.
_SOCKET_BYTES = 1 << 19
# How long a station that ends waits for its gateway, well within the 2 s of Ctrl-C.
_CLOSE_SECONDS = 0.5
_MAX_ERROR_BYTES = 4096


class Gateway:
    """Starts the gateway, or takes over the one that this process started before an exec.

    The gateway ends when `socket` closes, which the kernel sees to however the station ends.

    Args:
        role: `user` or `base-station`.
        users: how many users' packets it carries.
        tun, udp: the command's options, of which one is given.
    """

    def __init__(self, role: str, users: int, tun: str | None, udp: str | None) -> None:
        if tun is not None and udp is not None:
            raise ValueError("give --tun or --udp, not both")
        if tun is not None:
            tun_device.check_name(tun)
        address = None if udp is None else udp_port.parse_address(udp, users)
        self._tun = tun
        if _HANDOVER not in os.environ:
            self._launch({"role": role, "users": users, "tun": tun, "udp": address}, users)
        station, self._status, counters = map(int, os.environ[_HANDOVER].split())
        self._inherited = (station, self._status, counters)
        self.socket = socket.socket(fileno=station)
        self.counters = Counters(counters)

    def _launch(self, request: dict[str, object], users: int) -> None:
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        for end in (ours, theirs):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
        status, report = os.pipe()
        counters = Counters.create(users)
        passed = (theirs.fileno(), report, counters)
        modules = os.pathsep.join(map(os.path.abspath, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.relay", json.dumps(request), *map(str, passed)],
            pass_fds=passed,
            cwd="/",  # -m would import from the user's folder
            env=os.environ | {"PYTHONPATH": modules},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,  # gr-network logs advice there that does not apply
            stderr=None if os.environ.get("GR_UNDERLAY_TRACEBACK") else subprocess.DEVNULL,
            start_new_session=True,  # out of Ctrl-C's reach, so that it passes on the last packets
        )
        theirs.close()
        os.close(report)
        kept = (ours.detach(), status, counters)
        for descriptor in kept:
            os.set_inheritable(descriptor, True)
        os.environ[_HANDOVER] = " ".join(map(str, kept))

    def wait_until_open(self) -> None:
        """Raises OSError if the device or port cannot be opened. No exec may follow."""
        del os.environ[_HANDOVER]
        for descriptor in self._inherited:
            os.set_inheritable(descriptor, False)
        first = os.read(self._status, len(READY))
        if first != READY:
            raise self._failure(first)

    def close(self) -> None:
        """Lets the gateway pass on what it holds, and free its device or port."""
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        select.select([self._status], [], [], _CLOSE_SECONDS)

    def check(self) -> None:
        """Raises OSError if the gateway has ended."""
        if select.select([self._status], [], [], 0)[0]:
            raise self._failure()

    def _failure(self, start: bytes = b"") -> OSError:
        if cause := start + os.read(self._status, _MAX_ERROR_BYTES):
            return OSError(cause.decode(errors="replace"))
        what = f"--tun {self._tun}: the device was deleted, or" if self._tun else "--udp:"
        return OSError(
            f"{what} the gateway process has died; start the station again, and set "
            "GR_UNDERLAY_TRACEBACK=1 to see its messages"
        )
