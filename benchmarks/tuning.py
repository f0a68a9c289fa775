# SPDX-License-Identifier: GPL-3.0-or-later
"""What each tuned term of the tracker's margin is worth: `replay` with that term switched off.

    python benchmarks/tuning.py [TRACE.npy ...]

For each channel it prints the rate, as a share of that with every term, and the outage in percent
at a target of 5. The channels are synthetic, followed by any (T, K, N) traces that are named.
"""

import sys
from pathlib import Path
from unittest import mock

import numpy as np
from gnuradio.underlay.studies.fading import uplink_gains
from gnuradio.underlay.tracking import margin
from gnuradio.underlay.tracking.replay import ReplaySettings, as_gains, replay

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.tracking import fading_gains

SLOTS = 1000
# Each constant, with the value that takes its term out.
ABSENT = [
    (margin, "_CAUTION_PER_OUTAGE", 0.0),
    (margin, "_USUAL_SPREAD_SMOOTHING", 1.0),
]


def channels(traces: list[str]) -> dict[str, np.ndarray]:
    rng, time = np.random.default_rng(1), np.arange(SLOTS)[:, None, None]
    slow, fast = (fading_gains(rng, SLOTS, 3, 30, doppler) for doppler in (0.003, 0.03))
    return {
        "fast": fast,
        "jitter": slow * rng.lognormal(0, 0.15, slow.shape),
        "steps": slow * 1e3 ** (time // 150 % 2),
        "spikes": slow * np.where(rng.uniform(size=time.shape) < 0.03, 30, 1),
        "starts": np.where(time // 200 % 2, fast, fast[time[:, 0, 0] // 200 * 200]),
        **{Path(name).stem: as_gains(np.load(name)) for name in traces},
    }


def measure(gains: np.ndarray) -> tuple[float, float]:
    limit = gains.shape[2] / 8 * float(np.median(gains.mean(axis=(1, 2))))
    settings = ReplaySettings(3, 0.05, limit, max_power=gains.shape[2] / 2)
    result = replay(gains, uplink_gains(np.random.default_rng(2), gains.shape), settings)
    return result.rate.mean(), np.mean(result.interference > limit)


def main() -> None:
    cases = channels(sys.argv[1:])
    whole = {name: measure(gains) for name, gains in cases.items()}

    def show(label: str, results: dict[str, tuple[float, float]]) -> None:
        cells = (f"{rate / whole[n][0]:.3f} {100 * out:.1f}" for n, (rate, out) in results.items())
        print(f"{label:34}", *(f"{cell:>11}" for cell in cells), flush=True)

    print(" " * 34, *(f"{name[:11]:>11}" for name in cases))
    show("every term", whole)
    for module, name, value in ABSENT:
        with mock.patch.object(module, name, value):
            show(f"{name} = {value:g}", {n: measure(gains) for n, gains in cases.items()})


if __name__ == "__main__":
    main()
