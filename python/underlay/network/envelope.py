# SPDX-License-Identifier: GPL-3.0-or-later
"""The authenticated envelope of a message between hosts; docs/hosts.md gives its layout."""

import hmac
import struct
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

KINDS = ("grant", "reports", "status")
MAX_AGE = 5.0
"""Seconds by which an envelope's time may differ from the receiver's clock."""

_MAGIC = b"ULNK"
_VERSION = 1
_HEADER = struct.Struct("!4sBBHQ")
_TAG_LENGTH = 32


class RefusedError(ValueError):
    """An envelope that must not be opened. `cause` is one of CAUSES."""

    CAUSES = ("malformed", "forged", "misdirected", "stale", "replayed")

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause} message: {advice}")
        self.cause = cause


@dataclass(frozen=True)
class Letter:
    """What an authentic envelope held."""

    kind: str
    payload: bytes


class Sealer:
    """Seals one sender's messages. Its time stamps rise strictly, so none is used twice."""

    def __init__(self, key: bytes, sender: int, clock: Callable[[], int] = time.time_ns) -> None:
        if not 0 <= sender < 2**16:
            raise ValueError(f"user must be between 0 and 65535, not {sender}")
        self._key = key
        self._sender = sender
        self._clock = clock
        self._stamp = 0

    def seal(self, kind: str, payload: bytes) -> bytes:
        self._stamp = max(self._stamp + 1, self._clock())
        header = _HEADER.pack(_MAGIC, _VERSION, KINDS.index(kind), self._sender, self._stamp)
        body = header + payload
        return body + hmac.digest(self._key, body, "sha256")


class Opener:
    """Accepts each authentic envelope of the given kinds once, and only while it is fresh.

    It refuses whatever was sealed before it was made, so a restart does not invite a replay.
    """

    def __init__(
        self, key: bytes, kinds: Collection[str], clock: Callable[[], int] = time.time_ns
    ) -> None:
        self._key = key
        self._kinds = {KINDS.index(kind) for kind in kinds}
        self._clock = clock
        self._born = clock()
        self._latest: dict[int, int] = {}

    def open(self, envelope: bytes) -> Letter:
        """Raises RefusedError, and then is as it was before the call."""
        body, tag = envelope[:-_TAG_LENGTH], envelope[-_TAG_LENGTH:]
        if len(body) < _HEADER.size:
            raise RefusedError("malformed", "it is too short")
        magic, version, kind, sender, stamp = _HEADER.unpack_from(body)
        if (magic, version) != (_MAGIC, _VERSION):
            raise RefusedError("malformed", "it is from another program, or another version")
        if not hmac.compare_digest(tag, hmac.digest(self._key, body, "sha256")):
            raise RefusedError("forged", "do both hosts have the same key file?")
        if kind not in self._kinds:
            raise RefusedError("misdirected", "it was meant for the other end of the link")
        if stamp < self._born or abs(stamp - self._clock()) > MAX_AGE * 1e9:
            raise RefusedError("stale", "if this goes on, set both hosts' clocks by NTP")
        if stamp <= self._latest.get(sender, 0):
            raise RefusedError("replayed", "do two hosts act as the same user?")
        self._latest[sender] = stamp
        return Letter(KINDS[kind], body[_HEADER.size :])
