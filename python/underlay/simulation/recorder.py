# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a run: SigMF of its streams, its grants and its summary."""

import errno
import json
import math
import os
import shutil
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..files.recordings import Annotation, write_metadata
from .history import History
from .loop import Loop

VERSION = 2
_LAYOUT_KEYS = ("bins", "fft_size", "cyclic_prefix", "sounding_symbols", "payload_symbols")


class Recorder:
    """Taps a loop that has not started. Squared magnitudes are powers in the scenario's unit."""

    def __init__(self, loop: Loop, folder: Path) -> None:
        self._folder, self._scenario = folder, loop.scenario
        frame = loop.scenario.frame
        streams = {"base_station": ((loop.channel, 0), "what the base station hears")}
        for k, user in enumerate(loop.users):
            streams[f"user{k}"] = ((user, 0), f"what user {k} sends")
        for p, signal in enumerate(loop.primary_signals):
            streams[f"primary{p}"] = (signal, f"what primary user {p} sends")
            streams[f"interference{p}"] = (loop.interference(p), f"the users at primary user {p}")

        self._slot_bytes = frame.slot_length * gr.sizeof_gr_complex
        needed = loop.scenario.slots * self._slot_bytes * len(streams)
        if needed > shutil.disk_usage(folder).free:
            raise OSError(errno.ENOSPC, f"no space for a recording of {needed / 1e6:.0f} MB")
        self._files = []
        for name, (stream, description) in streams.items():
            path = folder / f"{name}.sigmf-data"
            sink = blocks.file_sink(gr.sizeof_gr_complex, str(path))
            loop.connect(
                stream, blocks.multiply_const_cc(math.sqrt(loop.scenario.power_scale)), sink
            )
            loop.probes.append(partial(self._slots_written, sink))
            self._files.append((path, sink, description))

    def finish(self, history: History, summary: dict[str, Any]) -> None:
        """Once the loop has stopped."""
        frame = self._scenario.frame
        size = summary["slots"] * self._slot_bytes
        annotations = []
        for slot in range(summary["slots"]):
            start, name = slot * frame.slot_length, f"slot {slot}"
            annotations += [
                Annotation(start, frame.slot_length, "slot", name),
                Annotation(start + frame.uplink_start, frame.uplink_length, "uplink", name),
            ]
        for path, sink, description in self._files:
            sink.close()
            sink.do_update()
            if path.stat().st_size < size:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))
            os.truncate(path, size)
            write_metadata(
                path, frame.sample_rate, description=description, annotations=annotations
            )
        layout = {key: getattr(frame, key) for key in _LAYOUT_KEYS}
        content: dict[str, Any] = {"version": VERSION, **layout, **history.arrays()}
        np.savez(self._folder / "grants.npz", **content)
        (self._folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")

    def _slots_written(self, sink: Any) -> int:
        if shutil.disk_usage(self._folder).free == 0:  # the sink has died of it
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return sink.nitems_read(0) // self._scenario.frame.slot_length
