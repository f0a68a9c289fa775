# SPDX-License-Identifier: GPL-3.0-or-later
"""Compressed files, and archives of tar and zip."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

from ..limits import MAX_OBJECTS
from .source import PIECE_BYTES, Progress, Source, check_unpacked, spool

# Each opens a file of an archive, or if it is given a number, at least so many bytes of it.
Members = dict[str, Callable[..., Source]]
SUFFIXES = (".gz", ".xz", ".bz2")
_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08[\x00-\x1f]": gzip.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)
# zipfile reads a whole directory at once, whatever its stated size.
_LONGEST_READ = 16 * PIECE_BYTES
# tarfile keeps all extended headers and sparse maps, at up to 30 times their size. These
# bound those of one file, and of all: MAX_OBJECTS files with an extended header each still fit.
_MOST_HEADER_BYTES, _MOST_ARCHIVE_HEADER_BYTES = 2**18, 16 * PIECE_BYTES
_MOST_GLOBAL_FIELDS = 64  # each is copied to every file


class _Guarded:
    """A stream that refuses to hand over much at a time."""

    def __init__(self, source: Source) -> None:
        self._stream, self._size = source.stream(), source.size
        self.seek, self.tell = self._stream.seek, self._stream.tell
        self.seekable = self._stream.seekable

    def read(self, count: int = -1) -> bytes:
        if (self._size - self.tell() if count < 0 else count) > _LONGEST_READ:
            raise ValueError(f"has a header beyond the limit of {_LONGEST_READ // 2**20} MiB")
        return self._stream.read(count)


class _LongHeaders(ValueError):
    def __init__(self) -> None:
        super().__init__("has headers beyond the limit on their size; unpack it yourself")


class _TarHeaders:
    """A stream of which only headers are read, and only so many."""

    def __init__(self, source: Source) -> None:
        self._stream = source.stream()
        self.seek, self.tell = self._stream.seek, self._stream.tell
        self._count, self._most = 0, _MOST_HEADER_BYTES

    def begin_next(self) -> None:
        self._most = min(self._count + _MOST_HEADER_BYTES, _MOST_ARCHIVE_HEADER_BYTES)

    def read(self, count: int) -> bytes:
        self._count += count
        if count < 0 or self._count > self._most:
            raise _LongHeaders
        return self._stream.read(count)


def is_compressed(head: bytes) -> bool:
    return any(re.match(magic, head) for magic in _OPENERS)


def decompress(source: Source, progress: Progress) -> Source:
    """The source itself, unless it is compressed."""
    for magic, opener in _OPENERS.items():
        if re.match(magic, source.read(0, 16)):
            with _reporting_damage(), opener(packed := source.stream()) as stream:
                advance = progress("unpacking", source.size)
                return spool(_pieces(stream, packed.tell, advance), source.packed_size)
    return source


def members(source: Source, progress: Progress) -> Members | None:
    """A function that opens each file of an archive, by its name. None if it is no archive."""
    stream: Any = _Guarded(source)
    with _reporting_damage():
        if source.read(257, 5) == b"ustar":
            found = _tar_members(source)
        elif source.read(0, 4) in (b"PK\x03\x04", b"PK\x05\x06"):
            archive = zipfile.ZipFile(stream)
            _check_count(len(archive.infolist()))
            check_unpacked(sum(m.file_size for m in archive.infolist()), source.packed_size)
            files = [member for member in archive.infolist() if not member.is_dir()]
            found = {m.filename: partial(_unzip, source, archive, m, progress) for m in files}
        else:
            return None
    # macOS adds a hidden companion to each file that it packs.
    paths = {PurePosixPath(name.replace("\\", "/")): opener for name, opener in found.items()}
    return {str(path): opener for path, opener in paths.items() if not path.name.startswith("._")}


def _tar_members(source: Source) -> Members:
    found: Members = {}
    for count, member in enumerate(_tar_entries(source), 1):
        _check_count(count)
        if member.issparse():
            raise ValueError("holds a sparse file; unpack it")
        if member.isfile():
            found[member.name] = partial(_untar, source, member)
    return found


def _tar_entries(source: Source) -> Iterator[tarfile.TarInfo]:
    stream: Any = _TarHeaders(source)
    try:
        with tarfile.open(fileobj=stream, mode="r:") as archive:
            for member in archive:
                if len(archive.pax_headers) > _MOST_GLOBAL_FIELDS:
                    raise _LongHeaders
                yield member
                stream.begin_next()
    except _LongHeaders:
        raise
    except (ValueError, IndexError):  # as tarfile raises for a damaged sparse map
        raise tarfile.ReadError from None


def _untar(source: Source, member: tarfile.TarInfo, first: int | None = None) -> Source:
    return source.part(member.offset_data, member.size)


def _unzip(
    source: Source,
    archive: zipfile.ZipFile,
    member: zipfile.ZipInfo,
    progress: Progress,
    first: int | None = None,
) -> Source:
    if member.flag_bits & 1:
        raise ValueError("is encrypted; unpack it")
    # zipfile unpacks the other methods without any bound.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("is a zip archive with a method other than deflate; unpack it")
    with _reporting_damage(), archive.open(member) as stream:
        if first:
            return spool([stream.read(first)], source.packed_size)
        advance = progress("unpacking", member.file_size)
        return spool(_pieces(stream, stream.tell, advance), source.packed_size)


def _pieces(
    stream: IO[bytes], position: Callable[[], int], advance: Callable[[int], object]
) -> Iterator[bytes]:
    told = 0
    while piece := stream.read(PIECE_BYTES):
        advance(position() - told)
        told = position()
        yield piece


def _check_count(count: int) -> None:
    if count > MAX_OBJECTS:
        raise ValueError(f"holds more than the limit of {MAX_OBJECTS} files")


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, RuntimeError, OverflowError, UnicodeError):
        raise ValueError("is truncated, or damaged: it cannot be unpacked") from None
