# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of complex samples: SigMF, and raw cf32, ci16, ci8 or cu8."""

import hashlib
import json
import re
import tarfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .documents import parse_json
from .errors import located, quote
from .limits import MAX_TABLE_BYTES, check_bytes, read_bytes
from .output import atomic_output
from .section import Section
from .text import decode

RAW_FORMATS = {"cf32": "cf32_le", "ci16": "ci16_le", "ci8": "ci8", "cu8": "cu8"}
_RAW_SUFFIXES = {".cf32": "cf32", ".fc32": "cf32", ".cfile": "cf32"}
_RAW_SUFFIXES |= {".ci16": "ci16", ".sc16": "ci16", ".cs16": "ci16"}
_RAW_SUFFIXES |= {".ci8": "ci8", ".cs8": "ci8", ".cu8": "cu8"}
_META, _DATA = ".sigmf-meta", ".sigmf-data"


@dataclass(frozen=True)
class Annotation:
    """`count` samples from sample `start` on."""

    start: int
    count: int
    label: str = ""
    comment: str = ""


@dataclass(frozen=True)
class Recording:
    """Samples on disk, of any length. Integers are scaled so that full scale is 1."""

    path: Path
    pairs: NDArray[Any]  # (samples, 2): I and Q as stored, mapped into memory
    sample_rate: float | None = None
    frequency: float | None = None
    annotations: list[Annotation] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.pairs)

    def read(self, start: int = 0, count: int | None = None) -> NDArray[np.complex64]:
        """Samples from `start` on, which must be finite."""
        stored = self.pairs[start : None if count is None else start + count]
        pairs = np.array(stored, dtype=np.float32)
        if stored.dtype.kind != "f":
            full_scale = 2.0 ** (8 * stored.itemsize - 1)
            pairs = pairs / np.float32(full_scale) - np.float32(stored.dtype.kind == "u")
        samples: NDArray[np.complex64] = pairs.view(np.complex64)[:, 0]
        if not np.isfinite(samples).all():
            index = start + int(np.argmin(np.isfinite(samples)))
            raise ValueError(f"{self.path}: sample {index} is NaN or infinite; is it really cf32?")
        return samples


def open_recording(
    path: str | Path, *, raw_format: str | None = None, sample_rate: float | None = None
) -> Recording:
    """Open a SigMF recording by either file, their common stem or an archive, or a raw file.

    A raw file's format, one of RAW_FORMATS, comes from `raw_format` or else from its suffix.
    `sample_rate` serves where the file states none, and must otherwise agree with it.
    """
    path = Path(path)
    stem = path.with_suffix("") if path.suffix in (_META, _DATA) else path
    meta = Path(f"{stem}{_META}")
    if path.suffix == ".sigmf" and path.is_file():
        return _open_archive(path, sample_rate)
    if path.suffix == _META or (meta.exists() and (stem != path or not path.exists())):
        with located(meta):
            document = _parse_metadata(read_bytes(meta, MAX_TABLE_BYTES), meta)
        data = document.section("global").path("core:dataset", Path(f"{stem}{_DATA}"))
        return _open_sigmf(document, data, 0, data.stat().st_size, sample_rate)
    size = path.stat().st_size
    with located(path):
        raw_format = raw_format or _RAW_SUFFIXES.get(path.suffix.lower())
        if raw_format not in RAW_FORMATS:
            raise ValueError(f"has no {_META} file; state its format: {', '.join(RAW_FORMATS)}")
        return Recording(
            path, _map(path, _stored_type(RAW_FORMATS[raw_format]), 0, size), sample_rate
        )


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
    if data.suffix != _DATA:
        raise ValueError(f"data must be named NAME{_DATA}, not {data.name}")
    length = data.stat().st_size // 8
    capture: dict[str, float] = {"core:sample_start": 0}
    if frequency is not None:
        capture["core:frequency"] = float(frequency)
    content = {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.2.0",
            "core:sample_rate": float(sample_rate),
            "core:sha512": _sha512(data),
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
    with atomic_output(data.with_suffix(_META)) as draft:
        draft.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n")
    return data.with_suffix(_META)


def _sha512(path: Path) -> str:
    digest = hashlib.sha512()
    with path.open("rb") as file:
        while chunk := file.read(2**22):
            digest.update(chunk)
    return digest.hexdigest()


def _parse_metadata(content: bytes, path: Path) -> Section:
    metadata = parse_json(decode(content))
    if not isinstance(metadata, dict):
        raise ValueError("is not SigMF metadata")
    return Section(metadata, path)


def _open_archive(path: Path, sample_rate: float | None) -> Recording:
    with located(path):
        try:
            with tarfile.open(path, "r:") as archive:
                files = [member for member in archive if member.isfile()]
                metas = [member for member in files if member.name.endswith(_META)]
                datas = [member for member in files if member.name.endswith(_DATA)]
        except tarfile.TarError:
            raise ValueError("is truncated, or not a plain SigMF archive") from None
        if len(metas) != 1 or len(datas) != 1:
            raise ValueError("must hold exactly one recording; unpack it, and name one")
        check_bytes(metas[0].size, MAX_TABLE_BYTES)
        with path.open("rb") as file:
            file.seek(metas[0].offset_data)
            document = _parse_metadata(file.read(metas[0].size), path)
    return _open_sigmf(document, path, datas[0].offset_data, datas[0].size, sample_rate)


def _open_sigmf(
    document: Section, data: Path, offset: int, size: int, sample_rate: float | None
) -> Recording:
    top = document.section("global")
    with top.blame("core:datatype"):
        dtype = _stored_type(top.text("core:datatype"))
    top.integer("core:num_channels", 1, minimum=1, maximum=1)
    rate = top.number("core:sample_rate", sample_rate, unit="frequency", above=0)
    if rate and sample_rate and abs(rate / sample_rate - 1) > 1e-6:
        raise top.error("core:sample_rate", f"is {rate:.9g}, but {sample_rate:.9g} was asked for")
    captures = document.sections("captures", MAX_TABLE_BYTES) or [document.section("captures")]
    for capture in captures[1:]:
        capture.integer("core:header_bytes", 0, minimum=0, maximum=0)
    header = captures[0].integer("core:header_bytes", 0, minimum=0)
    trailer = top.integer("core:trailing_bytes", 0, minimum=0)
    first = top.integer("core:offset", 0, minimum=0)
    annotations = [
        Annotation(
            note.integer("core:sample_start", minimum=first) - first,
            note.integer("core:sample_count", 0, minimum=0),
            str(note.raw("core:label") or ""),
            str(note.raw("core:comment") or ""),
        )
        for note in document.sections("annotations", MAX_TABLE_BYTES)
    ]
    with located(data):
        pairs = _map(data, dtype, offset + header, size - header - trailer)
        end = max((note.start + note.count for note in annotations), default=0)
        if end > len(pairs):
            raise ValueError(f"is truncated: it has {len(pairs)} samples, and {end} are annotated")
    checksum = top.text("core:sha512", "").lower()
    if checksum and offset == 0 and size <= MAX_TABLE_BYTES and checksum != _sha512(data):
        raise top.error("core:sha512", f"does not match {data.name}, which is truncated or changed")
    frequency = captures[0].number("core:frequency", None, unit="frequency")
    return Recording(data, pairs, rate, frequency, annotations)


def _stored_type(datatype: str) -> np.dtype[Any]:
    match = re.fullmatch(r"c(f32|f64|[iu]32|[iu]16|[iu]8)(?:_([lb])e)?", datatype.lower())
    if not match:
        raise ValueError(f"{quote(datatype)} is not a complex type such as cf32_le or ci16_le")
    return np.dtype(f"{'>' if match[2] == 'b' else '<'}{match[1][0]}{int(match[1][1:]) // 8}")


def _map(path: Path, dtype: np.dtype[Any], offset: int, size: int) -> NDArray[Any]:
    if size <= 0:
        raise ValueError("holds no samples")
    count, spare = divmod(size, 2 * dtype.itemsize)
    if spare:
        raise ValueError(f"is truncated: {size} bytes are not a whole number of samples")
    return np.memmap(path, dtype, "r", offset, (count, 2))
