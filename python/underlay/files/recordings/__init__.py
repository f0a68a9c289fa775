# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of complex samples, in the formats of docs/recordings.md."""

from .opening import open_channels, open_recording
from .raw import RAW_FORMATS
from .recording import Annotation, Recording
from .source import Progress, no_progress
from .writer import write_metadata

__all__ = [
    "RAW_FORMATS",
    "Annotation",
    "Progress",
    "Recording",
    "no_progress",
    "open_channels",
    "open_recording",
    "write_metadata",
]
