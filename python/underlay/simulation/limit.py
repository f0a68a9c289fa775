# SPDX-License-Identifier: GPL-3.0-or-later
"""The most that any link could deliver in a scenario."""

import numpy as np

from ..methods.allocate import allocate
from ..model.channels import KnownGains
from ..model.problem import PrimaryUser, Problem
from ..scenario.knowledge import primary_gains
from ..scenario.model import Scenario
from ..underlay_python import _delay_profile

# 1,500 draws give the limit to 0.3% at high SNR, and to 1.5% at low. A short run or a large link
# gets fewer, so that the limit takes less time than the run.
_MOST_DRAWS, _LEAST_DRAWS, _MOST_GAINS = 1500, 2, 1_000_000


def rate_limit(scenario: Scenario, slots: int) -> float | None:
    """Shannon's sum rate over the payload symbols, in bits per second, with all channels known.

    It is a mean over draws of the channels, which do not depend on the scenario's seed. Without any
    noise there is no limit, and the result is None.
    """
    frame, channel, primaries = scenario.frame, scenario.channel, scenario.primaries
    users, size = frame.users, frame.users * frame.subcarriers * frame.primaries
    draws = max(min(slots, _MOST_DRAWS, _MOST_GAINS // size), _LEAST_DRAWS)
    fading = _Fading(scenario)
    uplink_gain = np.array([[user.uplink_gain] for user in scenario.users])
    traffic = np.array([each.traffic_power * each.base_station_gain for each in primaries])
    if channel.noise_power == 0 and not traffic.any():
        return None
    total = 0.0
    for draw in range(draws):
        noise = channel.noise_power + traffic @ fading.draw(len(primaries))
        known = [
            PrimaryUser(
                KnownGains(mean[:, None] * fading.to_primary(draw / draws)),
                pu.max_interference,
                pu.outage,
            )
            for pu, mean in zip(primaries, primary_gains(scenario).T, strict=True)
        ]
        problem = Problem(
            uplink_gain * fading.draw(users) / noise,
            [user.max_power for user in scenario.users],
            known,
            max_subcarrier_power=scenario.allocator.get("max_subcarrier_power"),
        )
        total += allocate(problem).rate
    return total / draws * frame.payload_symbols / frame.slot_duration


class _Fading:
    """Gains of mean 1, as the channel simulator makes them."""

    def __init__(self, scenario: Scenario) -> None:
        frame, channel = scenario.frame, scenario.channel
        self._frame, self._trace = frame, channel.trace
        self._heard = np.ones((1, 1)) if channel.trace is None else channel.trace.any(axis=2)
        self._random = np.random.default_rng(0)
        self._paths: np.ndarray | None = None
        if channel.profile != "none":
            delays, powers = _delay_profile(channel.profile, channel.taps, frame.sample_rate)
            cycles = np.outer(delays, frame.bins) * frame.sample_rate / frame.fft_size
            self._paths = np.sqrt(np.array(powers) / 2)[:, None] * np.exp(-2j * np.pi * cycles)

    def draw(self, links: int) -> np.ndarray:
        """(links, N)."""
        if self._paths is None:
            return np.ones((links, self._frame.subcarriers))
        weights = self._random.normal(size=(links, len(self._paths), 2)) @ [1, 1j]
        return np.abs(weights @ self._paths) ** 2

    def to_primary(self, place: float) -> np.ndarray:
        """(K, N); with a trace, its snapshot at this share of its length."""
        if self._trace is None:
            return self.draw(self._frame.users)
        # As in the simulator, a user's next snapshot stands in for one that was lost.
        start = int(place * len(self._trace))
        offsets = np.roll(self._heard, -start, axis=0).argmax(axis=0)
        snapshot = self._trace[(start + offsets) % len(self._trace), np.arange(len(offsets))]
        gains = np.abs(snapshot) ** 2 if np.iscomplexobj(snapshot) else snapshot
        wanted = np.linspace(0, 1, self._frame.subcarriers)
        return np.array([np.interp(wanted, np.linspace(0, 1, row.size), row) for row in gains])
