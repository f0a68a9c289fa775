# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64 files with I on the left and Q on the right, as SDR programs write them."""

import re
import struct

from .coding import Coding, interleaved
from .recording import Recording
from .source import Source

_CODINGS = {(1, 1): "u", (1, 2): "i", (1, 3): "i", (1, 4): "i", (3, 4): "f", (3, 8): "f"}
_EXTENSIBLE = 0xFFFE
_MOST_CHUNKS = 1000
_LONGEST_FIELDS = 40  # of the chunks that are read
_AUXI_FREQUENCY = slice(32, 36)  # it follows the times of the start and the stop
_NAMED_FREQUENCY = re.compile(r"_(\d{1,12})(k?)Hz")


def read_wav(source: Source, name: str) -> list[Recording]:
    """Each pair of its channels is one of the result."""
    order = ">" if source.read(0, 4) == b"RIFX" else "<"
    chunks, data, warnings = _chunks(source, order)
    fields = chunks.get(b"fmt ", b"")
    if len(fields) < 16 or data is None:
        raise ValueError("is a truncated or damaged WAV file: it lacks its format or its data")
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from(f"{order}HHIIHH", fields)
    if tag == _EXTENSIBLE and len(fields) >= 28:
        [tag] = struct.unpack_from(f"{order}I", fields, 24)
    if not channels or channels % 2:
        kind = "a mono WAV file" if channels == 1 else f"a WAV file of {channels} channels"
        raise ValueError(f"is {kind}, but I and Q need two each; record baseband, not audio")
    width = max(frame_bytes // channels, (bits + 7) // 8)
    if (tag, width) not in _CODINGS:
        raise ValueError(f"is a WAV file of format {tag} with {bits} bits; save it as PCM or float")
    return interleaved(
        data.part(0, data.size - data.size % (width * channels)),
        Coding(_CODINGS[tag, width], width, order),
        "WAV",
        channels // 2,
        sample_rate=float(rate) or None,
        frequency=_frequency(chunks.get(b"auxi", b""), name),
        warnings=warnings,
    )


def _chunks(
    source: Source, order: str
) -> tuple[dict[bytes, bytes], Source | None, tuple[str, ...]]:
    """The beginning of each chunk, the samples, and a warning if their length is misstated."""
    chunks: dict[bytes, bytes] = {}
    place, data = 12, None
    for _ in range(_MOST_CHUNKS):
        if place + 8 > source.size:
            break
        name, size = struct.unpack(f"{order}4sI", source.read(place, 8))
        place += 8
        if name == b"data" and data is None:
            if size == 0xFFFFFFFF and len(chunks.get(b"ds64", b"")) >= 16:
                [size] = struct.unpack_from("<Q", chunks[b"ds64"], 8)
            if not _is_boundary(source, place + size, order):
                data = source.part(place)
                warning = f"its header states {size} bytes of samples; read the {data.size} it has"
                return chunks, data, (warning,)
            data = source.part(place, size)
        chunks.setdefault(name, source.read(place, min(size, _LONGEST_FIELDS)))
        place += size + size % 2
    return chunks, data, ()


def _is_boundary(source: Source, place: int, order: str) -> bool:
    """Whether the file ends here, or a chunk begins. A recorder that is killed leaves neither."""
    if place >= source.size:
        return place == source.size
    head = source.read(place, 8)
    if head.startswith(b"ID3") or (head.startswith(b"TAG") and source.size - place == 128):
        return True
    if len(head) < 8 or not re.fullmatch(rb"[\w ]{4}", head[:4]):
        return False
    return bool(place + 8 + struct.unpack(f"{order}I", head[4:])[0] <= source.size)


def _frequency(auxi: bytes, name: str) -> float | None:
    is_binary = not auxi.lstrip(b"\xff\xfe").startswith(b"<")  # some programs put XML there
    if is_binary and (hertz := int.from_bytes(auxi[_AUXI_FREQUENCY], "little")):
        return float(hertz)
    named = _NAMED_FREQUENCY.search(name)
    return float(named[1]) * (1000 if named[2] else 1) if named else None
