# SPDX-License-Identifier: GPL-3.0-or-later
"""The binary logs of the Intel 5300 and Atheros CSI tools, and Nexmon's captures.

csiread unpacks them. It trusts every length in a file and must be told the tool and the sizes, so
the records are framed and checked here first.
"""

import importlib
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..isolation import isolated
from ..limits import check_array
from . import nexmon
from .gain_control import total_rssi
from .packets import from_packets, most_common
from .source import Source, counted

_COMPLEX_BYTES = 16
_MOST_ANTENNAS = 3
# csiread's buffers for one record.
_INTEL_BUFFER, _BUFFER = 1024, 4096
_INTEL_CSI, _INTEL_PAYLOAD, _INTEL_GROUPS, _INTEL_HEADER = 0xBB, 0xC1, 30, 20
_INTEL_40_MHZ = 0x800
_ATHEROS_HEADER, _ATHEROS_TONES = 25, (56, 114)


def read_binary_log(file: Path, content: bytes, sender: str | None) -> Source | None:
    """None if the content is no such log."""
    if content.startswith(b"\n\r\r\n") and b"\0" in content[:16]:
        raise ValueError("is a pcapng capture; convert it with: editcap -F pcap IN OUT")
    if content[:4] in nexmon.PCAP_ORDERS:
        return _read_nexmon(file, content, sender)
    if b"\0" not in content[:_BUFFER]:
        return None
    for start in (0, 1):  # newer versions of the Atheros tool begin with a byte for the order
        for order in "<>":
            if _atheros_header(content, start, order):
                return _read_atheros(file, content, start, order, sender)
    if _is_intel(content):
        return _read_intel(file, content, sender)
    return None


def _unpack(tool: str, file: Path, options: dict[str, Any], fields: str, *seek: Any) -> list[Any]:
    """Some attributes of csiread's class for the tool, once it has read the file."""
    try:
        importlib.import_module("csiread")
    except ImportError:
        raise ValueError(
            f"is a log of the {tool} CSI tool, which needs the extra csiread: "
            "pip install --no-deps csiread"
        ) from None
    if not file.is_file():
        raise ValueError(f"is a log of the {tool} CSI tool, which cannot be read from a pipe")
    damaged = f"is a damaged log of the {tool} CSI tool: csiread could not read it"
    return isolated(damaged, _run_csiread, tool, str(file), options, fields.split(), seek)


def _run_csiread(
    tool: str, file: str, options: dict[str, Any], fields: list[str], seek: tuple[Any, ...]
) -> list[Any]:
    log = getattr(importlib.import_module("csiread"), tool)(file, if_report=False, **options)
    log.seek(file, *seek)
    return [getattr(log, field) for field in fields]


def _damaged(tool: str, place: int) -> ValueError:
    return ValueError(
        f"is a log of the {tool} CSI tool that is damaged at byte {place}; cut it there"
    )


def _is_intel(content: bytes) -> bool:
    size = int.from_bytes(content[:2], "big")
    if content[2:3] == bytes([_INTEL_PAYLOAD]):
        return content[size + 4 : size + 5] in (bytes([_INTEL_CSI]), bytes([_INTEL_PAYLOAD]))
    return content[2:3] == bytes([_INTEL_CSI]) and _INTEL_HEADER < size <= _INTEL_BUFFER


def _read_intel(file: Path, content: bytes, sender: str | None) -> Source:
    place, records, kinds = 0, 0, []
    while place + 3 < len(content):
        size, code = struct.unpack_from(">HB", content, place)
        if size == 0 or (size > _INTEL_BUFFER and code in (_INTEL_CSI, _INTEL_PAYLOAD)):
            raise _damaged("Intel", place)
        if place + 2 + size > len(content):
            break
        if code == _INTEL_CSI:
            header = content[place + 3 : place + 3 + _INTEL_HEADER].ljust(_INTEL_HEADER)
            receive, send, order, length, rate = struct.unpack("<8xBB5xBHH", header)
            antennas = [order >> 2 * chain & 3 for chain in range(min(receive, 4))]
            fits = (
                length == 2 * _INTEL_GROUPS * receive * send + 12 and size > _INTEL_HEADER + length
            )
            if not (fits and min(receive, send) > 0 and max(receive, send, max(antennas) + 1) <= 3):
                raise _damaged("Intel", place)
            kinds.append((receive, send, rate & _INTEL_40_MHZ))
        place, records = place + 2 + size, records + 1
    if not kinds:
        raise ValueError("is a log of the Intel CSI tool without any whole packet of CSI")
    streams = max(kind[1] for kind in kinds)
    check_array((records, _INTEL_GROUPS, _MOST_ANTENNAS, streams), _COMPLEX_BYTES)
    options = {"nrxnum": _MOST_ANTENNAS, "ntxnum": streams, "bufsize": records}
    levels = ["rssi_a", "rssi_b", "rssi_c", "agc"]
    fields = " ".join(["csi", "timestamp_low", "bfee_count", *levels])
    csi, times, counter, *columns = _unpack("Intel", file, options, fields, 0, len(kinds))
    rssi = total_rssi(dict(zip(levels, columns, strict=True)), [])
    assert rssi is not None
    source = _from_antennas(csi, rssi, kinds, [counter], times, sender)
    return _finish(source, "an Intel 5300 log", len(content) - place)


def _atheros_header(content: bytes, place: int, order: str) -> tuple[int, tuple[int, ...]] | None:
    """The size of the record there, and its kind; that is () if it holds no CSI."""
    if place + 2 + _ATHEROS_HEADER > len(content):
        return None
    fields = struct.unpack_from(order + "H8xHH4xBBB4xH", content, place)
    size, csi, channel, tones, receive, send, payload = fields
    if size != _ATHEROS_HEADER + csi + payload or max(csi, payload) > _BUFFER:
        return None
    if csi == 0:
        return size + 2, ()
    bits = 20 * tones * receive * send
    fits = tones in _ATHEROS_TONES and max(receive, send) <= _MOST_ANTENNAS and 0 < bits <= 8 * csi
    return (size + 2, (receive, send, tones, channel)) if fits else None


def _read_atheros(file: Path, content: bytes, start: int, order: str, sender: str | None) -> Source:
    place, kinds = start, []
    while place + 2 + _ATHEROS_HEADER <= len(content):
        if not (header := _atheros_header(content, place, order)):
            raise _damaged("Atheros", place)
        if place + header[0] > len(content):
            break
        kinds.append(header[1])
        place += header[0]
    with_csi = np.flatnonzero([bool(kind) for kind in kinds])
    if not len(with_csi):
        raise ValueError("is a log of the Atheros CSI tool without any whole packet of CSI")
    records, kinds = len(kinds), [kind for kind in kinds if kind]
    receive, send, tones, _ = np.max(kinds, axis=0).tolist()
    check_array((records, tones, receive, send), _COMPLEX_BYTES)
    options = {"nrxnum": receive, "ntxnum": send, "tones": tones, "bufsize": records}
    endian = "little" if order == "<" else "big"
    csi, rssi, times = _unpack(
        "Atheros", file, options, "csi rssi timestamp", start, records, endian
    )
    usual_tones = kinds[most_common(kinds).argmax()][2]
    source = _from_antennas(
        csi[with_csi, :usual_tones], rssi[with_csi], kinds, [], times[with_csi], sender
    )
    return _finish(source, "an Atheros log", len(content) - place)


def _from_antennas(
    csi: NDArray[Any],
    rssi: NDArray[Any],
    kinds: list[Any],
    counters: list[NDArray[Any]],
    times: NDArray[Any],
    sender: str | None,
) -> Source:
    """Each pair of antennas in the (packets, subcarriers, receive, send) CSI is a user."""
    usual = most_common(kinds)
    links = csi[usual].reshape(usual.sum(), csi.shape[1], -1).swapaxes(1, 2)
    links = links[:, links.any(axis=(0, 2))] if links.any() else links
    source = from_packets(
        links, rssi[usual], None, [each[usual] for each in counters], sender, times[usual]
    )
    source.notes.append("a user for each pair of antennas")
    if others := int((~usual).sum()):
        source.doubts.append(f"left out {counted(others, 'packet')} of other antennas or channels")
    return source


def _read_nexmon(file: Path, content: bytes, sender: str | None) -> Source:
    headers, left = nexmon.frame(content, _BUFFER)
    usual = most_common([(header.bins, header.channel) for header in headers])
    kept = [header for header, is_usual in zip(headers, usual, strict=True) if is_usual]
    chip, is_guess = nexmon.chip_of(kept, content)
    check_array((len(headers), kept[0].bins), _COMPLEX_BYTES)
    options = {"chip": chip, "bw": kept[0].bins * 20 // 64, "bufsize": len(headers)}
    (csi,) = _unpack("Nexmon", file, options, "csi", nexmon.PCAP_HEADER, len(headers))
    rssi = np.array([header.rssi for header in kept])
    source = from_packets(
        nexmon.carried(csi[usual], chip),
        None if np.isnan(rssi).all() else rssi,
        [header.sender for header in kept],
        wanted=sender,
        times=np.array([header.time for header in kept]),
    )
    source.is_shifted = True
    if source.rssi is None:
        source.doubts.append("has no RSSI, so its levels are those after automatic gain control")
    if is_guess:
        source.doubts.append(f"its chip is unknown; its values look like those of the BCM{chip}")
    if others := len(headers) - len(kept):
        source.doubts.append(f"left out {counted(others, 'packet')} of other channels")
    return _finish(source, f"a Nexmon capture of the BCM{chip}", left)


def _finish(source: Source, what: str, left: int) -> Source:
    source.notes.insert(0, what)
    if left:
        source.doubts.append(f"its last {counted(left, 'byte')} are no whole record, and left out")
    return source
