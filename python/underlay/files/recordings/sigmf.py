# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, conforming or not."""

import hashlib
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..documents import parse_json
from ..errors import located, quote
from ..limits import MAX_TABLE_BYTES, check_bytes
from ..section import Section
from ..text import decode
from .coding import Coding, interleaved
from .recording import Annotation, Recording, Segment
from .source import Joined, Source

META, DATA = ".sigmf-meta", ".sigmf-data"
_MOST_CAPTURES = 2**18
# A core:datetime often comes from the host's clock, so a smaller step tells of no lost samples.
_CLOCK_JITTER_SECONDS = 0.02
_LAST_INDEX = 2**62


def sha512(source: Source) -> str:
    digest = hashlib.sha512()
    for piece in source.pieces():
        digest.update(piece)
    return digest.hexdigest()


def parse_metadata(source: Source, path: Path) -> Section:
    with located(path):
        check_bytes(source.size, MAX_TABLE_BYTES)
        metadata = parse_json(decode(source.read(0, source.size)))
        if not isinstance(metadata, dict):
            raise ValueError("is not SigMF metadata")
    document = Section(metadata, path)
    if document.section("global").flag("core:metadata_only", False):
        raise document.section("global").error("core:metadata_only", "there are no samples")
    return document


def read_sigmf(
    document: Section,
    data: Source,
    path: Path,
    asked_rate: float | None,
    by_header: Callable[[], list[Recording] | None],
) -> list[Recording]:
    """`by_header` reads `data` if that has a header of a known format."""
    top = document.section("global")
    rate = top.number("core:sample_rate", asked_rate, unit="frequency", above=0)
    if rate and asked_rate and abs(rate / asked_rate - 1) > 1e-6:
        raise top.error("core:sample_rate", f"is {rate:.9g}, but {asked_rate:.9g} was asked for")
    captures = document.sections("captures", _MOST_CAPTURES) or [Section({}, document.file)]
    first = top.integer("core:offset", 0, minimum=0)
    segments = _segments(captures, first, rate)
    headers = [capture.integer("core:header_bytes", 0, minimum=0) for capture in captures]
    annotations = _annotations(document, first)
    with top.blame("core:datatype"):
        coding = _coding(top.text("core:datatype"))
    count = top.integer("core:num_channels", 1, minimum=1)
    size = data.size - top.integer("core:trailing_bytes", 0, minimum=0)
    with located(path):
        channels = None if headers[0] else by_header()
        if channels is None:
            parts = _parts(segments, headers, 2 * coding.width * count, size)
            channels = interleaved(Joined(data, parts), coding, "SigMF", count)
        length = len(channels[0])
        end = max((note.start + note.count for note in annotations), default=0)
        if not length:
            raise ValueError("holds no samples")
        if end > length:
            raise ValueError(f"is truncated: it has {length} samples, and {end} are annotated")
    checksum = top.text("core:sha512", "").lower()
    if checksum and data.size <= MAX_TABLE_BYTES and checksum != sha512(data):
        raise top.error("core:sha512", f"does not match {path.name}, which is truncated or changed")
    return [
        replace(
            channel,
            path=path,
            sample_rate=rate or channel.sample_rate,
            frequency=segments[0].frequency or channel.frequency,
            annotations=annotations,
            segments=segments if len(segments) > 1 else channel.segments,
        )
        for channel in channels
    ]


def _coding(datatype: str) -> Coding:
    match = re.fullmatch(r"([cr])(f16|f32|f64|[iu](?:8|16|32|64))(?:_([lb])e)?", datatype.lower())
    if not match:
        raise ValueError(f"{quote(datatype)} is not a complex type such as cf32_le or ci16_le")
    if match[1] == "r":
        raise ValueError(f"{quote(datatype)} is real, not a complex type; mix it down to I and Q")
    return Coding(match[2][0], int(match[2][1:]) // 8, ">" if match[3] == "b" else "<")


def _annotations(document: Section, first: int) -> list[Annotation]:
    return [
        Annotation(
            note.integer("core:sample_start", minimum=first) - first,
            note.integer("core:sample_count", 0, minimum=0),
            str(note.raw("core:label") or ""),
            str(note.raw("core:comment") or ""),
        )
        for note in document.sections("annotations", MAX_TABLE_BYTES)
    ]


def _segments(captures: list[Section], first: int, rate: float | None) -> list[Segment]:
    """The first also covers any samples before it. What a capture omits stays as it was."""
    if captures[0].integer("core:sample_start", 0, minimum=0) < first:
        first = 0  # many writers count captures from the file's beginning
    segments: list[Segment] = []
    frequency, previous, lead, origin = None, first, 0, None
    for capture in captures:
        index = capture.integer("core:sample_start", previous, minimum=0, maximum=_LAST_INDEX)
        if index < previous:
            raise capture.error("core:sample_start", "is before that of the capture before it")
        frequency = capture.number("core:frequency", frequency, unit="frequency")
        counted = capture.integer("core:global_index", index + lead, minimum=0, maximum=_LAST_INDEX)
        lost, lead, previous = counted - index - lead, counted - index, index
        if rate and (time := _seconds(capture)) is not None:
            late = 0 if origin is None else time - counted / rate - origin
            if "core:global_index" not in capture and abs(late) > _CLOCK_JITTER_SECONDS:
                lost = round(np.clip(late * rate, -(2**53), 2**53))
            origin = time - counted / rate
        start = index - first if segments else 0
        if segments and segments[-1].start == start:
            lost += segments[-1].lost
            segments[-1] = Segment(start, frequency, rate)
        # An index that steps back tells of a break too, though not of its length.
        segments.append(Segment(start, frequency, rate, 1 if lost < 0 else lost))
    return segments


def _seconds(capture: Section) -> float | None:
    """A time that cannot be read is left out: it says nothing about the samples."""
    text = str(capture.raw("core:datetime")).removesuffix("Z")
    if not re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", text):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a time zone, which is applied all the same
            return float(np.datetime64(text, "us").astype(np.int64)) / 1e6
    except ValueError:
        return None


def _parts(
    segments: list[Segment], headers: list[int], sample_bytes: int, size: int
) -> list[tuple[int, int]]:
    """The start and size of the samples that follow each header."""
    starts: list[tuple[int, int]] = []
    skipped = 0
    for segment, header in zip(segments, headers, strict=True):
        if header or not starts:
            skipped += header
            starts.append((segment.start * sample_bytes + skipped, header))
    if starts[-1][0] > size:
        raise ValueError(f"is truncated: its last capture begins at byte {starts[-1][0]}")
    ends = [*(start - header for start, header in starts[1:]), size]
    return [(start, end - start) for (start, _), end in zip(starts, ends, strict=True)]
