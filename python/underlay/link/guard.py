# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the channel reports about one PU into the constraint that protects it."""

import itertools
import math
from statistics import NormalDist

import numpy as np

from .._frame import Frame
from ..model.problem import PrimaryUser
from ..tracking.tracker import Tracker
from .ageing import aged_channel, time_correlation
from .reports import ChannelReport, Sighting
from .settings import Settings


def waveform_spread(frame: Frame) -> float:
    """The relative standard deviation of a slot's power, which its cyclic prefixes cause.

    The rest of each symbol has exactly the granted energy. A prefix is a short stretch of a
    noise-like signal, whose power varies by up to 0.7 of its mean when the band is narrow.
    """
    return 0.7 * frame.cyclic_prefix / frame.symbol_length / math.sqrt(frame.payload_symbols)


class Guard:
    """Keeps each user's newest sighting of one PU, and that PU's tracker."""

    def __init__(self, settings: Settings, primary: int) -> None:
        frame = settings.frame
        self._frame, self._primary = frame, primary
        self._spread = waveform_spread(frame)
        uplink_middle = frame.uplink_start + frame.uplink_length / 2
        pilot_middle = frame.pilot_start(primary) + frame.pilot_length / 2
        self._age_in_slot = (uplink_middle - pilot_middle) / frame.sample_rate
        self._sightings: list[Sighting | None] = [None] * frame.users
        self._seen_in = np.zeros(frame.users, np.int64)
        self._tracker = Tracker(
            settings.outage[primary], between_estimates=True, power_spread=self._spread
        )
        self._observed = -1

    def hear(self, reports: list[ChannelReport], now: int) -> None:
        """Takes this PU's reports up to slot `now`, oldest first."""
        for slot, group in itertools.groupby(reports, lambda report: report.slot):
            heard = {report.user: report.sighting for report in group if report.sighting}
            for user, sighting in heard.items():
                if slot >= self._seen_in[user]:
                    self._sightings[user], self._seen_in[user] = sighting, slot
            if slot > self._observed:
                self._observe(slot, heard)
        if now > self._observed:
            self._observe(now, {})

    def informed(self, now: int, settings: Settings) -> np.ndarray:
        """(K,) whose newest sighting is young enough to transmit on."""
        ever = np.array([seen is not None for seen in self._sightings])
        return ever & (now - self._seen_in <= settings.max_report_age)

    def constraint(self, slot: int, settings: Settings) -> PrimaryUser:
        """The PU as the allocator must see it in `slot`, with every margin in its limit."""
        ages = (slot - self._seen_in) * self._frame.slot_duration + self._age_in_slot
        correlations = [time_correlation(settings.doppler, age) for age in ages.tolist()]
        channel = aged_channel(self._sightings, correlations, self._frame.subcarriers)
        self._tracker.outage = outage = float(settings.outage[self._primary])
        limit = self._calibrated_limit(settings)
        if settings.tracks:
            channel = self._tracker.predict(slot, model=channel)
            limit = self._tracker.limit(limit)
        else:
            limit /= 1 + max(-NormalDist().inv_cdf(outage), 0.0) * self._spread
        return PrimaryUser(channel, limit, outage)

    def commit(self, slot: int, power: np.ndarray, settings: Settings) -> None:
        """Notes the (K, N) mean power of a slot, to be judged in hindsight."""
        if settings.tracks:
            self._tracker.commit(slot, power, self._calibrated_limit(settings))

    def _calibrated_limit(self, settings: Settings) -> float:
        return float(settings.max_interference[self._primary]) * 10 ** (-settings.margin_db / 10)

    def _observe(self, slot: int, heard: dict[int, Sighting]) -> None:
        shape = (self._frame.users, self._frame.subcarriers)
        estimate, variance = np.full(shape, np.nan, complex), np.zeros(shape)
        for user, sighting in heard.items():
            estimate[user], variance[user] = sighting.estimate, sighting.error_variance
        self._tracker.observe(slot, estimate, variance)
        self._observed = slot
