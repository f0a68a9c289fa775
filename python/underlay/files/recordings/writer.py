# SPDX-License-Identifier: GPL-3.0-or-later
"""The SigMF metadata of the recordings that the module makes."""

import json
from collections.abc import Iterable
from pathlib import Path

from ..output import atomic_output
from .recording import Annotation
from .sigmf import DATA, META, sha512
from .source import open_source


def write_metadata(
    data: str | Path,
    sample_rate: float,
    *,
    description: str = "",
    frequency: float | None = None,
    annotations: Iterable[Annotation] = (),
) -> Path:
    """Describe a finished NAME.sigmf-data of cf32 samples in NAME.sigmf-meta, and return that.

    Annotations are cut to the samples that the file holds.
    """
    data = Path(data)
    if data.suffix != DATA:
        raise ValueError(f"data must be named NAME{DATA}, not {data.name}")
    length = data.stat().st_size // 8
    capture: dict[str, float] = {"core:sample_start": 0}
    if frequency is not None:
        capture["core:frequency"] = float(frequency)
    content = {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": float(sample_rate),
            "core:sha512": sha512(open_source(data)),
            "core:recorder": "gr-underlay",
            "core:description": description,
        },
        "captures": [capture],
        "annotations": [
            {
                "core:sample_start": int(note.start),
                "core:sample_count": int(min(note.count, length - note.start)),
                **({"core:label": note.label} if note.label else {}),
                **({"core:comment": note.comment} if note.comment else {}),
            }
            for note in sorted(annotations, key=lambda note: note.start)
            if note.start < length
        ],
    }
    with atomic_output(data.with_suffix(META)) as draft:
        draft.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n")
    return data.with_suffix(META)
