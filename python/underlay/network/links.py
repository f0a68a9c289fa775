# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that carry authenticated messages between a base station and its users.

Messages leave through gr-zeromq's PUB sink, as byte vectors. They arrive on a plain SUB socket,
because gr-zeromq's message sources deserialise whatever reaches them before it can be checked.
"""

import contextlib
import struct
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pmt
import zmq
from gnuradio import gr, zeromq

from .. import _messages
from .address import DEFAULT_ADDRESS, Address
from .envelope import Opener, RefusedError, Sealer
from .key import read_key

_UPWARD = ("reports", "status")
_DOWNWARD = ("grant",)
# Bound the memory that a peer can take: above the largest report, and some seconds of messages.
_MAX_BYTES = 32 << 20
_MAX_WAITING = 256
# How soon the receiving thread notices that the flowgraph has stopped.
_POLL_MILLISECONDS = 50
# A living base station is never silent for this long.
_REDIAL_SECONDS = 2.0
# Peers that were running before deliver their old messages within this time, which is no fault.
_BACKLOG_SECONDS = 2.0

# What precedes the bytes of a serialised u8 vector: its two type codes, its length, its padding.
_VECTOR_HEADER = struct.Struct("!BBIBB")


class _sealer(gr.basic_block):
    """An input for each kind of message; sealed byte vectors on `out`."""

    def __init__(self, sealer: Sealer, kinds: Sequence[str]) -> None:
        gr.basic_block.__init__(self, "link_sealer", None, None)
        self._sealer = sealer
        self._out = pmt.intern("out")
        self.message_port_register_out(self._out)
        for kind in kinds:
            self.message_port_register_in(pmt.intern(kind))
            self.set_msg_handler(pmt.intern(kind), getattr(self, f"_seal_{kind}"))

    def start(self) -> bool:
        _messages.keep_thread_state(True)
        return True

    def stop(self) -> bool:
        _messages.keep_thread_state(False)
        return True

    # GNU Radio finds a handler by its name, so each port needs a method.
    def _seal_grant(self, message: Any) -> None:
        self._seal("grant", message)

    def _seal_reports(self, message: Any) -> None:
        self._seal("reports", message)

    def _seal_status(self, message: Any) -> None:
        self._seal("status", message)

    def _seal(self, kind: str, message: Any) -> None:
        try:
            payload = pmt.serialize_str(message)
        except (RuntimeError, ValueError):
            self.logger.warn(f"dropped a message on '{kind}' that cannot be serialised")
            return
        envelope = self._sealer.seal(kind, payload)
        # Far quicker than pmt.init_u8vector, which takes the bytes one Python object at a time.
        vector = pmt.deserialize_str(_VECTOR_HEADER.pack(10, 0, len(envelope), 1, 0) + envelope)
        self.message_port_pub(self._out, vector)


class _receiver(gr.basic_block):
    """Publishes each authentic message that reaches its socket on the port of its kind."""

    def __init__(self, key: bytes, kinds: Sequence[str], endpoint: str, bind: bool) -> None:
        gr.basic_block.__init__(self, "link_receiver", None, None)
        self.counts = dict.fromkeys(("accepted", *RefusedError.CAUSES), 0)
        self._opener = Opener(key, kinds)
        self._ports = {kind: pmt.intern(kind) for kind in kinds}
        for port in self._ports.values():
            self.message_port_register_out(port)
        self._dialled = None if bind else endpoint
        self._socket: zmq.Socket = zmq.Context.instance().socket(zmq.SUB)
        self._socket.set(zmq.LINGER, 0)
        self._socket.set(zmq.MAXMSGSIZE, _MAX_BYTES)
        self._socket.set(zmq.RCVHWM, _MAX_WAITING)
        self._socket.set(zmq.TCP_KEEPALIVE, 1)
        self._socket.set(zmq.RCVTIMEO, _POLL_MILLISECONDS)
        self._socket.subscribe(b"")
        (self._socket.bind if bind else self._socket.connect)(endpoint)
        self._logged: set[str] = set()
        self._backlog_until = 0.0
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> bool:
        self._stopping.clear()
        self._backlog_until = time.monotonic() + _BACKLOG_SECONDS
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        if self._thread is not None:
            self._thread.join()
        return True

    def _listen(self) -> None:
        heard = time.monotonic()
        while not self._stopping.is_set():
            with contextlib.suppress(zmq.Again):
                self._deliver(self._socket.recv())
                heard = time.monotonic()
            if self._dialled and time.monotonic() - heard > _REDIAL_SECONDS:
                # A subscriber sends nothing, so it would never notice that its peer lost power.
                with contextlib.suppress(zmq.ZMQError):
                    self._socket.disconnect(self._dialled)
                self._socket.connect(self._dialled)
                heard = time.monotonic()

    def _deliver(self, data: bytes) -> None:
        try:
            letter = self._opener.open(data[_VECTOR_HEADER.size :])
            message = _deserialise(letter.payload)
        except RefusedError as refusal:
            self.counts[refusal.cause] += 1
            is_backlog = refusal.cause == "stale" and time.monotonic() < self._backlog_until
            if refusal.cause not in self._logged and not is_backlog:
                self._logged.add(refusal.cause)
                self.logger.warn(f"refused a {refusal}")
            return
        self.counts["accepted"] += 1
        self.message_port_pub(self._ports[letter.kind], message)


def _deserialise(payload: bytes) -> Any:
    try:
        return pmt.deserialize_str(payload)
    except (RuntimeError, ValueError, IndexError, MemoryError):
        raise RefusedError("malformed", "it has the right key, but holds no PMT") from None


class _link(gr.hier_block2):
    def __init__(self, name: str, key_file: str | Path, address: str, user: int | None) -> None:
        gr.hier_block2.__init__(self, name, gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        key = read_key(key_file)
        bind = user is None
        sent, received = (_DOWNWARD, _UPWARD) if bind else (_UPWARD, _DOWNWARD)
        grants, reports = Address.parse(address).endpoints()
        self._sealer = _sealer(Sealer(key, user or 0), sent)
        try:
            self._sink = zeromq.pub_msg_sink(grants if bind else reports, 100, bind)
            self._receiver = _receiver(key, received, reports if bind else grants, bind)
        except (RuntimeError, zmq.ZMQError) as error:
            raise OSError(f"address {address}: {error}") from None
        self.msg_connect(self._sealer, "out", self._sink, "in")
        for kind in sent:
            self.message_port_register_hier_in(kind)
            self.msg_connect(self, kind, self._sealer, kind)
        for kind in received:
            self.message_port_register_hier_out(kind)
            self.msg_connect(self._receiver, kind, self, kind)

    def counts(self) -> dict[str, int]:
        """Messages that were accepted, and those refused for each cause."""
        return dict(self._receiver.counts)


class base_station_link(_link):
    """The base station's end of the authenticated link to its users. It listens at `address`.

    Ports:
        grant: message input, sent to every user.
        reports, status: message outputs, from every user.

    Args:
        key_file: the file that `gr_underlay radio key` made; the same on every host.
        address: the base station's: "HOST:PORT", a port on loopback, or "ipc://PATH". Grants use
            that port, and reports the next.

    Counters:
        counts(): Messages that were accepted, and those refused for each cause.
    """

    def __init__(self, key_file: str | Path, address: str = DEFAULT_ADDRESS) -> None:
        super().__init__("base_station_link", key_file, address, None)


class user_link(_link):
    """A user's end of the authenticated link to its base station. It connects to `address`.

    Ports:
        reports, status: message inputs, sent to the base station.
        grant: message output, from the base station.

    Args:
        key_file: the file that `gr_underlay radio key` made; the same on every host.
        user: which user this is, counted from 0.
        address: the base station's: "HOST:PORT", a port on loopback, or "ipc://PATH". Grants use
            that port, and reports the next.

    Counters:
        counts(): Messages that were accepted, and those refused for each cause.
    """

    def __init__(self, key_file: str | Path, user: int, address: str = DEFAULT_ADDRESS) -> None:
        super().__init__("user_link", key_file, address, user)
