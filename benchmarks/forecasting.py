# SPDX-License-Identifier: GPL-3.0-or-later
"""The forecaster's errors and its time, for the tables of docs/forecasting.md.

    python benchmarks/forecasting.py

Each cell is the mean squared error of the amplitudes, doubled, in dB of the mean gain. The error
that the forecaster claims follows in brackets.
"""

import sys
import time
from pathlib import Path

import numpy as np
from gnuradio.underlay._tracking import Forecaster

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.forecasting import BINS, Fading, wiener_error

SLOTS, SETTLED, USERS = 2000, 300, 4
DOPPLERS_HZ = (4, 12, 25, 50)
LEAD, OFFSET = 2, 0.5


def inputs(estimates: np.ndarray) -> dict[str, np.ndarray]:
    rng, shape = np.random.default_rng(2), (SLOTS, USERS, 1)
    slot = np.arange(SLOTS)[:, None, None]
    random = rng.uniform(0, 2 * np.pi, shape)
    phases = {
        "coherent": 0,
        "frequency offsets": slot * rng.uniform(-np.pi, np.pi, shape[1:]),
        "timing steps in 2% of slots": (rng.uniform(size=shape) < 0.02).cumsum(0)
        * BINS
        * np.pi
        / 32,
        "drift of 0.03 rad a slot": rng.normal(0, 0.03, shape).cumsum(0),
        "random phase": random,
        "random phase and slope": random + rng.normal(0, 0.1, shape) * BINS,
    }
    return {name: estimates * np.exp(1j * phase) for name, phase in phases.items()} | {
        "magnitudes only": np.abs(estimates),
        "20% of estimates lost": np.where(rng.uniform(size=shape) < 0.2, np.nan, estimates),
        "every second slot": np.where(slot % 2, np.nan, estimates),
    }


def amplitude_error(fading: Fading, estimate: np.ndarray) -> float:
    miss = (np.abs(fading.channel(OFFSET)) - np.abs(estimate))[SETTLED:]
    return float(10 * np.log10(2 * np.mean(miss**2)))


def cell(fading: Fading, seen: np.ndarray | None = None) -> str:
    estimate, variance = fading.forecasts(LEAD, OFFSET, seen)
    claimed = 10 * np.log10(variance[SETTLED:].mean())
    return f"{amplitude_error(fading, estimate):.1f} ({claimed:.1f})"


def column(doppler_hz: float) -> dict[str, str]:
    def drawn(error_db: float) -> Fading:
        return Fading.draw(np.random.default_rng(1), SLOTS, doppler_hz, error_db, USERS)

    fading = drawn(-35)
    return {
        "newest estimate": f"{amplitude_error(fading, np.roll(fading.estimates, LEAD, 0)):.1f}",
        "Wiener bound": f"{10 * np.log10(wiener_error(doppler_hz, -35, LEAD + OFFSET)):.1f}",
        **{name: cell(fading, seen) for name, seen in inputs(fading.estimates).items()},
        **{f"estimates at {error_db} dB": cell(drawn(error_db)) for error_db in (-20, 0)},
    }


def microseconds(users: int, subcarriers: int) -> float:
    """The median time of a slot's `observe` and `forecast`."""
    fading = Fading.draw(np.random.default_rng(1), 400, 12, users=USERS)
    pick = np.ix_(np.arange(users) % USERS, np.arange(subcarriers) % len(BINS))
    forecaster, times = Forecaster(users, subcarriers), []
    declared = np.full((users, subcarriers), fading.error_variance)
    for slot, estimates in enumerate(fading.estimates):
        rows, start = estimates[pick], time.perf_counter()
        forecaster.observe(slot, rows, declared)
        forecaster.forecast(slot + LEAD, OFFSET)
        times.append(time.perf_counter() - start)
    return float(1e6 * np.median(times[200:]))


def main() -> None:
    columns = [column(doppler_hz) for doppler_hz in DOPPLERS_HZ]
    print("| input |", *(f"{doppler_hz} Hz |" for doppler_hz in DOPPLERS_HZ))
    for name in columns[0]:
        print(f"| {name} |", *(f"{each[name]} |" for each in columns))
    for shape in ((4, 52), (16, 300), (128, 1200)):
        print(f"{shape[0]} users, {shape[1]} subcarriers: {microseconds(*shape):.0f} us a slot")


if __name__ == "__main__":
    main()
