# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs with a list in brackets on each line, as ESP32-CSI-Tool and Espressif's esp-csi print."""

import itertools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..limits import MAX_SUBCARRIERS, check_array
from . import names
from .gain_control import in_decibels
from .packets import from_packets, most_common
from .source import AMPLITUDE, Source, counted

MARK = "CSI_DATA"
_LIST = re.compile(r"\[ *\(?[-+]?\d[-+.\dej()]*([ ,;\t]+[-+.\dej()]+){3}")
_BRACKETS = re.compile(r"\[[^][]*\]")
_PLACE = "\0"  # of a list in its line; no text holds this
_COUNTERS = ("seq", "sequence", "id")
# NumPy wraps an array over several lines, and pads the parts of its complex values.
_WRAPPED, _PADDING = re.compile(r'"\[[^]["]*\]"'), re.compile(r"(?<=[\d.]) +(?=[-+])")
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
    text = _WRAPPED.sub(lambda match: match[0].replace("\n", " "), text)
    # A title or comment may hold a list too, so it takes two lines or the mark to make a log.
    lines = re.finditer(r"^(?![#%]).*?" + _LIST.pattern, text, re.MULTILINE)
    if len(list(itertools.islice(lines, 2))) < (1 if MARK in text else 2):
        return None
    packets, name = _parse(_COLOUR.sub("", text))
    lists = [packet.numbers for packet in packets if packet.numbers is not None]
    if not lists:
        raise ValueError("holds no line with a whole list of numbers in brackets")
    kind = names.kind_of(name)
    is_signed = any((numbers.real < 0).any() for numbers in lists)
    is_whole = not any(np.iscomplexobj(numbers) or (numbers % 1).any() for numbers in lists)
    has_parts = kind is None and is_signed and (is_whole or MARK in text)
    doubts: list[str] = []
    if kind is None and not is_signed and MARK in text:
        kind = AMPLITUDE  # ESP32-CSI-Tool can print these instead
        doubts.append("no value is negative, so they are taken as amplitudes; see --values")
    rows, shifted = zip(*(_bins(packet, has_parts) for packet in packets), strict=True)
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
    counter, rssi = _column(fields, names.COUNTER), _column(fields, names.RSSI)
    source = from_packets(
        values,
        None if rssi is None else in_decibels(names.RSSI, rssi, doubts),
        [each.get(names.SENDER, "") for each in fields],
        [] if counter is None else [counter],
        sender,
        _column(fields, names.TIME),
    )
    source.kind, source.is_loss = kind, names.is_loss(name)
    source.is_shifted = 2 * sum(shifted[index] for index in usual) > len(usual)
    source.notes.insert(0, "an ESP32 log" if has_parts else "a list in each row")
    source.doubts += doubts
    if other:
        source.doubts.append(f"left out {counted(len(other), 'packet')} of another size or channel")
    return source


def _parse(text: str) -> tuple[list[_Packet], str]:
    """The packets, and the header's name for their lists."""
    packets: list[_Packet] = []
    header: list[str] = []
    name = ""
    for line in text.split("\n"):
        lists = [each for each in _BRACKETS.findall(line) if _LIST.match(each)]
        line = _BRACKETS.sub(lambda match: _PLACE if _LIST.match(match[0]) else "", line)
        cells = [cell.strip(" \"'#") for cell in re.split(r"[,;\t]", line)]
        if not lists and not any(map(_is_number, cells)):
            cells = [names.plain(cell) for cell in cells]
            if sum(names.role_of(cell) != names.VALUE for cell in cells) > (1 if packets else 0):
                header = cells
        elif lists:
            places = [at for at, cell in enumerate(cells) if _PLACE in cell]
            named = [header[at] if at < len(header) else "" for at in places]
            own = [at for at, each in enumerate(named) if names.role_of(each) != names.PHASE]
            if len(own) > 1 and MARK not in line:
                raise ValueError("has several lists in a row; keep one, of parts or of amplitudes")
            if len(own) == 1 and len(places) == len(lists):
                name = named[own[0]] or name
                packets.append(_packet(_fields(cells, header), lists[own[0]]))
            else:  # two lines that ran into each other
                packets.append(_Packet(_fields(cells, header), None))
        elif MARK in line:
            packets.append(_Packet(_fields(cells, header), None))
    return packets, name


def _fields(cells: list[str], header: list[str]) -> dict[str, str]:
    """A line's cells by their names. The sender, RSSI, time and counter go by their roles."""
    fields: dict[str, str] = {}
    if any(cells[len(header) :]):
        header = []
    for name, cell in zip(header, cells, strict=False):
        role = names.role_of(name)
        is_used = name in _COUNTERS or role in (names.RSSI, names.SENDER) or _is_time(name)
        fields.setdefault(role if is_used else name, cell)
    # In each tool's lines, the RSSI follows the sender's address.
    address = next((at for at, cell in enumerate(cells[:-1]) if _MAC.fullmatch(cell)), None)
    if not fields and address is not None:
        fields = {names.SENDER: cells[address], names.RSSI: cells[address + 1]}
        if address and cells[address - 1].isdigit():  # esp-csi
            fields |= {names.COUNTER: cells[address - 1], "first_word": cells[-2], "len": cells[-3]}
    return fields


def _is_time(name: str) -> bool:
    return names.role_of(name) == names.TIME and name != "real_time_set"


def _packet(fields: dict[str, str], brackets: str) -> _Packet:
    listed = brackets.strip("[] ,;\t")
    listed = re.sub(r" +j", "j", _PADDING.sub("", listed)) if "j" in listed else listed
    words = re.split(r"[ ,;\t]+", listed, maxsplit=2 * MAX_SUBCARRIERS)
    try:
        numbers = np.array(words, complex if "j" in listed else float)
    except ValueError:
        return _Packet(fields, None)
    # ESP32-CSI-Tool may print only the legacy field, or a number for each pair.
    stated = fields.get("len", "")
    sizes = (int(stated), int(stated) // 2, 2 * _BINS, _BINS) if stated.isdigit() else ()
    is_whole = not sizes or len(numbers) in sizes
    return _Packet(fields, numbers if is_whole else None)


def _bins(packet: _Packet, has_parts: bool) -> tuple[NDArray[Any] | None, bool]:
    """The values, with NaN where they are invalid, and whether they came in an FFT's order.

    They are sorted by frequency if their layout is known.
    """
    if packet.numbers is None or (has_parts and len(packet.numbers) % 2):
        return None, False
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
        return bins, False
    # The chip's smoothing spills into DC and the guard bands, where it looks like a weak channel.
    return np.where(_CARRIED, np.fft.fftshift(legacy) if as_fft else legacy, np.nan), as_fft


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d+(\.\d*)?", cell))


def _column(fields: list[dict[str, str]], name: str) -> NDArray[Any] | None:
    cells = [each.get(name, "") for each in fields]
    column = np.array([float(cell) if _is_number(cell) else np.nan for cell in cells])
    return None if np.isnan(column).all() else column
