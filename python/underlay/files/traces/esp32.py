# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs with a list in brackets on each line, as ESP32-CSI-Tool and Espressif's esp-csi print."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import quote
from ..limits import MAX_SUBCARRIERS, check_array
from . import names
from .packets import from_packets, most_common
from .source import AMPLITUDE, Source, counted

_MARK = "CSI_DATA"
_LIST = re.compile(r"\[ *\(?[-+]?\d[-+.\dej()]*([ ,;\t]+[-+.\dej()]+){3}")
_MAC = re.compile(r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}", re.IGNORECASE)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
# A packet's list begins with the 64 bins of its legacy training field. Those of 802.11n may follow.
_BINS, _EDGE = 64, 26
_LENGTHS = (64, 128, 188, 190, 192, 306)
_TONES = np.arange(_BINS) - _BINS // 2
_CARRIED = (_TONES != 0) & (np.abs(_TONES) <= _EDGE)
_FIRST_WORD = 2  # bins


@dataclass
class _Packet:
    fields: dict[str, str]
    numbers: NDArray[Any] | None  # None if the line is damaged


def read_bracketed_log(text: str, sender: str | None) -> Source | None:
    """None if the text is no such log. The imaginary part of each value comes before its real."""
    if not _LIST.search(text):
        return None
    packets, header = _parse(_COLOUR.sub("", text))
    lists = [packet.numbers for packet in packets if packet.numbers is not None]
    if not lists:
        if _MARK in text:
            raise ValueError("holds no whole line of CSI")
        return None
    kind = names.kind_of(header[-1]) if header else None
    is_signed = any((numbers.real < 0).any() for numbers in lists)
    is_whole = not any(np.iscomplexobj(numbers) or (numbers % 1).any() for numbers in lists)
    has_parts = kind is None and is_signed and (is_whole or _MARK in text)
    doubts = []
    if kind is None and not is_signed and _MARK in text:
        kind = AMPLITUDE  # ESP32-CSI-Tool can print these instead
        doubts.append("no value is negative, so they are taken as amplitudes; see --values")
    rows = [_bins(packet, has_parts) for packet in packets]
    sizes = {index: len(row) for index, row in enumerate(rows) if row is not None}
    whole = list(sizes)
    if not whole:
        raise ValueError("its lists do not hold pairs of imaginary and real parts")
    # A damaged line is a lost packet. One of another kind says nothing about this channel.
    kinds = [(sizes[index], packets[index].fields.get("channel")) for index in whole]
    usual = np.array(whole)[most_common(kinds)]
    other = set(whole) - set(usual.tolist())
    kept = [index for index in range(whole[0], whole[-1] + 1) if index not in other]
    lost = np.full(sizes[usual[0]], np.nan)
    check_array((len(kept), lost.size), np.dtype(complex).itemsize)
    values = np.array([lost if rows[index] is None else rows[index] for index in kept])
    fields = [packets[index].fields for index in kept]
    source = from_packets(
        values,
        _column(fields, names.RSSI),
        [each.get(names.SENDER, "") for each in fields],
        _column(fields, names.COUNTER),
        sender,
    )
    source.kind = kind
    source.notes.insert(0, "an ESP32 log" if has_parts else "a list in each row")
    source.doubts += doubts
    if other:
        source.doubts.append(f"left out {counted(len(other), 'packet')} of another size or channel")
    return source


def _parse(text: str) -> tuple[list[_Packet], list[str]]:
    packets: list[_Packet] = []
    header: list[str] = []
    marked = bool(re.search(_MARK + r"\W.*\[", text))
    for line in text.split("\n"):
        before, bracket, rest = line.partition("[") if not marked else _split_marked(line)
        cells = [cell.strip(" \"'") for cell in re.split(r"[,;\t]", before)]
        if not _LIST.match(bracket + rest) and not any(_is_number(cell) for cell in cells):
            cells = [names.plain(cell.strip(" \"'#")) for cell in re.split(r"[,;\t]", line)]
            cells = cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]
            if any(names.role_of(cell) != names.VALUE for cell in cells) and len(cells) > 1:
                header = cells if not packets or "rssi" in cells else header
        elif _MARK in before if marked else _LIST.match(bracket + rest):
            packets.append(_packet(cells, header, rest))
    if header and packets and marked:
        header = header[: next((at + 1 for at, name in enumerate(header) if "data" in name), None)]
    return packets, header


def _split_marked(line: str) -> tuple[str, str, str]:
    """A terminal may put its own time before the line, in brackets too."""
    start = max(line.find(_MARK), 0)
    before, bracket, rest = line[start:].partition("[")
    return line[:start] + before, bracket, rest


def _packet(cells: list[str], header: list[str], rest: str) -> _Packet:
    fields = {}
    if len(header) >= len(cells):
        for name, cell in reversed(list(zip(header, cells[:-1], strict=False))):
            is_counter = name in ("seq", "sequence", "id")
            role = names.role_of(name)
            fields[role if is_counter or role in (names.RSSI, names.SENDER) else name] = cell
    # In each tool's lines, the RSSI follows the sender's address.
    address = next((at for at, cell in enumerate(cells[:-1]) if _MAC.fullmatch(cell)), None)
    if not fields and address is not None:
        fields = {names.SENDER: cells[address], names.RSSI: cells[address + 1]}
        if address and cells[address - 1].isdigit():  # esp-csi
            fields |= {names.COUNTER: cells[address - 1], "first_word": cells[-2]}
            fields["len"] = cells[-3]
    listed, closed, after = rest.partition("]")
    words = re.split(r"[ ,;\t]+", listed.strip(" ,;\t"), maxsplit=2 * MAX_SUBCARRIERS)
    try:
        numbers = np.array(words, complex if "j" in listed else float)
    except ValueError:
        return _Packet(fields, None)
    if _LIST.search(after) and _MARK not in after:
        raise ValueError(f"has several lists in a row, as in {quote(after)}; keep one")
    # ESP32-CSI-Tool may print only the legacy field, or a number for each pair.
    stated = fields.get("len", "")
    sizes = (int(stated), int(stated) // 2, 2 * _BINS, _BINS) if stated.isdigit() else ()
    is_whole = closed and (not sizes or len(numbers) in sizes)
    return _Packet(fields, numbers if is_whole else None)


def _bins(packet: _Packet, has_parts: bool) -> NDArray[Any] | None:
    """The values by rising frequency, if their layout is known, and NaN where they are invalid."""
    if packet.numbers is None or (has_parts and len(packet.numbers) % 2):
        return None
    numbers = packet.numbers
    bins = numbers[1::2] + 1j * numbers[::2] if has_parts else numbers.copy()
    legacy = bins[:_BINS]
    # The null bins show the layout. It is an FFT's, unless there is a secondary channel.
    is_known = len(bins) in _LENGTHS
    as_fft = is_known and not legacy[29:36].any()
    centred = is_known and not legacy[[2, 3, 61, 62, 63]].any()
    if packet.fields.get("first_word", "1" if is_known else "0") != "0":
        bins[:_FIRST_WORD] = np.nan
    if not as_fft and not centred:
        return bins
    # The chip's smoothing spills into DC and the guard bands, where it looks like a weak channel.
    return np.where(_CARRIED, np.fft.fftshift(legacy) if as_fft else legacy, np.nan)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+(\.\d*)?", cell))


def _column(fields: list[dict[str, str]], name: str) -> NDArray[Any] | None:
    cells = [each.get(name, "") for each in fields]
    column = np.array([float(cell) if _is_number(cell) else np.nan for cell in cells])
    return None if np.isnan(column).all() else column
