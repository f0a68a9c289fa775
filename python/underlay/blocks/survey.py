# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs free-running pilot estimators over a recording."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..files.recordings import Recording
from ..underlay_python import Frame, pilot_estimator
from .messages import listener, to_python
from .running import running

Pilot = np.ndarray | str | None
_POLL_SECONDS = 0.05
_BUFFER_SAMPLES = 2**16


@dataclass(frozen=True)
class Survey:
    """A row for each pilot that was found. Errors and noise are means, in units of the gain."""

    path: Path
    pilot: str
    samples: np.ndarray
    estimates: np.ndarray
    errors: np.ndarray
    noise: np.ndarray
    frequency_offsets: np.ndarray

    @property
    def gains(self) -> np.ndarray:
        return np.mean(np.abs(self.estimates) ** 2, axis=1, dtype=float)


@dataclass(frozen=True)
class Findings:
    """A (T, K, N) trace. For each recording its survey, if any, and what else is known of it."""

    pilot: str
    trace: np.ndarray
    surveys: list[Survey | None]
    details: list[dict[str, Any]]


class Player(gr.sync_block):
    """A recording, then `silence` zeros for the search of pilots at its very end."""

    def __init__(self, recording: Recording, silence: int) -> None:
        gr.sync_block.__init__(self, "recording", None, [np.complex64])
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self._recording = recording
        self._end = len(recording) + silence
        self.position = 0
        self.error: Exception | None = None
        self.over = threading.Event()

    def work(self, inputs: Any, outputs: list[np.ndarray]) -> int:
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
        self.block = listener(self._keep)

    def finish(self) -> None:
        """A flowgraph that ends may leave messages in their queues."""
        while (message := self.block.delete_head_nowait(pmt.intern("in"))) is not None:
            self._keep(to_python(message))

    def _keep(self, report: dict[str, Any]) -> None:
        error, offset = report["error_variance"].mean(), report["frequency_offset"]
        row = (report["sample"], report["estimate"], error, report["noise"], offset)
        self.rows.setdefault(report["primary"], []).append(row)

    def survey(self, primary: int, path: Path, pilot: str, sent_power: float) -> Survey:
        """`sent_power` is that of the pilots, on the scale of the reports' noise."""
        samples, estimates, errors, noise, offsets = map(
            np.array, zip(*self.rows[primary], strict=True)
        )
        return Survey(path, pilot, samples, estimates, errors, noise / sent_power, offsets)


def survey(
    recording: Recording,
    frame: Frame,
    pilots: dict[str, Pilot],
    progress: Callable[[int], Any],
    *,
    pilot_power: float,
    **settings: Any,
) -> Survey:
    """The estimates for the one of the named `pilots` that is found most often.

    `progress` is told of each stretch of samples; `settings` go to `pilot_estimator`.
    """
    graph = gr.top_block()
    player = Player(recording, 2 * frame.fft_size + frame.pilot_length)
    collectors = {name: Collector() for name in pilots}
    for name, pilot in pilots.items():
        estimator = pilot_estimator(
            frame, pilot=pilot, pilot_power=pilot_power, free_running=True, **settings
        )
        graph.connect(player, estimator)
        graph.msg_connect(estimator, "reports", collectors[name].block, "in")
    play(graph, player, progress)
    for collector in collectors.values():
        collector.finish()
    best = max(collectors, key=lambda name: sum(map(len, collectors[name].rows.values())))
    if not collectors[best].rows:
        raise ValueError(
            f"{recording.path}: found no pilots ({' or '.join(pilots)}) in {len(recording)} "
            "samples; check the sequence, the symbol's layout and the format"
        )
    [primary] = collectors[best].rows
    return collectors[best].survey(primary, recording.path, best, pilot_power)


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
    times = surveys[0].samples
    rows = [np.searchsorted((s.samples[1:] + s.samples[:-1]) / 2, times) for s in surveys]
    pairs = list(zip(surveys, rows, strict=True))
    shared = np.all([abs(s.samples[r] - times) < tolerance for s, r in pairs], axis=0)
    if not shared.any():
        raise ValueError("the recordings hold no pilots at the same time; did they begin together?")
    return np.stack([s.estimates[r[shared]] for s, r in pairs], axis=1)
