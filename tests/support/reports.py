# SPDX-License-Identifier: GPL-3.0-or-later
"""The allocator's inputs, made up, and a flowgraph that holds just that block."""

import queue
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr
from gnuradio import underlay as ul
from gnuradio.underlay._scheduling import Inbox
from gnuradio.underlay.blocks.messages import listener, to_pmt, to_python

FRAME = ul.Frame(users=2, subcarriers=16)


def channel_report(user, slot, *, primary=0, gain=1.0, error=0.01, frame=FRAME):
    """A flat estimate whose error has three taps of equal power."""
    basis = np.exp(-2j * np.pi * np.outer(frame.bins, np.arange(3)) / frame.subcarriers)
    return {
        "version": 1,
        "user": user,
        "primary": primary,
        "slot": slot,
        "found": True,
        "estimate": np.full(frame.subcarriers, np.sqrt(gain), np.complex64),
        "error_variance": np.full(frame.subcarriers, gain * error),
        "basis": basis.astype(np.complex64).ravel(),
        "error_power": np.full(3, gain * error / 3),
        "channel_power": np.full(3, gain / 3),
        "frequency_offset": 100.0 * user,
    }


def uplink_report(slot, gain=1e4, frame=FRAME):
    """Each user is the stronger one on some subcarriers."""
    users, subcarriers = frame.users, frame.subcarriers
    gains = gain * (1.0 + (np.arange(subcarriers) % users == np.arange(users)[:, None]))
    return {
        "version": 1,
        "slot": slot,
        "sounded": np.ones(users, np.int32),
        "gains": gains.ravel(),
        "block_errors": np.zeros(users, np.int32),
    }


def status(user, slot, queued_bytes=10_000):
    return {"version": 1, "user": user, "slot": slot, "queued_bytes": queued_bytes}


def news_of(uplink, reports=(), statuses=(), frame=FRAME):
    """What a scheduler hears of these messages."""
    inbox = Inbox(frame, list(range(frame.primaries)), False, False, 0)
    for report in reports:
        inbox.add_report(to_pmt(report))
    for each in statuses:
        inbox.add_status(to_pmt(each))
    inbox.add_uplink(to_pmt(uplink))
    return inbox.take()


def fields_of(grant):
    return SimpleNamespace(**to_python(grant.message(None)))


class Bench:
    """Posts to an allocator, and collects its grants and states."""

    def __init__(self, frame, **options):
        self.frame = frame
        self.allocator = ul.allocator(frame, **{"max_interference": 0.1, **options})
        self.grants, self.states = queue.Queue(), queue.Queue()
        self._listeners = {"grant": listener(self.grants.put), "state": listener(self.states.put)}
        self.flowgraph = gr.top_block()
        for port, block in self._listeners.items():
            self.flowgraph.msg_connect(self.allocator, port, block, "in")

    def post(self, port, message):
        message = to_pmt(message) if isinstance(message, dict) else message
        self.allocator.to_basic_block()._post(pmt.intern(port), message)

    def post_slot(self, slot, gain=1.0, reports=True, error=0.01):
        for user in range(self.frame.users):
            if reports:
                self.post("reports", channel_report(user, slot, gain=gain, error=error))
            self.post("status", status(user, slot))
        self.post("uplink", uplink_report(slot))

    def grant_for(self, slot):
        while (grant := self.grants.get(timeout=60))["last_slot"] < slot:
            pass
        return grant


@contextmanager
def running_allocator(frame=FRAME, **options):
    bench = Bench(frame, **options)
    bench.flowgraph.start()
    try:
        yield bench
    finally:
        bench.flowgraph.stop()
        bench.flowgraph.wait()
