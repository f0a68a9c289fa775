# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns what is known of one PU into the constraint that protects it, and says who may send."""

import itertools
from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from .._scheduling import error_coherence, first_spread, waveform_spread
from .._tracking import Hindsight, Snapshot
from ..model.channels import Channel, EstimatedChannel
from ..model.problem import PrimaryUser
from ..tracking.account import Account, Plan
from ..tracking.ledger import MAX_DEBT, Ledger
from .forecasts import PrimaryForecasts, is_block_fading
from .inbox import SlotNews
from .leakage import leakage_matrix
from .reported_bounds import with_reported_bounds
from .reports import Reading
from .settings import Settings
from .sightings import Sightings
from .tally import Tally


class Protection:
    """Of a PU that sends no pilots. With no hindsight, the method's own guarantee is all there is.

    In each slot the scheduler calls `hear`; for a grant, `constraint`, `permitted` and `commit`.
    """

    def __init__(self, settings: Settings, primary: int, tally: Tally) -> None:
        self._frame, self._primary, self._tally = settings.frame, primary, tally
        self._spread = first_spread(settings.frame.payload_symbols)

    @property
    def heard_offset(self) -> np.ndarray | None:
        """(K,) Hz at which the users hear this PU's carrier, if they do."""
        return None

    def hear(self, news: SlotNews, settings: Settings) -> None:
        """Takes in what has arrived."""

    def constraint(self, slots: range, settings: Settings) -> PrimaryUser:
        """The PU as a grant for `slots` must see it, with every margin in its limit."""
        channel = settings.knowledge[self._primary]
        assert isinstance(channel, Channel)
        return PrimaryUser(channel, self._untracked_limit(settings), self._outage(settings))

    def permitted(self, now: int, slots: range, settings: Settings) -> np.ndarray:
        """(K,) who may transmit in `slots`."""
        return np.ones(self._frame.users, bool)

    def commit(self, slot: int, power: np.ndarray, settings: Settings) -> None:
        """Notes the (K, N) mean power of a slot."""

    def is_disproved(self, settings: Settings) -> bool:
        """Whether hindsight shows that the method's guarantee does not hold on this channel."""
        return False

    def _outage(self, settings: Settings) -> float:
        return float(settings.outage[self._primary])

    def _calibrated_limit(self, settings: Settings) -> float:
        return float(settings.max_interference[self._primary]) * 10 ** (-settings.margin_db / 10)

    def _untracked_limit(self, settings: Settings) -> float:
        deviations = max(-NormalDist().inv_cdf(self._outage(settings)), 0.0)
        return self._calibrated_limit(settings) / (1 + deviations * self._spread)


class PilotProtection(Protection):
    """Of a PU whose pilots the users hear: forecasts from their reports, and hindsight."""

    def __init__(self, settings: Settings, primary: int, tally: Tally, first_slot: int) -> None:
        super().__init__(settings, primary, tally)
        frame, bound = settings.frame, settings.bound(primary)
        self._patience = bound.patience
        self._sightings = Sightings(frame.users)
        self._forecasts = PrimaryForecasts(frame, primary, settings.doppler)
        self._channel: EstimatedChannel | None = None
        self._account = Account(
            bound.outage,
            Hindsight(frame.users, frame.subcarriers, True, False),
            Ledger(first_slot, bound.reserve),
        )
        if settings.doppler == 0:
            self._account.hindsight.allow_for_standstill()

    @property
    def heard_offset(self) -> np.ndarray:
        return self._sightings.frequency.heard

    def hear(self, news: SlotNews, settings: Settings) -> None:
        now, account, tally = news.uplink.slot, self._account, self._tally
        own = [report for report in news.reports if report.primary == self._primary]
        for slot, readings in itertools.groupby(self._sightings.hear(own, now), lambda r: r.slot):
            self._learn(slot, readings)
        for status in news.statuses:
            if status.silent_slots:
                first = status.slot - status.silent_slots + 1
                account.hindsight.withdraw(status.user, first, status.slot)

        # A slot needs the estimate of the next one too.
        deadline = now - self._patience - 1
        before = account.outages, account.judged, account.unjudged
        account.outage = self._outage(settings)
        account.lower_limit(now, self._calibrated_limit(settings))
        account.review(now, deadline)
        tally.hindsight_outages = max(tally.hindsight_outages + account.outages - before[0], 0.0)
        tally.slots_judged += account.judged - before[1]
        tally.slots_unjudged += account.unjudged - before[2]
        tally.report_delay = int(self._sightings.delay.max())
        tally.longest_report_delay = max(tally.longest_report_delay, tally.report_delay)

    def constraint(self, slots: range, settings: Settings) -> PrimaryUser:
        sightings, account = self._sightings.newest, self._account
        channel = self._channel = self._forecasts.channel(slots, sightings)
        if callable(settings.method) or settings.method.startswith("bernstein"):
            is_still = settings.doppler == 0 and not settings.tracks
            channel = with_reported_bounds(channel, sightings, slots, account.outage, is_still)
        account.caution = settings.bound(self._primary).caution(account.judged)
        if settings.tracks:
            limit = self._calibrated_limit(settings) * account.factor()
        else:
            limit = self._untracked_limit(settings) * account.caution
        return PrimaryUser(channel, limit, account.outage)

    def permitted(self, now: int, slots: range, settings: Settings) -> np.ndarray:
        tally, ledger = self._tally, self._account.ledger
        permitted = self._sightings.young(now, settings.max_report_age)
        tally.silenced_by_age += len(slots) * (not permitted.all())
        if settings.tracks and not ledger.allows():
            tally.silenced_by_outages += len(slots)
            permitted[:] = False
        elif settings.tracks:
            trusted = ledger.trusted(self._frame.users)
            tally.silenced_by_unjudged += len(slots) * bool((permitted > trusted).any())
            permitted &= trusted
        return permitted

    def commit(self, slot: int, power: np.ndarray, settings: Settings) -> None:
        if not power.any():
            return
        assert self._channel is not None
        gain = self._channel.mean_gain(power.shape)
        met = gain @ leakage_matrix(self._frame).T
        self._spread = waveform_spread(power, gain, met, self._frame.payload_symbols)
        coherence = error_coherence(power, self._channel.estimate, self._sightings.newest)
        plan = Plan(self._calibrated_limit(settings), self._spread, coherence)
        if settings.tracks:
            self._account.commit(slot, power, plan, self._channel)
        else:
            self._account.watch(slot, power, plan)

    def is_disproved(self, settings: Settings) -> bool:
        if settings.tracks:
            return False
        account = self._account
        slack = settings.bound(self._primary).allowance + MAX_DEBT
        return account.outages > account.outage * account.judged + slack

    def _learn(self, slot: int, readings: Iterable[Reading]) -> None:
        shape = (self._frame.users, self._frame.subcarriers)
        estimate, variance = np.full(shape, np.nan, complex), np.zeros(shape)
        for _, user, values, error_variance, received in readings:
            if values is None:
                self._account.hindsight.excuse(user, slot, received)
            else:
                estimate[user], variance[user] = values, error_variance
        seen = Snapshot(slot, estimate, variance)
        self._account.hindsight.hear(seen)
        self._forecasts.observe(slot, estimate, variance)
        if is_block_fading(self._sightings.newest):
            self._account.hindsight.refine(seen)
        elif slot > 0:
            self._account.hindsight.refine(self._forecasts.interpolated(slot - 1))
