# SPDX-License-Identifier: GPL-3.0-or-later
"""The LTE downlink in NumPy, formula by formula from TS 36.211 and 36.212, with no shared code."""

from functools import cache

import numpy as np

MAPS = (
    "DSUUUDSUUU",
    "DSUUDDSUUD",
    "DSUDDDSUDD",
    "DSUUUDDDDD",
    "DSUUDDDDDD",
    "DSUDDDDDDD",
    "DSUUUDSUUD",
)
#: Table 4.2-1 in units of 1 / 30.72 MHz, for the normal and the extended prefix.
DWPTS = (
    (6592, 19760, 21952, 24144, 26336, 6592, 19760, 21952, 24144, 13168),
    (7680, 20480, 23040, 25600, 7680, 20480, 23040, 12800),
)
_COLUMNS = [1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31]
_COLUMNS += [column - 1 for column in _COLUMNS]


def prefixes(extended, fft_size=128):
    return np.array(2 * ([512] * 6 if extended else [160] + [144] * 6)) * fft_size // 2048


def bins(subcarriers):
    return np.r_[-subcarriers // 2 : 0, 1 : subcarriers // 2 + 1]


def bodies(extended, fft_size=128):
    """Where each symbol of a subframe begins, after its prefix."""
    return np.cumsum(prefixes(extended, fft_size) + fft_size) - fft_size


def _recurrence(start, terms, length):
    x = list(start)
    while len(x) < length:
        x.append(sum(x[len(x) - len(start) + term] for term in terms) % 2)
    return np.array(x)


def _points(bits):
    return ((1 - 2 * bits[::2]) + 1j * (1 - 2 * bits[1::2])) / np.sqrt(2)


@cache
def gold(seed, length):
    first = _recurrence([1] + [0] * 30, (0, 3), 1600 + length)
    second = _recurrence([seed >> i & 1 for i in range(31)], (0, 1, 2, 3), 1600 + length)
    return (first ^ second)[1600:]


def pss(cell_id):
    n = np.arange(62)
    product = np.where(n <= 30, n * (n + 1), (n + 1) * (n + 2))
    return np.exp(-1j * np.pi * (25, 29, 34)[cell_id % 3] * product / 63)


def sss(cell_id, subframe):
    # Table 6.11.2.1-1 lists the pairs by their distance, and then in rising order.
    m0, m1 = [(m, m + gap) for gap in range(1, 8) for m in range(31 - gap)][cell_id // 3]
    s, c, z = (
        1 - 2 * _recurrence([0, 0, 0, 0, 1], terms, 31) for terms in ((0, 2), (0, 3), (0, 1, 2, 4))
    )
    s0, s1 = np.roll(s, -m0), np.roll(s, -m1)
    c0, c1 = np.roll(c, -(cell_id % 3)), np.roll(c, -(cell_id % 3) - 3)
    if subframe == 0:
        return np.stack([s0 * c0, s1 * c1 * np.roll(z, -(m0 % 8))], 1).ravel()
    return np.stack([s1 * c0, s0 * c1 * np.roll(z, -(m1 % 8))], 1).ravel()


def references(cell_id, port, subframe, extended, blocks):
    """(symbols, subcarriers): a port's reference signals in a subframe, and zeros elsewhere."""
    symbols = 6 if extended else 7
    grid = np.zeros((2, symbols, 12 * blocks), complex)
    m = np.arange(2 * blocks)
    for slot in (2 * subframe, 2 * subframe + 1):
        for symbol in (0, symbols - 3) if port < 2 else (1,):
            seed = 2**10 * (7 * (slot + 1) + symbol + 1) * (2 * cell_id + 1) + 2 * cell_id
            values = _points(gold(seed + (not extended), 440))[m + 110 - blocks]
            v = (3 * (symbol != 0), 3 * (symbol == 0), 3 * (slot % 2), 3 + 3 * (slot % 2))[port]
            grid[slot % 2, symbol, 6 * m + (v + cell_id % 6) % 6] = values
    return grid.reshape(2 * symbols, -1)


def _coded_mib(blocks, ports, frame_number, phich, length):
    width = (6, 15, 25, 50, 75, 100).index(blocks)
    bits = np.array(list(f"{width:03b}{phich:03b}{frame_number // 4:08b}{0:010b}"), int)
    rest = np.r_[bits, [0] * 16]
    for i in range(24):
        rest[[i, i + 4, i + 11, i + 16]] ^= rest[i]  # D^16 + D^12 + D^5 + 1
    word = np.r_[bits, rest[24:] ^ {1: [0] * 16, 2: [1] * 16, 4: [0, 1] * 8}[ports]]
    buffer = []
    for delays in ((0, 2, 3, 5, 6), (0, 1, 2, 3, 6), (0, 1, 2, 4, 6)):
        stream = sum(np.roll(word, delay) for delay in delays) % 2
        read = np.r_[[-1] * 24, stream].reshape(2, 32)[:, _COLUMNS].T.ravel()
        buffer += list(read[read >= 0])
    return np.resize(buffer, length)


def _precode(x, ports):
    if ports == 1:
        return x[None]
    y = np.zeros((ports, len(x)), complex)
    for layer in range(0, ports, 2):
        a, b = x[layer::ports], x[layer + 1 :: ports]
        first, second = (0, 1) if ports == 2 else (layer // 2, layer // 2 + 2)
        y[first, layer::ports], y[first, layer + 1 :: ports] = a, b
        y[second, layer::ports], y[second, layer + 1 :: ports] = -b.conj(), a.conj()
    return y / np.sqrt(2)


def pbch(cell_id, ports, frame_number, extended, blocks, phich):
    """(ports, symbols, 72): the PBCH in the middle of subframe 0, and zeros elsewhere."""
    length = 1728 if extended else 1920
    bits = _coded_mib(blocks, ports, frame_number, phich, length) ^ gold(cell_id, length)
    free = sum(abs(references(cell_id, port, 0, extended, 6)) for port in range(4)) == 0
    free[: len(free) // 2] = free[len(free) // 2 + 4 :] = False
    grid = np.zeros((ports, *free.shape), complex)
    grid[:, free] = np.split(_precode(_points(bits), ports), 4, axis=1)[frame_number % 4]
    return grid


def idle_subframe(cell_id, ports, subframe, *, tdd, extended, blocks, sent_blocks, phich=2):
    """(ports, symbols, subcarriers) of a cell without traffic. `subframe` counts on for ever."""
    frame_number, subframe = subframe // 10 % 1024, subframe % 10
    grid = np.array([references(cell_id, p, subframe, extended, sent_blocks) for p in range(ports)])
    middle, symbols = 6 * sent_blocks, grid.shape[1]
    if subframe == 0:
        sent = pbch(cell_id, ports, frame_number, extended, blocks, phich)
        grid[:, :, middle - 36 : middle + 36] += sent
    if subframe % 5 == 0:
        grid[0, -1 if tdd else symbols // 2 - 2, middle - 31 : middle + 31] = sss(cell_id, subframe)
    if subframe % 5 == tdd:
        grid[0, 2 if tdd else symbols // 2 - 1, middle - 31 : middle + 31] = pss(cell_id)
    return grid


def modulate(grid, extended, fft_size):
    """(ports, samples), by the sum of section 6.12."""
    times = [np.arange(-prefix, fft_size) for prefix in prefixes(extended, fft_size)]
    tones = np.exp(2j * np.pi * np.outer(bins(grid.shape[2]), np.arange(fft_size)) / fft_size)
    periods = grid @ tones
    return np.concatenate([periods[:, symbol, t] for symbol, t in enumerate(times)], axis=1)


def demodulate(samples, extended, fft_size, subcarriers):
    """(..., symbols, subcarriers) from (..., a subframe's samples)."""
    periods = samples[..., bodies(extended, fft_size)[:, None] + np.arange(fft_size)]
    return np.fft.fft(periods, norm="forward")[..., bins(subcarriers)]
