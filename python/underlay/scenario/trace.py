# SPDX-License-Identifier: GPL-3.0-or-later
"""The measured trace of a scenario: the keys of `channel` that name and describe it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..files.section import Section
from ..files.traces import VALUES, parse_axes, read_trace

TRACE_KEYS = ("trace", "axes", "values")


@dataclass(frozen=True)
class TraceOptions:
    """`axes` and `values` override the scenario's. `tell` hears how the trace was taken."""

    axes: str | Sequence[str] | None = None
    values: str | None = None
    tell: Callable[[str], None] | None = None


def read_channel_trace(
    channel: Section, path: str | Path | None, users: int | None, options: TraceOptions | None
) -> np.ndarray | None:
    """The (T, K, N) trace at `path` or else the section's, at a mean gain of 1; None if neither.

    It is stretched over the frame, and a user sounds the whole band. So it has only the
    subcarriers that all users measured.
    """
    options = options or TraceOptions()
    own, axes, values = channel.path("trace", None), None, channel.choice("values", VALUES, None)
    if "axes" in channel:
        written = channel.raw("axes")
        with channel.blame("axes"):
            axes = parse_axes(written if isinstance(written, list) else str(written))
    if path and own:  # the keys describe the scenario's own trace, not the one in its place
        axes, values = None, None
    if not (path := path or own):
        if options.axes or options.values:
            raise ValueError("axes and values describe a trace, but none is given")
        if axes or values:
            raise channel.error("axes" if axes else "values", "applies only with a trace")
        return None
    trace = read_trace(
        path, users=users, axes=options.axes or axes, values=options.values or values, common=True
    )
    if options.tell:
        options.tell(trace.reading)
    scale = trace.mean_gain**0.5 if np.iscomplexobj(trace.values) else trace.mean_gain
    return np.asarray(trace.values / np.float64(scale))
