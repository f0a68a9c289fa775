# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs free-running pilot estimators over a recording."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from ..files.recordings import Recording
from ..underlay_python import Frame, pilot_estimator
from .messages import listener, to_python
from .resampling import resampled
from .running import running

Pilot = np.ndarray | str | None
_POLL_SECONDS = 0.05
_BUFFER_SAMPLES = 2**16
_MOST_WAITING_REPORTS = 1000  # the player pauses for them, so that they cannot fill the memory
# Filters leave a ghost of a neighbouring channel in the centre: the resampler's is 70 dB down, and
# common ones 50 to 60. Pilots with under this share of the recording's power, -45 dB, may be one.
_GHOST_SHARE = 3e-5


@dataclass(frozen=True)
class Survey:
    """A row for each pilot that was found. Errors and noise are means, in units of the gain.

    `samples` count the recording's own, and `times` also those that were lost in its gaps.
    """

    samples: np.ndarray
    times: np.ndarray
    estimates: np.ndarray
    errors: np.ndarray
    noise: np.ndarray
    frequency_offsets: np.ndarray

    @property
    def gains(self) -> np.ndarray:
        return np.mean(np.abs(self.estimates) ** 2, axis=1, dtype=float)

    def __len__(self) -> int:
        return len(self.samples)

    def only(self, kept: np.ndarray) -> "Survey":
        return Survey(*(getattr(self, each.name)[kept] for each in fields(self)))

    def placed(self, recording: Recording, step: float = 1, start: int = 0) -> "Survey":
        """In the recording's samples, if these were `step` of them apart from `start` on."""
        samples = start + np.round(self.samples * step).astype(np.int64)
        return replace(self, samples=samples, times=recording.elapsed(samples))


class Catch(NamedTuple):
    """The estimates for one sequence, if any, and the counts of what the estimator refused."""

    found: Survey | None
    clipped: int
    partial: int
    shifted: int

    @property
    def seen(self) -> int:
        """The pilots that were surely this sequence."""
        return len(self.found or ()) + self.clipped

    @property
    def is_convincing(self) -> bool:
        """A few pilots among many matches that were shifted may be such matches too."""
        return self.seen > self.shifted


def joined(surveys: list[Survey]) -> Survey:
    columns = ([getattr(found, each.name) for found in surveys] for each in fields(Survey))
    return Survey(*map(np.concatenate, columns))


@dataclass(frozen=True)
class Findings:
    """A (T, K, N) trace. For each recording its survey, if any, and what else is known of it."""

    pilot: str
    trace: np.ndarray
    surveys: list[Survey | None]
    details: list[dict[str, Any]]
    signal_rate: float | None = None  # if the recordings were resampled to it


class Player(gr.sync_block):
    """A recording, then `silence` zeros for the search of pilots at its very end.

    `backlog` counts the reports that are yet to be collected.
    """

    def __init__(
        self, recording: Recording, silence: int, backlog: Callable[[], int] = lambda: 0
    ) -> None:
        gr.sync_block.__init__(self, "recording", None, [np.complex64])
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self._recording = recording
        self._backlog = backlog
        self._end = len(recording) + silence
        self.position = 0
        self.error: Exception | None = None
        self.over = threading.Event()

    def work(self, inputs: Any, outputs: list[np.ndarray]) -> int:
        if self._backlog() > _MOST_WAITING_REPORTS:
            time.sleep(_POLL_SECONDS / 5)
            return 0
        out = outputs[0][: self._end - self.position]
        try:
            samples = self._recording.read(self.position, len(out))
        except (ValueError, OSError) as error:
            self.error = error
        if self.error or not len(out):
            self.over.set()
            return int(gr.WORK_DONE)
        out[: len(samples)] = samples
        out[len(samples) :] = 0
        self.position += len(out)
        return len(out)


class Collector:
    """Keeps what a Survey needs of an estimator's reports."""

    def __init__(self) -> None:
        self.rows: dict[int, list[tuple[Any, ...]]] = {}  # for each primary user
        self.count = 0
        self.block = listener(self._keep)

    def finish(self) -> None:
        """A flowgraph that ends may leave messages in their queues."""
        while (message := self.block.delete_head_nowait(pmt.intern("in"))) is not None:
            self._keep(to_python(message))

    def _keep(self, report: dict[str, Any]) -> None:
        error, offset = report["error_variance"].mean(), report["frequency_offset"]
        row = (report["sample"], report["estimate"], error, report["noise"], offset)
        self.rows.setdefault(report["primary"], []).append(row)
        self.count += 1

    def survey(self, primary: int, sent_power: float) -> Survey:
        """`sent_power` is that of the pilots, on the scale of the reports' noise."""
        samples, estimates, errors, noise, offsets = map(
            np.array, zip(*self.rows[primary], strict=True)
        )
        return Survey(samples, samples, estimates, errors, noise / sent_power, offsets)


def survey(
    recording: Recording,
    frame: Frame,
    pilots: dict[str, Pilot],
    progress: Callable[[int], Any],
    oversampling: float = 1,
    *,
    pilot_power: float,
    power_scale: float = 1,
    **settings: Any,
) -> dict[str, Catch]:
    """What is found of each of the named `pilots`.

    The recording has `oversampling` times the frame's rate. `progress` is told of each stretch of
    its samples; `settings` go to `pilot_estimator`.
    """
    graph = gr.top_block()
    played, step = resampled(recording, oversampling, frame)
    collectors = {name: Collector() for name in pilots}
    estimators: dict[str, pilot_estimator] = {}

    def backlog() -> int:
        return sum(estimators[name].pilots_found() - collectors[name].count for name in pilots)

    player = Player(played, 2 * frame.fft_size + frame.pilot_length, backlog)
    for name, pilot in pilots.items():
        estimator = pilot_estimator(
            frame,
            pilot=pilot,
            pilot_power=pilot_power,
            power_scale=power_scale,
            free_running=True,
            **settings,
        )
        graph.connect(player, estimator)
        graph.msg_connect(estimator, "reports", collectors[name].block, "in")
        estimators[name] = estimator
    play(graph, player, lambda count: progress(round(count * step)))
    breaks, length = [gap.start for gap in recording.gaps], frame.pilot_length * step
    results = {}
    for name, collector in collectors.items():
        collector.finish()
        found = None
        for primary in collector.rows:
            found = collector.survey(primary, pilot_power).placed(recording, step)
            # Pilots with a gap inside are two halves that do not belong together.
            before = np.searchsorted(breaks, found.samples, side="right")
            found = found.only(before == np.searchsorted(breaks, found.samples + length))
            if step > 1:
                heard = found.gains * frame.subcarriers * pilot_power / power_scale
                found = found.only(heard > _GHOST_SHARE * _powers(recording, found.samples, length))
        block = estimators[name]
        results[name] = Catch(
            found, block.pilots_clipped(), block.pilots_partial(), block.pilots_shifted()
        )
    return results


def _powers(recording: Recording, starts: np.ndarray, length: float) -> np.ndarray:
    """In the recording's whole band, without its DC spike, for `length` samples from each start."""
    pieces = (recording.read(max(int(start), 0), round(length)) for start in starts)
    return np.array([piece.astype(complex).var() for piece in pieces])


def play(graph: gr.top_block, player: Player, progress: Callable[[int], Any]) -> None:
    """Runs the flowgraph to the player's end, and raises what the player met."""
    with running(graph):
        told = 0
        while not player.over.wait(_POLL_SECONDS):
            progress(player.position - told)
            told = player.position
        graph.wait()
    if player.error:
        raise player.error


def shared_snapshots(surveys: list[Survey], tolerance: float) -> np.ndarray:
    """The (T, K, N) trace of the pilots that every survey found within `tolerance` samples."""
    times = surveys[0].times
    rows = [np.searchsorted((s.times[1:] + s.times[:-1]) / 2, times) for s in surveys]
    pairs = list(zip(surveys, rows, strict=True))
    shared = np.all([abs(s.times[r] - times) < tolerance for s, r in pairs], axis=0)
    if not shared.any():
        raise ValueError("the recordings hold no pilots at the same time; did they begin together?")
    return np.stack([s.estimates[r[shared]] for s, r in pairs], axis=1)
