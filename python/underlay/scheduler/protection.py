# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what is known of one PU into the constraint that protects it, and says who may send."""

from statistics import NormalDist

from .._scheduling import PrimaryWatch, SlotNews, first_spread
from .._tracking import Hindsight
from ..model.arguments import RealArray
from ..model.channels import EstimatedChannel
from ..model.forecast import ForecastChannel
from ..model.problem import PrimaryUser, primary_unchecked
from ..tracking.account import Account, Plan
from ..tracking.gamma_law import GammaLaw
from ..tracking.ledger import MAX_DEBT, Ledger
from .reported_bounds import with_reported_bounds
from .settings import Settings
from .tally import Tally


class Protection:
    """Of a PU that sends no pilots. With no hindsight, the method's own guarantee is all there is.

    In each slot the scheduler calls `hear`; for a grant, `constraint`, `permitted` and `commit`.
    """

    def __init__(self, settings: Settings, primary: int, tally: Tally) -> None:
        self._users, self._primary, self._tally = settings.frame.users, primary, tally
        self._spread = first_spread(settings.frame.payload_symbols)

    def heard_offset(self) -> list[float]:
        """The Hz at which each user hears this PU's carrier; empty if they do not."""
        return []

    def hear(self, news: SlotNews, settings: Settings) -> None:
        """Takes in what has arrived."""

    def constraint(self, slots: range, settings: Settings) -> PrimaryUser:
        """The PU as a grant for `slots` must see it, with every margin in its limit."""
        channel, outage = settings.knowledge[self._primary], settings.bounds[self._primary].outage
        return primary_unchecked(channel, self._untracked_limit(settings), outage)

    def permitted(self, now: int, slots: range, settings: Settings) -> set[int]:
        """Who may transmit in `slots`."""
        return set(range(self._users))

    def commit(self, slot: int, power: RealArray, settings: Settings) -> None:
        """Notes the (K, N) mean power of a slot, which is not all zero."""

    def probe(self) -> None:
        """Eases a margin that has long kept every user silent."""

    def is_disproved(self, settings: Settings) -> bool:
        """Whether hindsight shows that the method's guarantee does not hold on this channel."""
        return False

    def _untracked_limit(self, settings: Settings) -> float:
        deviations = max(-NormalDist().inv_cdf(settings.bounds[self._primary].outage), 0.0)
        return settings.calibrated_limits[self._primary] / (1 + deviations * self._spread)


class PilotProtection(Protection):
    """Of a PU whose pilots the users hear: forecasts from their reports, and hindsight."""

    def __init__(self, settings: Settings, primary: int, tally: Tally, first_slot: int) -> None:
        super().__init__(settings, primary, tally)
        frame, bound = settings.frame, settings.bounds[primary]
        self._patience, self._factor = bound.patience, 1.0
        self._watch = PrimaryWatch(frame, primary, settings.doppler)
        self._account = Account(
            bound.outage,
            Hindsight(frame.users, frame.subcarriers, True, False),
            Ledger(first_slot, bound.reserve),
        )
        if settings.doppler == 0:
            self._account.hindsight.allow_for_standstill()

    def heard_offset(self) -> list[float]:
        return self._watch.heard_offset()

    def hear(self, news: SlotNews, settings: Settings) -> None:
        now, account, tally = news.slot, self._account, self._tally
        tally.report_delay = self._watch.hear(news, account.hindsight)
        tally.longest_report_delay = max(tally.longest_report_delay, tally.report_delay)

        outages, judged, unjudged = account.outages, account.judged, account.unjudged
        account.outage = settings.bounds[self._primary].outage
        account.lower_limit(now, settings.calibrated_limits[self._primary])
        account.review(now, now - self._patience - 1)  # a slot needs the next one's estimate too
        tally.hindsight_outages = max(tally.hindsight_outages + account.outages - outages, 0.0)
        tally.slots_judged += account.judged - judged
        tally.slots_unjudged += account.unjudged - unjudged

    def constraint(self, slots: range, settings: Settings) -> PrimaryUser:
        account = self._account
        account.caution = settings.bounds[self._primary].caution(account.judged)
        if settings.tracks:
            self._factor = account.factor()
            limit = settings.calibrated_limits[self._primary] * self._factor
        else:
            limit = self._untracked_limit(settings) * account.caution
        return primary_unchecked(self._channel(slots, settings), limit, account.outage)

    def permitted(self, now: int, slots: range, settings: Settings) -> set[int]:
        tally, ledger = self._tally, self._account.ledger
        permitted = self._watch.young(now, settings.max_report_age)
        if len(permitted) < self._users:
            tally.silenced_by_age += len(slots)
        if not settings.tracks:
            return permitted
        if not ledger.allows():
            tally.silenced_by_outages += len(slots)
            return set()
        if barred := ledger.distrusted(permitted):
            tally.silenced_by_unjudged += len(slots)
        return permitted - barred

    def commit(self, slot: int, power: RealArray, settings: Settings) -> None:
        mean, deviation, self._spread, coherence = self._watch.expect(power)
        plan = Plan(settings.calibrated_limits[self._primary], self._spread, coherence)
        if settings.tracks:
            self._account.commit(slot, power, plan, self._factor, GammaLaw(mean, deviation))
        else:
            self._account.watch(slot, power, plan)

    def probe(self) -> None:
        self._account.probe()

    def is_disproved(self, settings: Settings) -> bool:
        account = self._account
        slack = settings.bounds[self._primary].allowance + MAX_DEBT
        return account.outages > account.outage * account.judged + slack

    def _channel(self, slots: range, settings: Settings) -> EstimatedChannel:
        channel, method = ForecastChannel(self._watch.forecast(slots)), settings.method
        if not (callable(method) or method.startswith("bernstein")):
            return channel
        reported = self._watch.reported_bounds()
        if not (callable(method) or reported):
            return channel
        is_still = settings.doppler == 0 and not settings.tracks
        return with_reported_bounds(channel.copy(), reported, slots, self._account.outage, is_still)
