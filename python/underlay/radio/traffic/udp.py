# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-network's socket_pdu, with the checks that it lacks."""

import ipaddress
import math
import re
import socket
import sys
import time
from pathlib import Path
from typing import Any

from gnuradio import network

_LAST_PORT = 65535
# The block cuts what it receives to this length, and splits what it sends. No datagram is longer.
_BUFFER_BYTES = 65536


def parse_address(text: str, ports: int = 1) -> tuple[str, int]:
    """Reads `HOST:PORT`, or a bare `PORT`, which is on loopback. `ports` in a row must exist."""
    match = re.fullmatch(r"(?:([\w.-]+):)?([0-9]{1,5})", text, re.ASCII)
    highest = _LAST_PORT + 1 - ports
    if not match or not 0 < int(match[2]) <= highest:
        raise ValueError(
            f"--udp must be PORT or HOST:PORT, with a port from 1 to {highest}, not '{text}'"
        )
    return match[1] or "127.0.0.1", int(match[2])


def resolve(host: str) -> str:
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise ValueError(f"--udp: the host '{host}' is not known") from None


def listen(host: str, port: int) -> Any:
    """A block that publishes each datagram that reaches this address."""
    try:
        return network.socket_pdu("UDP_SERVER", host, str(port), _BUFFER_BYTES)
    except RuntimeError as error:
        cause = re.sub(r" \[.*", "", str(error).removeprefix("bind: "))
        raise OSError(
            f"--udp {host}:{port}: {cause}; take a free port above 1023, on an address of this host"
        ) from None


class Destination:
    """Where one user's datagrams go."""

    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._looked_at, self._is_closed = -math.inf, False
        if ipaddress.ip_address(host).is_unspecified:
            raise ValueError(f"--udp: a base station sends, so it needs a host other than {host}")
        try:
            self._route()
        except OSError as error:
            raise OSError(
                f"--udp {host}:{port}: {error.strerror}; take a host that this one has a route to"
            ) from None
        self.block = network.socket_pdu("UDP_CLIENT", host, str(port), _BUFFER_BYTES)
        # This ends only its receiving, by which it would take any sender as its new destination.
        self.block.stop()

    def fate(self, packet: Any, arrival: float) -> tuple[bool, str]:
        """Whether to give the block this packet, and its counter. A failed send ends the block."""
        try:
            is_local = self._route()
        except OSError:
            return False, "dropped_unreachable"
        if arrival >= self._looked_at:  # A look is slow, so one serves all packets that wait.
            self._looked_at = time.monotonic()
            self._is_closed = is_local and not self._has_listener()
        # Sent even so, because a firewall's rule may lead it to another port.
        return True, "dropped_no_listener" if self._is_closed else "packets_forwarded"

    def _route(self) -> bool:
        """Whether the host is this one. It sends nothing, and raises OSError without a route."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((self._host, self._port))
            source = probe.getsockname()[0]
        return source == self._host or ipaddress.ip_address(self._host).is_loopback

    def _has_listener(self) -> bool:
        """The block's socket is not connected, so the kernel does not tell it of a closed port."""
        own = socket.inet_aton(self._host)
        mapped = bytes(10) + b"\xff\xff"
        for table, addresses in (
            (Path("/proc/net/udp"), (own, bytes(4))),
            (Path("/proc/net/udp6"), (mapped + own, mapped + bytes(4), bytes(16))),
        ):
            text = table.read_text() if table.exists() else ""
            if any(f": {_as_listed(each)}:{self._port:04X} " in text for each in addresses):
                return True
        return False


def _as_listed(address: bytes) -> str:
    """The kernel's tables print an address as 32-bit words in the host's byte order."""
    words = (address[start : start + 4] for start in range(0, len(address), 4))
    return "".join(f"{int.from_bytes(word, sys.byteorder):08X}" for word in words)
