# SPDX-License-Identifier: GPL-3.0-or-later
"""The allocation problems that the benchmarks share, and their stopwatch."""

import statistics
import time
from collections.abc import Callable

import numpy as np
from gnuradio import underlay as ul

TAPS = 4
ERROR_VARIANCE = 0.1
OUTAGE = 0.05


class Workload:
    """Rayleigh uplink gains of mean 10 and estimates of unit power, both with four taps."""

    def __init__(self, users: int, subcarriers: int, seed: int) -> None:
        random = np.random.default_rng(seed)
        taps = random.normal(size=(2, users, TAPS, 2)) @ [1, 1j] / np.sqrt(2 * TAPS)
        uplink, self.estimate = np.fft.fft(taps, subcarriers)
        self.gains = 10 * np.abs(uplink) ** 2
        self.weights = random.uniform(0.5, 1.5, users)

    def problem(self) -> ul.Problem:
        """Built and checked anew from the arrays."""
        users, subcarriers = self.gains.shape
        correlation = ul.Correlation.taps(subcarriers, TAPS)
        channel = ul.EstimatedChannel(self.estimate, ERROR_VARIANCE, correlation)
        primary = ul.PrimaryUser(channel, subcarriers / 8, OUTAGE)
        return ul.Problem(self.gains, subcarriers / (8 * users), [primary], self.weights)


def milliseconds(work: Callable[[], object], total: float = 0.1) -> float:
    """The median CPU time of `work`, repeated for about `total` seconds."""
    times: list[float] = []
    while sum(times) < total:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1e3 * statistics.median(times)
