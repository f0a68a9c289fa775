# SPDX-License-Identifier: GPL-3.0-or-later
"""One slot of the base station's work: reports in, a grant out."""

from typing import NamedTuple

import numpy as np

from ..methods.allocate import allocate
from ..model.allocation import Allocation
from ..model.problem import PrimaryUser, Problem
from . import powers
from .fairness import ProportionalFair
from .grant import Grant, mean_power, sounding_symbols
from .inbox import SlotNews
from .leakage import detuned
from .loading import MAX_SNR, MIN_SNR, SNR_GAP, load_bits
from .outer_loop import OuterLoop
from .protection import PilotProtection, Protection
from .settings import Settings
from .tally import Tally
from .uplink import UplinkForecast


class Decision(NamedTuple):
    """A grant, each user's Shannon bits per payload symbol, and the allocation behind it."""

    grant: Grant
    shannon_bits: np.ndarray
    allocation: Allocation | None = None

    @classmethod
    def silence(cls, settings: Settings, slots: range) -> "Decision":
        frame = settings.frame
        return cls(Grant.silent(frame, slots[0], slots[-1]), np.zeros(frame.users))


class Scheduler:
    """All that the base station remembers between slots, whose numbers must rise.

    Args:
        first_slot: that of the first uplink report.
        tallies: one for each PU, to count in.
    """

    def __init__(self, settings: Settings, first_slot: int, tallies: list[Tally]) -> None:
        frame, with_pilots = settings.frame, settings.pilot_primaries
        self._protections = [
            PilotProtection(settings, primary, tally, first_slot)
            if primary in with_pilots
            else Protection(settings, primary, tally)
            for primary, tally in enumerate(tallies)
        ]
        self._uplink = UplinkForecast(frame, settings.lead)
        self._outer_loop = OuterLoop(frame.users)
        self._fairness = ProportionalFair(frame.users)
        self._has_data = np.ones(frame.users, bool)
        self._status_slot = [0] * frame.users
        self._previous: Allocation | None = None

    def hear(self, news: SlotNews, settings: Settings) -> None:
        uplink = news.uplink
        for protection in self._protections:
            protection.hear(news, settings)
        for status in news.statuses:
            if status.slot >= self._status_slot[status.user]:
                self._status_slot[status.user] = status.slot
                self._has_data[status.user] = status.queued_bytes > 0
        self._uplink.hear(uplink)
        # A user who skipped its sounding never got the grant; its blocks say nothing of the SNR.
        present = uplink.sounded | (sounding_symbols(settings.frame, uplink.slot) == 0)
        self._outer_loop.update(uplink.blocks * present, uplink.block_errors * present)

    def decide(self, now: int, slots: range, settings: Settings) -> Decision:
        """The grant for `slots`, which come after `now`, the slot last heard."""
        protections = self._protections
        primaries = [each.constraint(slots[-1], settings) for each in protections]
        allowed = np.logical_and.reduce([p.permitted(now, slots, settings) for p in protections])
        if not allowed.any() or min(primary.max_interference for primary in primaries) == 0:
            return Decision.silence(settings, slots)

        fresh = self._uplink.fresh(now, settings.max_report_age)
        gains = self._uplink.gains * fresh[:, None]
        sounding = np.where(allowed, powers.sounding_power(settings, primaries, gains), 0.0)
        turns = [sounding_symbols(settings.frame, slot) for slot in slots]
        most_sounding = sounding * np.maximum.reduce(turns)

        competing = allowed & fresh & (self._has_data | (not settings.follow_queues))
        usable = self._uplink.cautious_gains * (competing / self._outer_loop.margin)[:, None]
        left = powers.payload_limits(settings, primaries, most_sounding)
        problem = self._problem(usable, left, settings)
        caps = problem.power_caps
        allocation = self._allocate(problem, settings)
        allocation.guaranteed &= not any(each.is_disproved(settings) for each in protections)

        payload = powers.within_budgets(settings, allocation.power_matrix(len(gains)), caps)
        payload *= usable * payload >= MIN_SNR
        shift = self._frequency_shift(settings)
        factor = powers.fit_to_limits(
            settings, primaries, self._radiated(payload, most_sounding, shift, settings)
        )
        payload = powers.within_budgets(settings, payload * factor, caps)
        sounding *= min(factor, 1.0)
        bits, code_rate = load_bits(payload > 0, (usable * payload).sum(axis=0))
        payload *= bits > 0

        for slot, turn in zip(slots, turns, strict=True):
            radiated = self._radiated(payload, sounding * turn, shift, settings)
            for protection, power in zip(protections, radiated, strict=True):
                protection.commit(slot, power, settings)
        if settings.proportional_fair:
            self._fairness.update(np.log2(1 + problem.gains * payload).sum(axis=1), competing)
        grant = Grant(
            slots[0],
            slots[-1],
            user=np.where(bits > 0, allocation.user, -1),
            power=payload.sum(axis=0),
            bits=bits,
            code_rate=code_rate,
            sounding_power=sounding,
            frequency_offset=shift,
        )
        return Decision(grant, np.log2(1 + gains * payload).sum(axis=1), allocation)

    def _frequency_shift(self, settings: Settings) -> np.ndarray:
        """(K,) Hz that put each user on the carrier of the first PU with pilots."""
        for protection in self._protections:
            if settings.correct_frequency and protection.heard_offset is not None:
                return protection.heard_offset.copy()
        return np.zeros(settings.frame.users)

    def _radiated(
        self, payload: np.ndarray, sounding: np.ndarray, shift: np.ndarray, settings: Settings
    ) -> list[np.ndarray]:
        """For each PU, the (K, N) mean power on the subcarriers where its channel is known."""
        power = mean_power(settings.frame, payload, sounding)
        offsets = (protection.heard_offset for protection in self._protections)
        return [
            power if heard is None else detuned(settings.frame, power, shift - heard)
            for heard in offsets
        ]

    def _problem(
        self, gains: np.ndarray, primaries: list[PrimaryUser], settings: Settings
    ) -> Problem:
        """For the rate that the modem delivers: an SNR gap, and no power beyond 64-QAM's need."""
        caps = np.divide(MAX_SNR, gains, out=np.zeros(gains.shape), where=gains > 0)
        if settings.max_subcarrier_power is not None:
            caps = np.minimum(caps, settings.max_subcarrier_power)
        weights = settings.weights
        if settings.proportional_fair:
            weights = self._fairness.weights(weights)
        return Problem(gains / SNR_GAP, settings.max_power, primaries, weights, caps)

    def _allocate(self, problem: Problem, settings: Settings) -> Allocation:
        if callable(settings.method):
            own = settings.method(problem)
            if not isinstance(own, Allocation):
                raise ValueError(f"method must return an Allocation, not {type(own).__name__}")
            checked = Allocation.from_powers(problem, own.user, own.power)
            checked.guaranteed = True  # by the last check of the slot
            return checked
        self._previous = allocate(
            problem, settings.method, warm_start=self._previous, time_limit=settings.time_limit
        )
        return self._previous
