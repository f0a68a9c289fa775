# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes that are read piece by piece: of a file, a part of it, or an unpacked copy."""

import errno
import io
import os
import stat
import tempfile
import weakref
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

from .. import limits

# Called with the name and the size of each stage of work. What it returns is told of each step.
Progress = Callable[[str, int], Callable[[int], object]]
PIECE_BYTES = 2**20
# Noise packs by far less than this, so whatever packs better and is also huge is no recording.
MAX_PACKING_RATIO = 100


def no_progress(stage: str, total: int) -> Callable[[int], object]:
    return lambda count: None


class _Descriptor:
    """Closes a file once no Source refers to it."""

    def __init__(self, number: int) -> None:
        self.number = number
        weakref.finalize(self, os.close, number)


@dataclass(frozen=True)
class Source:
    """`size` bytes of an open file. It is not mapped, so what was read takes no memory."""

    descriptor: _Descriptor
    offset: int
    size: int
    packed_size: int  # of the user's file, however often it was unpacked since

    def read(self, start: int, count: int) -> bytes:
        """Fewer than `count` bytes only at the end."""
        count = min(count, self.size - start)
        if count <= 0:
            return b""
        content = os.pread(self.descriptor.number, count, self.offset + start)
        if not content:
            raise ValueError("became shorter while it was read")
        return content + self.read(start + len(content), count - len(content))

    def part(self, start: int, size: int | None = None) -> "Source":
        size = self.size - start if size is None else size
        if size < 0 or start + size > self.size:
            raise ValueError("is truncated")
        return replace(self, offset=self.offset + start, size=size)

    def pieces(self) -> Iterator[bytes]:
        return (self.read(start, PIECE_BYTES) for start in range(0, self.size, PIECE_BYTES))

    def stream(self) -> io.BufferedReader:
        return io.BufferedReader(_Stream(self))

    def as_file(self) -> "Source":
        """The same bytes as a file of their own, which `path` names."""
        is_whole = self.size == os.fstat(self.descriptor.number).st_size
        return self if is_whole else spool(self.pieces(), self.packed_size)

    @property
    def path(self) -> Path:
        return Path(f"/dev/fd/{self.descriptor.number}")


class Joined:
    """Parts of a source, each given by its start and size, with what lies between them left out."""

    def __init__(self, source: Source, parts: Sequence[tuple[int, int]]) -> None:
        self._source = source
        self._parts = parts
        self._ends = list(accumulate(size for _, size in parts))
        self.size = self._ends[-1] if parts else 0

    def read(self, start: int, count: int) -> bytes:
        pieces, end = [], min(start + count, self.size)
        while start < end:
            index = bisect_right(self._ends, start)
            stop = min(end, self._ends[index])
            place = sum(self._parts[index]) - (self._ends[index] - start)
            pieces.append(self._source.read(place, stop - start))
            start = stop
        return b"".join(pieces)


class _Stream(io.RawIOBase):
    def __init__(self, source: Source) -> None:
        self._source = source
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._source.size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        content = self._source.read(self._position, len(buffer))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)


def open_source(path: Path) -> Source:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
        raise ValueError(f"is {kind}; name a file")
    return Source(_Descriptor(os.open(path, os.O_RDONLY)), 0, status.st_size, status.st_size)


def _scratch() -> Source:
    """An empty file without a name, which vanishes however the process ends."""
    # /tmp is often held in memory.
    is_usable = "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK)
    with tempfile.TemporaryFile(dir="/var/tmp" if is_usable else None) as file:
        return Source(_Descriptor(os.dup(file.fileno())), 0, 0, 0)


def check_unpacked(size: int, packed_size: int) -> None:
    """Raise ValueError for a compression bomb."""
    if size > max(limits.MAX_ARRAY_BYTES, MAX_PACKING_RATIO * packed_size):
        raise ValueError(
            f"unpacks to more than the limit of {limits.MAX_ARRAY_BYTES // 2**20} MiB and "
            f"{MAX_PACKING_RATIO} times its own size; if it is a recording, unpack it yourself"
        )


def spool(pieces: Iterable[bytes], packed_size: int) -> Source:
    """The pieces in a scratch file. Silence takes no room there."""
    target, size = _scratch(), 0
    for piece in pieces:
        check_unpacked(size + len(piece), packed_size)
        if piece != bytes(len(piece)):
            _write(target, piece, size)
        size += len(piece)
    os.ftruncate(target.descriptor.number, size)
    return replace(target, size=size, packed_size=packed_size)


def _write(target: Source, content: bytes, place: int) -> None:
    try:
        while content:
            written = os.pwrite(target.descriptor.number, content, place)
            content, place = content[written:], place + written
    except OSError as error:
        raise ValueError(
            f"cannot be unpacked: {error.strerror}; set TMPDIR to a folder with more room"
        ) from None
