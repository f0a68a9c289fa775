# SPDX-License-Identifier: GPL-3.0-or-later
"""The allocator block: ports, a thread and counters around the scheduler."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _messages
from .._scheduling import GrantOutlet, Inbox, SlotNews
from ..scheduler.grant import silent_grant
from ..scheduler.loading import bit_loader
from ..scheduler.scheduler import Decision, Scheduler
from ..scheduler.settings import Method, Settings
from ..scheduler.tally import Tally
from ..underlay_python import Frame
from .messages import to_pmt
from .options import AllocatorOptions, lists_counters

if TYPE_CHECKING:
    from typing import Unpack

_STATE = pmt.intern("state")
_STATE_VERSION = 1
# Bounds the log when every bad message fails in a new way.
_MOST_WARNINGS = 20
# A late answer is worth its time while this much of the lead is left.
_LEAST_LEAD = 2


@lists_counters
class allocator(gr.basic_block):
    """Turns reports into grants: a user, a power and a modulation for each subcarrier.

    It answers the uplink report of slot s with the grant that begins in slot s + lead. Whatever
    goes wrong in a slot makes its grant silent. Powers are linear, in one unit of your choice.
    Where a value belongs to a user or to a primary user (PU), give one for all, or a list.

    Ports:
        reports: message input, from every pilot_estimator, directly or through a
            bernstein_bounds_block.
        status: message input, from every ofdma_tx.
        uplink: message input, from ofdma_rx. It is the allocator's clock.
        grant: message output, to every ofdma_tx and to ofdma_rx.
        state: message output, for displays.

    Args:
        frame: the link's Frame.
        max_interference: each PU's limit, a power over the whole band.
        outage: each PU's target: the probability with which its limit may be exceeded.
        max_power: each user's budget, a power over all its subcarriers.
        method: a name in METHODS, or a function from a Problem to an Allocation.
        weights: of the users' rates; 1 by default.
        max_subcarrier_power: a cap on each subcarrier: a scalar, (N,) or (K, N). None by default.
        knowledge: for each PU, "pilots" (the default), or RayleighGains(mean, correlation) for one
            that sends none.
        doppler: a guess at the Doppler shift in Hz, for a user's first report only; 5 by default.
            Later forecasts learn the fading. With 0, hindsight also allows for a channel that
            stands still within each slot.
        tracking: adapt a margin in hindsight. By default it is on, except for the method naive.
        margin_db: lowers every limit by so many dB, for the uncertainty of a calibration; 0 by
            default.
        lockstep: wait for all reports of every slot, as in a simulation; true by default. Turn it
            off on radios.
        lead: slots from an uplink report to the first slot of its grant, 2 (the default) to 64.
        grant_slots: a grant's life in slots, 1 (the default) to 64. One is issued every so many
            slots.
        max_report_age: slots for which a user may go on after its last sighting of a PU, 0 to 64;
            2 by default.
        time_limit: seconds after which the solver returns its best feasible allocation. It makes
            the result depend on the machine; without one, the default, lockstep is repeatable.
        proportional_fair: divide each weight by the user's mean rate over about 100 grants; false
            by default.
        follow_queues: give no subcarriers to a user with nothing to send; true by default. In
            lockstep, turn it off if `status` is not connected.
        correct_frequency: tell each user to shift its carrier onto that of the first PU with
            pilots; true by default.
        sounding_share: the share of each limit that is spent on sounding; 0.05 by default.
        max_delay: the most slots from a packet's first transmission to its delivery, 0 to 4,096. A
            packet that would take longer is lost. By default it is 256, or 16 * (lead +
            grant_slots) if that is more. With 0, nothing is sent twice.
        listen_every: keep one slot in so many silent, even and odd ones in turn, so that users can
            hear whether an LTE cell's uplink has become downlink. 0, the default, for none.
        slots: stop granting after so many slots; 0, the default, for never.
    """

    def __init__(
        self,
        frame: Frame,
        max_interference: ArrayLike,
        outage: ArrayLike = 0.05,
        max_power: ArrayLike = 1.0,
        method: Method = "auto",
        **options: Unpack[AllocatorOptions],
    ) -> None:
        gr.basic_block.__init__(self, "allocator", None, None)
        self._settings = Settings(
            frame, max_interference, outage, max_power, method=method, **options
        )
        settings = self._settings
        self._inbox = Inbox(
            frame,
            settings.pilot_primaries,
            bool(settings.lockstep),
            bool(settings.follow_queues),
            max(int(settings.lead) - _LEAST_LEAD, 0),
        )
        self._scheduler: Scheduler | None = None
        self._tallies = [Tally() for _ in range(frame.primaries)]
        self._network: Callable[[SlotNews], None] | None = None
        self._now = -1
        self._granted_until = -1
        self._mail = threading.Condition()
        self._worker: threading.Thread | None = None
        self._running = False
        self._last_arrival = 0.0
        self._warned: set[str] = set()
        self._grants = self._failures = self._malformed = self._skipped = self._answered = 0
        self._shannon_bits = [0.0] * frame.users
        self._latencies: deque[float] = deque(maxlen=10_000)
        self._payload_symbols = frame.payload_symbols
        self._timing = (int(settings.lead), int(settings.max_report_age))
        self._outlet = GrantOutlet(self.gateway)
        self.message_port_register_out(_STATE)
        for port, handler in (
            ("reports", self._on_report),
            ("uplink", self._on_uplink),
            ("status", self._on_status),
        ):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)
        self._warn_of_slow_bounds()
        bit_loader()  # builds its table, which would otherwise delay the first grant

    def set_max_interference(self, max_interference: ArrayLike) -> None:
        """Changes max_interference from the next grant."""
        self._change(max_interference=max_interference)

    def set_outage(self, outage: ArrayLike) -> None:
        """Changes outage from the next grant."""
        self._change(outage=outage)
        self._warn_of_slow_bounds()

    def set_max_power(self, max_power: ArrayLike) -> None:
        """Changes max_power from the next grant."""
        self._change(max_power=max_power)

    def set_max_subcarrier_power(self, max_subcarrier_power: ArrayLike | None) -> None:
        """Changes max_subcarrier_power from the next grant."""
        self._change(max_subcarrier_power=max_subcarrier_power)

    def set_weights(self, weights: ArrayLike | None) -> None:
        """Changes weights from the next grant."""
        self._change(weights=weights)

    def set_method(self, method: Method) -> None:
        """Changes method from the next grant."""
        self._change(method=method)

    def settings(self) -> Settings:
        """The arguments now in force, as read-only attributes."""
        return self._settings

    def grants(self) -> int:
        """Grants issued, silent ones included."""
        return self._grants

    def failures(self) -> int:
        """Slots that were silent because the method or the scheduler raised an exception."""
        return self._failures

    def messages_malformed(self) -> int:
        """Messages that could not be read, and were dropped."""
        return self._malformed

    def slots_skipped(self) -> int:
        """Slots that got no answer: the allocator was busy, or their uplink report never came."""
        return self._skipped

    def protection(self) -> list[dict[str, float]]:
        """For each PU, a dictionary with the state of its protection.

        Its keys are hindsight_outages, slots_judged, slots_unjudged, silenced_by_age,
        silenced_by_unjudged, silenced_by_outages, report_delay and longest_report_delay, all in
        slots. docs/protection.md explains them.
        """
        return [asdict(tally) for tally in self._tallies]

    def shannon_bits(self) -> np.ndarray:
        """Bits that each user's grants could have carried, at log2(1 + SNR) per payload symbol."""
        return np.array(self._shannon_bits)

    def latencies(self) -> np.ndarray:
        """Seconds from the last report that a grant needed to that grant, for the last 10,000."""
        return np.array(self._latencies.copy())

    def start(self) -> bool:
        _messages.keep_thread_state(True)
        self._running = True
        settings = self._settings
        if not settings.lockstep:
            self._worker = threading.Thread(target=self._serve, name="allocator", daemon=True)
            self._worker.start()
        elif self._granted_until < 0:
            self._publish(None, range(settings.lead), settings)
        return True

    def stop(self) -> bool:
        # The worker is not joined: a method that never returns must not hold up the flowgraph.
        with self._mail:
            self._running, self._worker = False, None
            self._mail.notify_all()
        _messages.keep_thread_state(False)
        return True

    def _slots_heard(self) -> int:
        """For simulations, whose slots count from 0."""
        return self._now + 1

    def _slots_answered(self) -> int:
        """For radios, whose slots begin anywhere: those whose uplink report was acted on."""
        return self._answered

    def _hear_through(self, network: Callable[[SlotNews], None]) -> None:
        """For simulations: `network` may hold back or drop the messages of each slot."""
        self._network = network

    def _change(self, **changes: Any) -> None:
        with self._mail:
            self._settings = replace(self._settings, **changes)

    def _on_uplink(self, message: Any) -> None:
        self._receive(0, message)

    def _on_report(self, message: Any) -> None:
        self._receive(1, message)

    def _on_status(self, message: Any) -> None:
        self._receive(2, message)

    def _receive(self, port: int, message: Any) -> None:
        """Empties every port's queue in one turn at the interpreter, which a solve may hog."""
        self._last_arrival = time.perf_counter()
        for complaint in self._inbox.collect(self.gateway, port, message):
            self._malformed += 1
            self._warn_once(f"dropped a malformed message on {complaint}")
        if self._settings.lockstep:
            while news := self._inbox.take():
                self._answer(news, self._last_arrival)
        else:
            with self._mail:
                self._mail.notify_all()

    def _serve(self) -> None:
        me = threading.current_thread()
        while True:
            with self._mail:
                while self._worker is me and not (news := self._inbox.take()):
                    self._mail.wait()
                if self._worker is not me:
                    return
                arrival = self._last_arrival
            assert news is not None
            self._answer(news, arrival)

    def _answer(self, news: SlotNews, arrival: float) -> None:
        settings, now = self._settings, news.slot
        if now <= self._now:  # the shared clock was set back
            self._scheduler, self._granted_until = None, -1
        if self._scheduler is None:
            self._scheduler = Scheduler(settings, now, self._tallies)
        else:
            self._skipped += now - self._now - 1
        self._now = now
        self._answered += 1
        first = now + settings.lead
        slots = settings.grant_life(first) if first > self._granted_until else range(0)
        decision = None
        try:
            if not 0 < settings.slots <= now:  # the counters end with the run
                if self._network:
                    self._network(news)
                self._scheduler.hear(news, settings)
            if slots:
                decision = self._scheduler.decide(now, slots, settings)
            for user in self._scheduler.too_leaky:
                self._warn_once(
                    f"keeps user {user} silent while its leaking carrier alone would take too much "
                    "of the limit: lower its tx_gain, or give it an lo_offset"
                )
        except Exception as error:
            self._failures += 1
            self._warn_once(f"stays silent after {type(error).__name__}: {error}")
        # After a run, one silent slot lets a delayed last slot reach the receiver. Another answers
        # the last slot, and tells the users which of their packets have been sent.
        if settings.slots and settings.slots in (first, now + 1):
            slots = range(first, first + 1)
            decision = self._scheduler.silence(slots)
        if slots and self._running:
            self._publish(decision, slots, settings, arrival)

    def _publish(
        self, decision: Decision | None, slots: range, settings: Settings, arrival: float = 0.0
    ) -> None:
        """Without a decision, the grant is silent."""
        decision = decision or Decision(silent_grant(settings.frame, slots, settings.delay_limit))
        grant, allocation = decision
        self._outlet.publish(grant, self._timing)
        if arrival:
            self._latencies.append(time.perf_counter() - arrival)
        self._granted_until = slots[-1]
        self._grants += 1
        symbols = len(slots) * self._payload_symbols
        for user, bits in enumerate(grant.shannon_bits()):
            self._shannon_bits[user] += symbols * bits
        if allocation and not allocation.guaranteed:
            self._warn_once(
                f"method {allocation.method} does not guarantee the outage target on this channel"
            )
        if not pmt.is_null(self.gateway.message_subscribers(_STATE)):
            state = _state(decision, slots, settings, self._tallies)
            self.gateway.message_port_pub(_STATE, to_pmt(state | {"slots_skipped": self._skipped}))

    def _warn_of_slow_bounds(self) -> None:
        settings = self._settings
        for primary in settings.pilot_primaries:
            bound = settings.bounds[primary]
            if bound.is_slow:
                seconds = bound.slots_needed * settings.frame.slot_duration
                self._warn_once(
                    f"a run shorter than {bound.slots_needed} slots ({seconds:.0f} s) can exceed "
                    f"the outage target of {bound.outage:g}, because with lead {bound.lead}, "
                    f"grant_slots {bound.grant_slots} and max_report_age {bound.max_report_age} "
                    f"up to {bound.exposure} slots are sent before their outages are seen"
                )

    def _warn_once(self, text: str) -> None:
        if text not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(text)
            gr.logger("allocator").warn(text)


def _state(
    decision: Decision, slots: range, settings: Settings, tallies: list[Tally]
) -> dict[str, Any]:
    grant, allocation = decision
    return {
        "version": _STATE_VERSION,
        "slot": slots[0],
        "last_slot": slots[-1],
        "user": grant.user(),
        "power": grant.power(),
        "bits": grant.bits(),
        "shannon_bits": grant.shannon_bits(),
        "method": allocation.method if allocation else "",
        "guaranteed": bool(allocation.guaranteed) if allocation else True,
        "max_interference": settings.max_interference,
        "outage_target": settings.outage,
        "weights": settings.weights,
        **{
            field.name: np.array([getattr(tally, field.name) for tally in tallies], float)
            for field in fields(Tally)
        },
    }
