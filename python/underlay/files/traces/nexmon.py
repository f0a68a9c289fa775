# SPDX-License-Identifier: GPL-3.0-or-later
"""What csiread leaves to its caller in a Nexmon capture: the chip, the sizes and the null bins."""

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PCAP_HEADER = 24
_IN_NANOSECONDS = 0xA1B23C4D
PCAP_ORDERS = {
    struct.pack(order + "I", magic): order
    for order in "<>"
    for magic in (0xA1B2C3D4, _IN_NANOSECONDS)
}
# The bytes of a pcap record's header; of Ethernet, IP and UDP; and of Nexmon's own header.
_RECORD, _UDP, _OWN = 16, 42, 18
_NO_RSSI = b"\x11\x11\x11\x11"  # newer firmware has the RSSI in the third byte
_CHIPS = {
    "4339": (0x0001, 0x4339),
    "43455c0": (0x0065, 0xA6DC, 0x4345),
    "4358": (0x0003, 0xDEAD, 0x4358),
    "4366c0": (0x006A, 0xE834, 0x4366),
}
# The floating-point chips leave the top of each 32-bit word free.
_WORD_BITS = {"4358": 23, "4366c0": 30, "43455c0": 32}
# For each size of FFT, the lowest and highest subcarrier of 802.11ac, and its pilots.
_TONES = {64: (1, 28, (7, 21)), 128: (2, 58, (11, 25, 53)), 256: (2, 122, (11, 39, 75, 103))}
_BAND_BINS, _LEGACY_EDGE = 64, 26
# Bins that a frame left empty hold noise. In public captures it is 22 to 50 dB below the frame.
_EMPTY = 10**-1.5


class Header(NamedTuple):
    start: int  # of the CSI in the file
    bins: int
    channel: int
    chip: int
    sender: str  # with the core and the spatial stream
    rssi: float
    time: float  # in seconds


def frame(content: bytes, longest: int) -> tuple[list[Header], int]:
    """The header of each record of CSI, and the bytes that follow the last whole record."""
    order, place, headers = PCAP_ORDERS[content[:4]], PCAP_HEADER, []
    tick = 1e-9 if struct.unpack_from(order + "I", content)[0] == _IN_NANOSECONDS else 1e-6
    while place + _RECORD <= len(content):
        seconds, ticks, size = struct.unpack_from(order + "3I", content, place)
        packet, time = place + _RECORD, seconds + tick * ticks
        if packet + size > len(content):
            break
        if content[packet + 6 : packet + 12] == b"NEXMON":
            words = (size - _UDP - _OWN) // 4
            bins = max((each for each in _TONES if each <= words), default=0)
            if not bins or words >= 2 * bins or size > longest:
                raise ValueError(
                    f"has no CSI of 20, 40 or 80 MHz in the record at byte {place}; is it damaged?"
                )
            own = content[packet + _UDP : packet + _UDP + _OWN]
            rssi, address, low, high, channel, chip = struct.unpack("<2xbx6s2xBBHH", own)
            core, stream = (low | high) & 7, (low | high) >> 3 & 7
            sender = address.hex(":") + f"/core{core}/stream{stream}"
            rssi = np.nan if own.startswith(_NO_RSSI) else float(rssi)
            headers.append(Header(packet + _UDP + _OWN, bins, channel, chip, sender, rssi, time))
        place = packet + size
    if not headers:
        raise ValueError("is a pcap capture without any whole packet of Nexmon's CSI")
    return headers, len(content) - place


def chip_of(headers: list[Header], content: bytes) -> tuple[str, bool]:
    """csiread's name for the chip, and whether it is a guess from the values."""
    for chip, numbers in _CHIPS.items():
        if headers[0].chip in numbers:
            return chip, False
    top = max(int(np.frombuffer(content, "<u4", each.bins, each.start).max()) for each in headers)
    return next(chip for chip, bits in _WORD_BITS.items() if top < 2**bits), True


def carried(csi: NDArray[Any], chip: str) -> NDArray[Any]:
    """Each packet's bins by rising frequency, with NaN in those that its frame did not carry.

    A frame may fill only some 20 MHz bands of the capture, or each with 802.11a's 52 subcarriers.
    """
    packets, bins = csi.shape
    csi = np.fft.fftshift(csi, axes=1)
    power = np.abs(csi) ** 2
    lowest, highest, pilots = _TONES[bins]
    tone = np.abs(np.arange(bins) - bins // 2)
    in_band = np.abs(np.arange(bins) % _BAND_BINS - _BAND_BINS // 2)
    legacy = (in_band >= 1) & (in_band <= _LEGACY_EDGE)
    further = (tone >= lowest) & (tone <= highest) & ~legacy
    bands = np.median(power[:, legacy].reshape(packets, bins // _BAND_BINS, -1), axis=2)
    floor = _EMPTY * bands.max(axis=1, keepdims=True)
    filled = bands > floor
    is_wide = filled.all(axis=1) & (np.median(power[:, further], axis=1) > floor[:, 0])
    valid = (np.repeat(filled, _BAND_BINS, axis=1) & legacy) | (is_wide[:, None] & further)
    if chip == "4358":  # it reports its pilots up to 8 dB low
        valid &= ~np.isin(tone, pilots)
    return np.where(valid, csi, np.nan)
