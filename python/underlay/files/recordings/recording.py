# SPDX-License-Identifier: GPL-3.0-or-later
"""One channel of a recording, whatever its format."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
_MOST_LISTED = 8
_SAME_HERTZ = 1.0  # frequencies and rates differ by less when they are only rounded differently


@dataclass(frozen=True)
class Annotation:
    """`count` samples from sample `start` on."""

    start: int
    count: int
    label: str = ""
    comment: str = ""


@dataclass(frozen=True)
class Segment:
    """What holds from sample `start` on. `lost` samples are missing just before it."""

    start: int
    frequency: float | None
    sample_rate: float | None
    lost: int = 0


@dataclass(frozen=True)
class Recording:
    """Samples on disk, of any length. Integers are scaled so that full scale is 1."""

    length: int
    fetch: Callable[[int, int], Samples]  # from a start and a count that lie within the length
    form: str  # the format and the type of the values, in words
    limits: tuple[float, float] | None = None  # the least and the most that the type can hold
    sample_rate: float | None = None
    frequency: float | None = None
    annotations: list[Annotation] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    path: Path = Path()
    channel: int | None = None  # if the file has several
    first: int = 0  # the file's number for sample 0, if this is a part of it
    integer_bits: int | None = None  # of the stored type, if it holds integers
    is_swapped: bool = False

    def __len__(self) -> int:
        return self.length

    @property
    def name(self) -> str:
        return str(self.path) + ("" if self.channel is None else f", channel {self.channel}")

    @property
    def gaps(self) -> list[Segment]:
        """The segments that follow lost samples."""
        return [segment for segment in self.segments if segment.lost and segment.start]

    def read(self, start: int = 0, count: int | None = None) -> Samples:
        """Samples from `start` on, which must be finite."""
        count = self.length - start if count is None else min(count, self.length - start)
        if count <= 0:
            return np.empty(0, np.complex64)
        with np.errstate(all="ignore"):
            samples = self.fetch(start, count)
        if not np.isfinite(samples.view(np.float32)).all():
            index = self.first + start + int(np.argmin(np.isfinite(samples)))
            raise ValueError(
                f"{self.name}: sample {index} is NaN or infinite; is it really {self.form}?"
            )
        return samples

    def part(self, start: int, count: int) -> "Recording":
        end = min(start + count, self.length)
        low, high = (bisect_right(self.segments, at, key=_start) for at in (start, end - 1))
        return replace(
            self,
            length=end - start,
            fetch=lambda at, size: self.fetch(start + at, size),
            annotations=[
                replace(note, start=note.start - start)
                for note in self.annotations
                if start <= note.start <= end - note.count
            ],
            segments=[replace(s, start=s.start - start) for s in self.segments[low:high]],
            first=self.first + start,
        )

    def swapped(self) -> "Recording":
        """With I and Q exchanged."""
        return replace(
            self,
            fetch=lambda start, count: 1j * self.fetch(start, count).conj(),
            is_swapped=not self.is_swapped,
        )

    def stretches(self) -> "list[Recording]":
        """The parts between the gaps."""
        edges = [0, *(gap.start for gap in self.gaps), self.length]
        return [self.part(a, b - a) for a, b in pairwise(edges) if b > a]

    def elapsed(self, samples: NDArray[np.int64]) -> NDArray[np.int64]:
        """The numbers that these samples would have if none had been lost."""
        gaps = self.gaps
        lost = np.cumsum([0, *(gap.lost for gap in gaps)])
        passed = np.searchsorted([gap.start for gap in gaps], samples, side="right")
        return np.asarray(samples + lost[passed], np.int64)


def _start(segment: Segment) -> int:
    return segment.start


def pick_capture(recording: Recording, wanted: int | None) -> Recording:
    """The wanted one of the stretches between retunes, or the only one."""
    captures: list[Segment] = []
    for segment in recording.segments:
        if segment.start < len(recording) and (not captures or _is_retune(captures[-1], segment)):
            captures.append(segment)
    if len(captures) < 2 and not wanted:
        return recording
    if len(captures) < 2:
        raise ValueError(f"is never retuned, so it has no capture {wanted}; leave out --capture")
    ends = [*(capture.start for capture in captures[1:]), len(recording)]
    if wanted is None or wanted >= len(captures):
        listed = [
            f"{number}: samples {capture.start} to {end - 1}"
            + (f" at {capture.frequency / 1e6:.10g} MHz" if capture.frequency else "")
            + (f", {capture.sample_rate / 1e6:.9g} MS/s" if capture.sample_rate else "")
            for number, capture, end in zip(range(_MOST_LISTED), captures, ends, strict=False)
        ]
        raise ValueError(
            f"is retuned, and its {len(captures)} captures are different channels; pick one with "
            f"--capture ({'; '.join(listed)}{'; ...' * (len(captures) > _MOST_LISTED)})"
        )
    capture = captures[wanted]
    return replace(
        recording.part(capture.start, ends[wanted] - capture.start),
        form=f"capture {wanted} of {recording.form}",
        frequency=capture.frequency,
        sample_rate=capture.sample_rate,
    )


def _is_retune(one: Segment, other: Segment) -> bool:
    pairs = ((one.frequency, other.frequency), (one.sample_rate, other.sample_rate))
    return any(abs((a or 0) - (b or 0)) > _SAME_HERTZ for a, b in pairs)
