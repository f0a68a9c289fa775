# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of GNU Radio's File Meta Sink, with their headers inline or detached.

A header is two serialised PMT dictionaries. Its few numbers are looked up by their keys, because
pmt.deserialize_str trusts every length and depth that it reads.
"""

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

from .coding import Coding, interleaved
from .recording import Recording, Segment
from .source import Joined, Source

_FIXED_BYTES = 149  # the first dictionary; the second holds the stream's other tags
_LONGEST_HEADER = 2**20
_MOST_SEGMENTS = 2**18
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
_TIME = re.compile(rb"\x02\x00\x07rx_time\x0c\x00\x00\x00\x02\x0b(.{8})\x04(.{8})", re.DOTALL)
# By gr_file_types: byte, short, int, long, long long, float and double.
_TYPES = dict(enumerate([("i", 1), ("i", 2), ("i", 4), ("i", 8), ("i", 8), ("f", 4), ("f", 8)]))
_DAMAGED = "has a truncated or damaged header of a File Meta Sink"


@dataclass(frozen=True)
class _Header:
    length: int
    data_bytes: int
    item: tuple[int, int, bool]  # its type, its bytes, and whether it is complex
    rate: float | None
    frequency: float | None
    time: tuple[int, float]


def is_header(head: bytes) -> bool:
    starts = head.startswith((b"\x09\x07\x02\x00", b"\x07\x07\x02\x00"))
    return starts and any(key in head[:_FIXED_BYTES] for key in (b"\x04strt", b"\x07rx_rate"))


def read_file_meta(data: Source, detached: Source | None = None) -> list[Recording]:
    """`detached` holds the headers, if `data` does not."""
    parts: list[tuple[int, int]] = []
    segments: list[Segment] = []
    warnings: tuple[str, ...] = ()
    first = last = _header(detached or data, 0)
    coding, stored = _coding(*first.item), 0
    for header, start, size in _walk(data, detached):
        if header.item != first.item:
            raise ValueError("changes the type of its items; record each type to its own file")
        if size != header.data_bytes:
            warnings = (f"its last header states {header.data_bytes} bytes; read the {size} left",)
        if size:
            lost = _lost(last, header, coding) if parts else 0
            sample = stored // (2 * coding.width)
            segments.append(Segment(sample, header.frequency, header.rate, lost))
            parts.append((start, size))
            last, stored = header, stored + size
    if not parts:
        raise ValueError("holds no samples; if it holds detached headers, name their data file")
    parts[-1] = (parts[-1][0], parts[-1][1] - stored % (2 * coding.width))
    return interleaved(
        Joined(data, parts),
        coding,
        "File Meta Sink" + ("" if first.item[2] else ", taken as I and Q in turn,"),
        sample_rate=segments[0].sample_rate,
        frequency=segments[0].frequency,
        segments=segments,
        warnings=warnings,
    )


def _walk(data: Source, detached: Source | None) -> Iterator[tuple[_Header, int, int]]:
    """Each header, and the start and size of its data. The sink states a size only afterwards."""
    headers, place, start = detached or data, 0, 0
    for _ in range(_MOST_SEGMENTS):
        header = _header(headers, place)
        place += header.length
        start = start if detached else place
        size = min(header.data_bytes, data.size - start)
        place += 0 if detached else size
        is_last = place + _FIXED_BYTES > headers.size
        if not size and not is_header(headers.read(place, _FIXED_BYTES)):
            size, is_last = data.size - start, True
        yield header, start, size
        if is_last:
            return
        start += size
    raise ValueError(f"has more than the limit of {_MOST_SEGMENTS} segments")


def _header(source: Source, place: int) -> _Header:
    fixed = source.read(place, _FIXED_BYTES)
    numbers = [_number(fixed, key) for key in (b"strt", b"bytes", b"type", b"size")]
    length, data_bytes, kind, size = (-1 if number is None else int(number) for number in numbers)
    time = _TIME.search(fixed)
    fits = _FIXED_BYTES <= length <= min(_LONGEST_HEADER, source.size - place)
    if not (is_header(fixed) and time and fits and data_bytes >= 0 and size > 0 and kind in _TYPES):
        raise ValueError(f"{_DAMAGED} at byte {place}")
    rate = _number(fixed, b"rx_rate")
    return _Header(
        length,
        data_bytes,
        (kind, size, b"\x02\x00\x04cplx\x00" in fixed),
        rate if rate and rate > 0 else None,
        _number(source.read(place + _FIXED_BYTES, length - _FIXED_BYTES), b"rx_freq"),
        struct.unpack(">Qd", time[1] + time[2]),
    )


def _number(content: bytes, key: bytes) -> float | None:
    value = content.partition(b"\x02" + struct.pack(">H", len(key)) + key)[2]
    layout = _NUMBERS.get(value[:1])
    if layout is None or len(value) <= struct.calcsize(layout):
        return None
    number: float = struct.unpack_from(layout, value, 1)[0]
    return number if math.isfinite(number) else None


def _coding(kind: int, item_bytes: int, is_complex: bool) -> Coding:
    """Streams of shorts and bytes, and vectors of two, are how GNU Radio carries I and Q too."""
    coding = Coding(*_TYPES[kind])
    if not is_complex and coding.width > 2 and item_bytes != 2 * coding.width:
        raise ValueError(f"holds real {coding}, not I and Q; record the complex stream")
    return coding


def _lost(before: _Header, header: _Header, coding: Coding) -> int:
    """A segment that another tag began repeats the time of the one before, and has lost nothing."""
    seconds = header.time[0] - before.time[0] + header.time[1] - before.time[1]
    items = seconds * (before.rate or 0) - before.data_bytes / before.item[1]
    if not round(items if abs(items) < 2**53 else 0) >= 1:
        return 0
    return max(1, round(items * before.item[1] / (2 * coding.width)))
