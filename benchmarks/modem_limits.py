# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the tables of docs/modem.md: `python benchmarks/modem_limits.py [NAME...]`."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.underlay import Frame
from gnuradio.underlay.underlay_python import _required_snr_db

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import modem

ORDERS = {"BPSK": 1, "QPSK": 2, "16-QAM": 4, "64-QAM": 6}
LDPC_RATES = {"1/5": 0.2, "1/2": 0.5, "3/4": 0.75, "9/10": 0.9}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def required_snr() -> None:
    """SNR in dB for a block error rate of 1e-3, by a line through the logarithms of three."""
    frame = Frame(users=1)
    rng = np.random.default_rng(1)
    for name, bits in ORDERS.items():
        cells = []
        for code_rate in range(3):
            grants = [modem.grant(frame, s, bits=bits, code_rate=code_rate) for s in range(400)]
            signal = modem.transmit(frame, 0, grants)[1]
            levels = _required_snr_db(bits, code_rate) + np.array([-1.2, -0.6, 0])
            errors, blocks = np.zeros(3), np.zeros(3)
            for i, snr_db in enumerate(levels):
                while errors[i] < 30 and blocks[i] < 10_000:
                    samples = signal + modem.noise(frame, rng, len(signal), snr_db)
                    rx = modem.receive(frame, samples, grants).rx
                    errors[i] += rx.block_errors()
                    blocks[i] += rx.blocks()
            line = np.polyfit(levels, np.log((errors + 0.1) / blocks), 1, w=np.sqrt(errors))
            cells.append(f"{(np.log(1e-3) - line[1]) / line[0]:.1f}")
        row(name, *cells)


def ldpc_grants(frame: Frame, slots: int, holders: Any, bits: int, rate: float) -> list[Any]:
    """A new block for each user in every slot, with the allocator's usual three references."""
    counts = np.bincount(np.broadcast_to(holders, frame.subcarriers), minlength=frame.users)
    lengths = counts * bits * (frame.payload_symbols - 3)
    rows = [
        (0, user, 0, int(rate * length / 8), 1 if rate > 1 / 3 else 2, 0, length)
        for user, length in enumerate(lengths)
    ]
    return [
        modem.harq_grant(frame, slot, rows, holders, 1.0, bits, references=3, max_delay=0)
        for slot in range(slots)
    ]


def ldpc_threshold(bits: int, rate: float) -> float:
    frame = Frame(users=1)
    grants = ldpc_grants(frame, 200, 0, bits, rate)
    signal = modem.transmit(frame, 0, grants)[1]
    noise = modem.noise(frame, np.random.default_rng(1), len(signal), 0)
    low = 10 * np.log10(2 ** (bits * rate) - 1)
    high = low + 8
    while high - low > 0.07:
        middle = (low + high) / 2
        reception = modem.receive(frame, signal + noise / 10 ** (middle / 20), grants)
        low, high = (middle, high) if reception.block_error_rate()[0] > 0.1 else (low, middle)
    return float(high)


def ldpc_snr() -> None:
    """SNR in dB at which a tenth of the LDPC blocks fail in their first slot, by bisection."""
    for name, bits in (ORDERS | {"256-QAM": 8}).items():
        row(name, *(f"{ldpc_threshold(bits, rate):.1f}" for rate in LDPC_RATES.values()))


def impairments() -> None:
    """The largest step with at most 1% of the weak user's blocks lost, 3 dB above the table."""
    frame = Frame(users=2)
    holders = np.random.default_rng(0).permutation(frame.subcarriers) % 2

    def drift(rng: np.random.Generator, samples: Any, degrees: float) -> Any:
        step = np.radians(degrees) / np.sqrt(frame.symbol_length)
        return samples * np.exp(1j * np.cumsum(rng.normal(0, step, len(samples))))

    def apart(weak: Any, strong: Any, spacings: float, decibels: float) -> Any:
        louder = modem.shifted(frame, strong, -spacings) * 10 ** (decibels / 20)
        return modem.shifted(frame, weak, spacings) + louder

    cases: dict[str, tuple[list[float], Any]] = {
        "delay behind a user 20 dB stronger, samples": (
            [8, 16, 17, 18, 20, 24],
            lambda rng, weak, strong, value: modem.delayed(weak, value) + 10 * strong,
        ),
        "opposite frequency offsets, 20 dB apart, % of the spacing": (
            [1, 2, 3, 3.5, 4.5],
            lambda rng, weak, strong, value: apart(weak, strong, value / 100, 20),
        ),
        "power apart, with opposite offsets of 2%, dB": (
            [20, 25, 30, 35, 40, 45, 50, 60],
            lambda rng, weak, strong, value: apart(weak, strong, 0.02, value),
        ),
        "random walk of the phase, degrees per symbol": (
            [0.5, 1, 2, 3, 5, 8, 12, 20],
            lambda rng, weak, strong, value: drift(rng, weak, value) + strong,
        ),
        "Doppler with 4 Rayleigh taps and 10 dB more power, Hz": (
            [10, 30, 60, 100, 150, 200, 300, 500, 700],
            lambda rng, weak, strong, value: (
                modem.faded(frame, rng, weak, value) * 10**0.5 + strong
            ),
        ),
    }
    limits: dict[str, list[object]] = {name: [] for name in cases}
    for bits, rate in [(2, 0.5), (4, 0.5), (6, 0.75), (8, 0.75)]:
        grants = ldpc_grants(frame, 150, holders, bits, rate)
        weak, strong = (modem.transmit(frame, user, grants)[1] for user in range(2))
        rng = np.random.default_rng(2)
        noise = modem.noise(frame, rng, len(weak), ldpc_threshold(bits, rate) + 3)
        for name, (steps, channel) in cases.items():
            limit = None
            for value in steps:
                reception = modem.receive(frame, channel(rng, weak, strong, value) + noise, grants)
                if reception.block_error_rate()[0] > 0.01:
                    break
                limit = value
            limits[name].append(limit)
    for name, cells in limits.items():
        row(name, *cells)


def sounding() -> None:
    """By sounding SNR: share heard, bias and spread of gains, and slots to find an offset."""
    frame = Frame()
    grants = [modem.grant(frame, slot, user=-1) for slot in range(300)]
    signals = [modem.transmit(frame, user, grants)[1] for user in range(frame.users)]
    taps = np.array([1, 0.7j, -0.5, 0, 0.3]) / np.sqrt(1.83)
    samples = np.convolve(sum(signals), taps)[: len(signals[0])]
    shape = np.abs(np.fft.fft(taps, frame.fft_size)[frame.bins]) ** 2
    rng = np.random.default_rng(3)
    for snr_db in [10, 3, 0, -3, -6, -10, -14]:
        noise = modem.noise(frame, rng, len(samples), snr_db)
        reception = modem.receive(frame, samples + noise, grants)
        heard = reception.column("sounded").astype(bool)
        gains = reception.column("gains").reshape(*heard.shape, -1)[heard] / 10 ** (snr_db / 10)
        waits = []
        for offset in rng.integers(200, 3000, 5):
            late = (modem.delayed(samples, offset) + np.roll(noise, 99 * offset))[: len(noise) // 3]
            locked = modem.receive(frame, late, grants).column("locked")
            waits.append(len(locked) - locked.sum())
        row(
            f"{snr_db} dB",
            f"{heard.mean():.0%}",
            f"{10 * np.log10(gains.mean() / shape.mean()):+.1f} dB",
            f"{np.sqrt(np.mean((gains - shape) ** 2)) / shape.mean():.0%}",
            f"{np.median(waits):.0f}",
        )


if __name__ == "__main__":
    tables = {table.__name__: table for table in (ldpc_snr, required_snr, impairments, sounding)}
    for chosen in sys.argv[1:] or tables:
        print(tables[chosen].__doc__)
        tables[chosen]()
