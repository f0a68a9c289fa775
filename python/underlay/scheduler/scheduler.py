# SPDX-License-Identifier: GPL-3.0-or-later
"""One slot of the base station's work: reports in, a grant out."""

import functools
from typing import NamedTuple

import numpy as np

from .._scheduling import within_budgets
from ..methods.allocate import allocate
from ..model.allocation import Allocation
from ..model.problem import PrimaryUser, Problem
from . import powers
from .fairness import ProportionalFair
from .grant import Grant
from .inbox import SlotNews
from .leakage import detuned
from .link import LinkAdaptation
from .loading import MAX_SNR, MIN_SNR, SNR_GAP
from .protection import PilotProtection, Protection
from .settings import Settings
from .sounding import CombChoice
from .tally import Tally
from .uplink import UplinkForecast


class Decision(NamedTuple):
    """A grant, each user's Shannon bits per payload symbol, and the allocation behind it."""

    grant: Grant
    shannon_bits: np.ndarray
    allocation: Allocation | None = None

    @classmethod
    def silence(
        cls, settings: Settings, slots: range, acknowledged: np.ndarray | None = None
    ) -> "Decision":
        grant = Grant.silent(settings.frame, slots, settings.delay_limit, acknowledged)
        return cls(grant, np.zeros(settings.frame.users))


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
        self._uplink = UplinkForecast(frame)
        self._combs = CombChoice(frame)
        self._link = LinkAdaptation(settings)
        self._fairness = ProportionalFair(frame.users)
        self._queued = np.full(frame.users, np.inf)
        self._status_slot = [0] * frame.users
        self._previous: Allocation | None = None

    def hear(self, news: SlotNews, settings: Settings) -> None:
        uplink = news.uplink
        for protection in self._protections:
            protection.hear(news, settings)
        for status in news.statuses:
            if settings.follow_queues and status.slot >= self._status_slot[status.user]:
                self._status_slot[status.user] = status.slot
                self._queued[status.user] = status.queued_bytes
        self._uplink.hear(uplink)
        self._combs.hear(uplink)
        self._link.hear(uplink, settings.lead)

    def silence(self, slots: range, settings: Settings) -> Decision:
        """A grant that holds nothing but acknowledgements."""
        return Decision.silence(settings, slots, self._link.acknowledged(slots[0]))

    def decide(self, now: int, slots: range, settings: Settings) -> Decision:
        """The grant for `slots`, which come after `now`, the slot last heard."""
        protections, link = self._protections, self._link
        primaries = [each.constraint(slots, settings) for each in protections]
        allowed = functools.reduce(
            np.logical_and, [p.permitted(now, slots, settings) for p in protections]
        )
        if not allowed.any() or min(primary.max_interference for primary in primaries) == 0:
            return self.silence(slots, settings)

        fresh = self._uplink.fresh(now, settings.max_report_age)
        sounded = self._uplink.sounded_gains * fresh[:, None]
        sounding = np.where(allowed, powers.sounding_power(settings, primaries, sounded), 0.0)
        combs = [self._combs.comb(slot, sounding.tolist()) for slot in slots]
        shapes = [
            powers.SlotShape.of(settings.frame, slot, comb, sounding)
            for slot, comb in zip(slots, combs, strict=True)
        ]
        worst = powers.SlotShape.covering(shapes)

        competing = allowed & (fresh & (self._queued > 0) | link.waiting)
        usable = self._uplink.gains(slots) * (competing / link.margin)[:, None]
        left = powers.payload_limits(settings, primaries, worst)
        problem = self._problem(usable, left, link.urgency(slots), settings)
        caps = problem.power_caps
        allocation = self._allocate(problem, settings)
        allocation.guaranteed &= not any(each.is_disproved(settings) for each in protections)

        payload = within_budgets(
            allocation.power_matrix(len(usable)), caps, settings.max_power, usable, MIN_SNR
        )
        shift = self._frequency_shift(settings)
        radiated = self._radiated(worst.mean_power(settings.frame, payload, 1.0), shift, settings)
        factor = powers.fit_to_limits(settings, primaries, radiated)
        payload = within_budgets(payload * factor, caps, settings.max_power, usable, 0.0)
        factor = min(factor, 1.0)

        for slot, shape in zip(slots, shapes, strict=True):
            power = shape.mean_power(settings.frame, payload, factor)
            for protection, met in zip(
                protections, self._radiated(power, shift, settings), strict=True
            ):
                protection.commit(slot, met, settings)
        if settings.proportional_fair:
            self._fairness.update(np.log2(1 + problem.gains * payload).sum(axis=1), competing)
        acknowledged = link.acknowledged(slots[0])
        coding = link.plan(slots, combs, usable * payload, self._queued.tolist())
        grant = Grant(
            slots[0],
            slots[-1],
            user=np.where(coding.bits > 0, allocation.user, -1),
            power=payload.sum(axis=0),
            sounding_power=sounding * factor,
            frequency_offset=shift,
            sounding_comb=np.array(combs),
            acknowledged=acknowledged,
            max_delay=settings.delay_limit,
            **coding._asdict(),
        )
        return Decision(grant, np.log2(1 + sounded * payload).sum(axis=1), allocation)

    def _frequency_shift(self, settings: Settings) -> np.ndarray:
        """(K,) Hz that put each user on the carrier of the first PU with pilots."""
        for protection in self._protections:
            if settings.correct_frequency and protection.heard_offset is not None:
                return protection.heard_offset.copy()
        return np.zeros(settings.frame.users)

    def _radiated(
        self, power: np.ndarray, shift: np.ndarray, settings: Settings
    ) -> list[np.ndarray]:
        """For each PU, the (K, N) mean `power` on the subcarriers where its channel is known."""
        offsets = (protection.heard_offset for protection in self._protections)
        return [
            power if heard is None else detuned(settings.frame, power, shift - heard)
            for heard in offsets
        ]

    def _problem(
        self,
        gains: np.ndarray,
        primaries: list[PrimaryUser],
        urgency: np.ndarray,
        settings: Settings,
    ) -> Problem:
        """For the rate that the modem delivers: an SNR gap, and no power beyond 256-QAM's need."""
        caps = np.divide(MAX_SNR, gains, out=np.zeros(gains.shape), where=gains > 0)
        if settings.max_subcarrier_power is not None:
            caps = np.minimum(caps, settings.max_subcarrier_power)
        weights = settings.weights
        if settings.proportional_fair:
            weights = self._fairness.weights(weights)
        return Problem(gains / SNR_GAP, settings.max_power, primaries, weights * urgency, caps)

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
