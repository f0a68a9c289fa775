# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of nothing but samples."""

import re
from dataclasses import replace
from pathlib import PurePath

from .coding import Coding, interleaved
from .recording import Recording
from .source import Source

RAW_FORMATS = {
    "cf32": Coding("f", 4),
    "ci16": Coding("i", 2),
    "ci8": Coding("i", 1),
    "cu8": Coding("u", 1, midpoint=127.5),  # an RTL-SDR's converter has no code for zero
    "cf64": Coding("f", 8),
    "ci32": Coding("i", 4),
}
_SUFFIXES = {f".{name}": name for name in RAW_FORMATS}
_SUFFIXES |= {".fc32": "cf32", ".cfile": "cf32", ".complex": "cf32", ".fc64": "cf64"}
_SUFFIXES |= {".sc16": "ci16", ".cs16": "ci16", ".cs32": "ci32", ".cs8": "ci8", ".sc8": "ci8"}
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,10})_fc\b")


def read_raw(source: Source, name: str, raw_format: str | None) -> list[Recording]:
    """The format is `raw_format`, or else the one that the file's name tells."""
    gqrx = _GQRX.search(name)
    raw_format = raw_format or _SUFFIXES.get(PurePath(name).suffix.lower())
    raw_format = raw_format or ("cf32" if gqrx else None)
    if raw_format not in RAW_FORMATS:
        raise ValueError(
            "has no known header and no .sigmf-meta file; state its format with --format: cf32 "
            "(GNU Radio), ci16 (UHD), ci8 (hackrf_transfer), cu8 (rtl_sdr), cf64 or ci32"
        )
    frequency, rate = (float(number) or None for number in (gqrx.groups() if gqrx else "00"))
    coding = RAW_FORMATS[raw_format]
    [recording] = interleaved(source, coding, "raw", frequency=frequency, sample_rate=rate)
    return [replace(recording, form=f"raw {raw_format}")]
