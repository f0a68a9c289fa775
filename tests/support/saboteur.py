# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of `gr_underlay radio` in one process, with one fault after another.

Each fault lasts FAULT_SLOTS. The link has recovered once no user has been silenced for CALM_SLOTS.
The next fault waits longer, until nothing is left of this one that could be blamed on it. Faults of
messages and of a receiver hit user 0 alone. Call `run` with run_isolated.
"""

import threading
from collections import deque
from dataclasses import replace

import numpy as np
import pmt
from gnuradio import gr, underlay
from gnuradio.underlay.blocks.messages import listener, to_pmt, to_python
from gnuradio.underlay.methods.allocate import allocate
from gnuradio.underlay.radio.flowgraphs import FLOWGRAPHS
from gnuradio.underlay.radio.station import Station
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.tracking.ledger import MAX_DEBT
from support.dry_run import EXAMPLE

FAULT_SLOTS, CALM_SLOTS = 28, 28
# In outages. The debt of a healthy link wanders, by up to 2.5 in the time of a fault.
DEBT_ROOM = 4
# A packet that comes out within this many slots waited for no retransmission.
PROMPT_SLOTS = 4


def _changed(message, key, change):
    fields = to_python(message)
    return to_pmt({**fields, key: change(fields[key])}) if key in fields else message


def _with_nan(values):
    return np.where(np.arange(len(values)) == 5, np.nan, values).astype(values.dtype)


def _malformed(message, turn, key):
    return [
        pmt.intern("nonsense"),
        pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(2, [1, 2])),
        _changed(message, key, lambda values: values[:-1]),
        _changed(message, key, lambda values: "text"),
        _changed(message, "version", lambda version: version + 1),
        pmt.dict_delete(message, pmt.intern(key)),
    ][turn % 6]


# Each takes the latest messages, newest last, a count, and the key of their main vector.
TAMPERING = {
    "lost": lambda past, turn, key: [],
    "late": lambda past, turn, key: [past[0]],
    "malformed": lambda past, turn, key: [_malformed(past[-1], turn, key)],
    "NaN": lambda past, turn, key: [_changed(past[-1], key, _with_nan)],
    "repeated": lambda past, turn, key: [past[-1], past[-1], past[-2], past[0]],
    "out of order": lambda past, turn, key: [past[-1], past[-2]] if turn % 2 else [],
    "too strong": lambda past, turn, key: [_changed(past[-1], key, lambda power: power * 1e6)],
}
FAULTS = [
    *(f"{kind} {how}" for kind in ("grants", "reports") for how in list(TAMPERING)[:-1]),
    "receiver clips",
    "allocator stalls",
    "pilots vanish",
    "grants too strong",
]


class Saboteur(gr.basic_block):
    """Passes messages on, unless `how` names a way to tamper with them."""

    def __init__(self, key):
        gr.basic_block.__init__(self, "saboteur", None, None)
        self.how, self._key, self._past, self._turn = None, key, deque(maxlen=16), 0
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.relay)

    def insert(self, flowgraph, source, port, sink):
        flowgraph.msg_disconnect(source, port, sink, port)
        flowgraph.msg_connect(source, port, self, "in")
        flowgraph.msg_connect(self, "out", sink, port)

    def relay(self, message):
        self._past.append(message)
        self._turn += 1
        tamper = TAMPERING.get(self.how)
        for each in tamper(self._past, self._turn, self._key) if tamper else [message]:
            self.message_port_pub(pmt.intern("out"), each)


class BurstLog(gr.sync_block):
    """The slot, energy and length of each burst that goes to a USRP."""

    def __init__(self, frame):
        gr.sync_block.__init__(self, "burst_log", [np.complex64], None)
        self._frame, self.bursts = frame, []

    def work(self, inputs, outputs):
        samples = inputs[0]
        tags = self.get_tags_in_window(0, 0, len(samples), pmt.intern("tx_time"))
        starts = [tag.offset - self.nitems_read(0) for tag in tags]
        for part, tag in zip(np.split(samples, starts), [None, *tags], strict=True):
            if tag is not None:
                seconds = sum(pmt.to_python(tag.value))
                self.bursts.append([int(seconds / self._frame.slot_duration), 0.0, 0])
            if len(part):
                self.bursts[-1][1] += float(np.sum(np.abs(part) ** 2))
                self.bursts[-1][2] += len(part)
        return len(samples)


def flowgraph(scenario, role, index=0):
    station = Station(scenario, role, index, frequency="2.45 GHz", tx_gain=10, dry_run=True)
    return FLOWGRAPHS[role](station), station


def quick_example():
    """The example on a GPSDO, whose time is right at once, with the ideal radio's short guard."""
    scenario = load_scenario(EXAMPLE)
    frame = underlay.Frame(users=2, sample_rate=scenario.frame.sample_rate)
    return replace(scenario, frame=frame, radio=replace(scenario.radio, clock="gpsdo"))


class Laboratory:
    def __init__(self):
        scenario = quick_example()
        self.primary, _ = flowgraph(scenario, "primary")
        self.base, _ = flowgraph(scenario, "base-station")
        self.users, stations = zip(*(flowgraph(scenario, "user", k) for k in (0, 1)), strict=True)
        self.watts_per_energy = stations[0].power_scale / scenario.frame.uplink_length
        self.pilot_power = scenario.primaries[0].pilot_power

        victim = self.users[0]
        self.saboteurs = {"grants": Saboteur("power"), "reports": Saboteur("amplitudes")}
        self.saboteurs["grants"].insert(victim, victim.link, "grant", victim.user)
        self.saboteurs["reports"].insert(victim, victim.user, "reports", victim.link)
        self.logs = [BurstLog(scenario.frame) for _ in self.users]
        for user, log in zip(self.users, self.logs, strict=True):
            user.connect(user.user, log)
        self.listener = listener(self.on_slot)
        self.primary.msg_connect(self.primary.meter, "measurements", self.listener, "in")

        self.starts, self.recoveries, self.silenced, self.calm_since = [], [], 0, 0
        self.interference, self.delivered, self.prompt = {}, {}, deque(maxlen=3)
        self.thinking, self.finished = threading.Event(), threading.Event()
        self.thinking.set()
        self.base.base_station.allocator.set_method(self.allocate)

    def allocate(self, problem):
        self.thinking.wait()
        return allocate(problem)

    def on_slot(self, measurement):
        slot = measurement["slot"]
        self.interference[slot] = measurement["interference"]
        self.delivered[slot] = [sink.packets_delivered() for sink in self.base.packet_sinks]
        (protection,) = self.base.base_station.allocator.protection()
        silenced = sum(count for key, count in protection.items() if key.startswith("silenced"))
        at_fault = bool(self.starts) and slot < self.starts[-1] + FAULT_SLOTS
        if at_fault or silenced > self.silenced or not min(self.delivered[slot]):
            self.silenced, self.calm_since = silenced, slot
        is_calm = slot > self.calm_since + CALM_SLOTS
        receiver = self.base.base_station.receiver
        self.prompt.append([sum(receiver.packet_delays(k)[:PROMPT_SLOTS]) for k in (0, 1)])
        if is_calm and self.all_deliver(slot):
            if len(self.recoveries) < len(self.starts):
                self.recoveries.append(slot)
            if len(self.starts) < len(FAULTS) and self.is_settled():
                self.starts.append(slot)
                at_fault = True
        if len(self.recoveries) == len(FAULTS):
            self.finished.set()
        self.inflict(FAULTS[len(self.starts) - 1] if at_fault else "")

    def is_settled(self):
        """Whether no retransmission is overdue, and the debt is far from silencing anyone.

        A user sends again as soon as the debt is just within its limit. Then the next ordinary
        outage silences it, whatever the fault of the moment.
        """
        (protection,) = self.base.base_station.allocator._scheduler._protections
        ledger = protection._account.ledger
        debt = ledger.debt + sum(charge.amount for charge in list(ledger._unjudged.values()))
        return (
            debt <= MAX_DEBT - DEBT_ROOM and min(np.subtract(self.prompt[-1], self.prompt[0])) > 0
        )

    def all_deliver(self, slot):
        """Whether every user had packets delivered in the calm slots before this one."""
        first, last = (self.delivered.get(each) for each in (slot - CALM_SLOTS, slot - 1))
        return bool(first and last and min(np.subtract(last, first)) > 0)

    def inflict(self, fault):
        kind, _, how = fault.partition(" ")
        for name, saboteur in self.saboteurs.items():
            saboteur.how = how if name == kind else None
        self.users[0].source.set_gain(76 if kind == "receiver" else 30, 0)
        self.primary.pilots.set_pilot_power(0.0 if kind == "pilots" else self.pilot_power)
        (self.thinking.clear if kind == "allocator" else self.thinking.set)()


def run():
    """What happened. `starts` and `recoveries` hold a slot for each fault."""
    lab = Laboratory()
    flowgraphs = [lab.primary, lab.base, *lab.users]
    for each in flowgraphs:
        each.start()
    assert lab.finished.wait(150)
    for each in flowgraphs:
        each.stop()
        each.wait()
    return {
        "bursts": [
            [(slot, energy * lab.watts_per_energy) for slot, energy, _ in log.bursts]
            for log in lab.logs
        ],
        "lengths": {length for log in lab.logs for _, _, length in log.bursts[:-1]},
        "interference": lab.interference,
        "delivered": lab.delivered,
        "starts": lab.starts,
        "recoveries": lab.recoveries,
        "summaries": [each.summary() for each in flowgraphs],
    }
