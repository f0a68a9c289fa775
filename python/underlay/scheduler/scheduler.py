# SPDX-License-Identifier: GPL-3.0-or-later
"""The policy of one slot at the base station: reports in, a grant out.

The arithmetic for each user and subcarrier is in lib/scheduling. Messages have been checked by the
inbox and arguments by Settings, so nothing is checked again here.
"""

import math
from typing import NamedTuple

import numpy as np

from .._scheduling import Draft, Grant, LinkAdaptation, SlotNews, Uplinks
from ..methods.allocate import allocate_unchecked
from ..methods.level import interference_level
from ..model.allocation import Allocation
from ..model.problem import PrimaryUser, Problem, primary_unchecked, problem_unchecked
from .fairness import ProportionalFair
from .loading import MAX_SNR, MIN_SNR, SNR_GAP, bit_loader
from .protection import PilotProtection, Protection
from .settings import Settings
from .tally import Tally

# Of the limit, for sounding while no user is heard. Nobody has a payload then, and a weak user is
# found sooner. The rest is a margin for the start of a run.
_SEARCH_SHARE = 0.25
# 1 dB. Enough to reuse the power of dropped subcarriers, without undoing the solver's shape.
_MOST_RAISE = 1.25
# With leakage at half of a limit, the powers must fall twice as far as the interference. Each step
# goes a little further still, so that few are needed.
_OVERSHOOT, _BELOW_LIMIT, _MOST_SCALINGS = 2, 0.999, 6
# Once leakage has silenced so many slots in a row, the margin may be the cause.
_STALLED_SLOTS = 16


class Decision(NamedTuple):
    """A grant, and the allocation behind it."""

    grant: Grant
    allocation: Allocation | None = None


class Scheduler:
    """All that the base station remembers between slots, whose numbers must rise.

    Args:
        first_slot: that of the first uplink report.
        tallies: one for each PU, to count in.

    Attributes:
        too_leaky: the users whom the last grant left out, because of their radios' leakage.
    """

    def __init__(self, settings: Settings, first_slot: int, tallies: list[Tally]) -> None:
        frame, with_pilots = settings.frame, settings.pilot_primaries
        self._protections = [
            PilotProtection(settings, primary, tally, first_slot)
            if primary in with_pilots
            else Protection(settings, primary, tally)
            for primary, tally in enumerate(tallies)
        ]
        self._shape = (frame.users, frame.subcarriers)
        self._uplinks = Uplinks(frame)
        self._link = LinkAdaptation(
            frame, bit_loader(), settings.lead, settings.grant_slots, settings.delay_limit
        )
        self._draft = Draft(frame, self._uplinks, self._link, SNR_GAP, MIN_SNR, MAX_SNR)
        self._fairness = ProportionalFair(frame.users)
        self._settings: Settings | None = None
        self._decisions = 0
        self._leaks = False
        self._stalled = 0
        self.too_leaky: set[int] = set()
        # With a warm start, `auto` spends no time on the surrogates that `exact` makes needless.
        self._previous = Allocation(np.full(frame.subcarriers, -1), np.zeros(frame.subcarriers), 0)

    def hear(self, news: SlotNews, settings: Settings) -> None:
        for protection in self._protections:
            protection.hear(news, settings)
        self._leaks = self._uplinks.hear(news, settings.follow_queues)
        self._link.hear(news)

    def silence(self, slots: range) -> Decision:
        """A grant that holds nothing but acknowledgements."""
        return Decision(self._link.silence(slots))

    def decide(self, now: int, slots: range, settings: Settings) -> Decision:
        """The grant for `slots`, which come after `now`, the slot last heard."""
        turn = self._decisions = self._decisions + 1
        if settings.is_pause(slots[0]):
            return self.silence(slots)
        protections, draft = self._protections, self._draft
        primaries = [each.constraint(slots, settings) for each in protections]
        allowed = set.intersection(*[each.permitted(now, slots, settings) for each in protections])
        limits = [
            (each.channel.mean_gain(self._shape), each.max_interference) for each in primaries
        ]
        if not all(limit for _, limit in limits):
            return self.silence(slots)
        if self._leaks:
            admitted = draft.admit(allowed, limits)
            self.too_leaky, allowed = allowed - admitted, admitted
        if not allowed:
            return self._stall(slots) if self._leaks and self.too_leaky else self.silence(slots)
        offsets = [each.heard_offset() for each in protections]
        self._begin(slots, offsets, settings)

        # Sounding takes its share of each limit first, and the method shares out what is left.
        fresh = self._uplinks.fresh(now, settings.max_report_age)
        share = settings.sounding_share if fresh else max(settings.sounding_share, _SEARCH_SHARE)
        left = draft.sound(allowed, fresh, share, limits)
        competing = allowed & (fresh & self._uplinks.backlogged() | self._link.waiting())
        allocation = self._allocate(competing, primaries, left, settings)
        if turn != self._decisions:  # the flowgraph was restarted during a slow solve
            raise RuntimeError("a later grant was begun before this one was finished")
        draft.assign(allocation.user, allocation.power)

        # The last check, on all that will be radiated.
        draft.scale(self._factor_to_limits(primaries, offsets, settings))
        if self._leaks and not self._settle_under_limits(primaries, offsets, settings):
            return self._stall(slots)
        self._stalled = 0
        for slot in slots:
            for protection, offset in zip(protections, offsets, strict=True):
                if (power := draft.radiated(slot, offset)) is not None:
                    protection.commit(slot, power, settings)
        if not settings.tracks and any(each.is_disproved(settings) for each in protections):
            allocation.guaranteed = False
        if settings.proportional_fair:
            self._fairness.update(draft.rates(), competing)
        return Decision(draft.finish(), allocation)

    def _stall(self, slots: range) -> Decision:
        """Silence, because no leaking carrier fits under the limits with their margins."""
        self._stalled += len(slots)
        if self._stalled >= _STALLED_SLOTS:
            for protection in self._protections:
                protection.probe()
        return self.silence(slots)

    def _begin(self, slots: range, offsets: list[list[float]], settings: Settings) -> None:
        """Each user is shifted onto the carrier of the first PU with pilots."""
        if settings is not self._settings:
            caps = settings.max_subcarrier_power
            self._draft.limit_power(
                settings.max_power.tolist(), [] if caps is None else caps.ravel().tolist()
            )
            self._settings = settings
        shift = next(filter(None, offsets), None) if settings.correct_frequency else None
        self._draft.begin(slots, shift or [0.0] * self._shape[0])

    def _allocate(
        self,
        competing: set[int],
        primaries: list[PrimaryUser],
        limits: list[float],
        settings: Settings,
    ) -> Allocation:
        """Of the payload, which has `limits` in place of the PUs' own."""
        weights = settings.weights
        if settings.proportional_fair:
            weights = self._fairness.weights(weights)
        gains, weights, caps = self._draft.offer(competing, weights)
        primaries = [
            primary_unchecked(primary.channel, limit, primary.outage)
            for primary, limit in zip(primaries, limits, strict=True)
        ]
        if callable(settings.method):
            problem = Problem(gains, settings.max_power, primaries, weights, caps)
            own = settings.method(problem)
            if not isinstance(own, Allocation):
                raise ValueError(f"method must return an Allocation, not {type(own).__name__}")
            checked = Allocation.from_powers(problem, own.user, own.power)
            checked.guaranteed = True  # by the last check of the slot
            return checked
        problem = problem_unchecked(gains, settings.max_power, primaries, weights, caps)
        self._previous = allocate_unchecked(
            problem, settings.method, None, self._previous, settings.time_limit
        )
        return self._previous

    def _settle_under_limits(
        self, primaries: list[PrimaryUser], offsets: list[list[float]], settings: Settings
    ) -> bool:
        """Leaking carriers do not shrink with the powers, so one scaling may not be enough."""
        for _ in range(_MOST_SCALINGS):
            factor = self._factor_to_limits(primaries, offsets, settings)
            if factor >= 1:
                return True
            self._draft.scale(factor**_OVERSHOOT * _BELOW_LIMIT)
        return False

    def _factor_to_limits(
        self, primaries: list[PrimaryUser], offsets: list[list[float]], settings: Settings
    ) -> float:
        """The factor on all powers that puts the whole slot on the method's tightest constraint.

        It is above 1 where subcarriers that could carry nothing have been dropped. A user's
        function states no constraint, so it is held to the chance constraint itself, and is never
        raised.
        """
        method = settings.method
        method, factor = ("auto", 1.0) if callable(method) else (method, _MOST_RAISE)
        for primary, offset in zip(primaries, offsets, strict=True):
            power = self._draft.radiated(None, offset)
            level = 0.0 if power is None else interference_level(primary, method, power)
            if not math.isfinite(level):
                raise ValueError("the interference of the grant cannot be worked out")
            if level > 0:
                factor = min(factor, primary.max_interference / level)
        return factor
