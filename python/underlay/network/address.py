# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a base station listens."""

import re
import socket
from dataclasses import dataclass

DEFAULT_ADDRESS = "127.0.0.1:5600"
_TCP = re.compile(r"(?:tcp://)?(?:([\w.-]*):)?([0-9]{1,5})", re.ASCII)


@dataclass(frozen=True)
class Address:
    """A host and the first of its two ports, or the stem of two Unix sockets' paths."""

    place: str
    port: int | None

    @classmethod
    def parse(cls, text: str | int) -> "Address":
        """Reads `HOST:PORT`, `ipc://PATH`, or a bare `PORT`, which is on loopback."""
        text = str(text).strip()
        if text.startswith("ipc://") and text != "ipc://":
            return cls(text, None)
        match = _TCP.fullmatch(text)
        if not match or not 0 < int(match[2]) < 65535:
            raise ValueError(f"address must be HOST:PORT, PORT or ipc://PATH, not '{text}'")
        return cls(match[1] or "127.0.0.1", int(match[2]))

    def endpoints(self) -> tuple[str, str]:
        """The ZeroMQ endpoints for grants and for reports."""
        if self.port is None:
            return f"{self.place}.grants", f"{self.place}.reports"
        try:
            host = socket.gethostbyname(self.place)  # ZeroMQ cannot bind to a name.
        except (OSError, UnicodeError):
            raise ValueError(f"address: the host '{self.place}' is not known") from None
        return f"tcp://{host}:{self.port}", f"tcp://{host}:{self.port + 1}"
