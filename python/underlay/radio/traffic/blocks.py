# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that take the place of packet_source and packet_sink when a station has a gateway."""

import select
import socket
import time
from typing import Any

import pmt
from gnuradio import gr

from ...underlay_python import Frame, ofdma_tx
from .gateway import HEADER, MAX_MESSAGE_BYTES, Gateway
from .packet_queue import PacketQueue

_PACKETS, _STATUS = pmt.intern("packets"), pmt.intern("status")
# Long enough for TCP's first ten segments at 500 kbit/s, and short enough to type through.
_MAX_WAIT_SECONDS = 0.25
# Where slots are long, a packet may still wait for several rounds of status and grant.
_MAX_WAIT_SLOTS = 32
# Bounds the time that a flood takes from the station. 40,000 a second at slots of 6.4 ms.
_MOST_PACKETS_PER_SLOT = 256


class traffic_source(gr.basic_block):
    """Answers each `status` of a transmitter with the gateway's `packets`, as far as they fit."""

    def __init__(self, gateway: Gateway, frame: Frame, transmitter: ofdma_tx) -> None:
        gr.basic_block.__init__(self, "traffic_source", None, None)
        self._gateway, self._transmitter = gateway, transmitter
        max_wait = max(_MAX_WAIT_SECONDS, _MAX_WAIT_SLOTS * frame.slot_duration)
        self._queue: PacketQueue[Any] = PacketQueue(max_wait)
        self.message_port_register_out(_PACKETS)
        self.message_port_register_in(_STATUS)
        self.set_msg_handler(_STATUS, self._feed)

    def _feed(self, status: Any) -> None:
        if not self.empty_p(_STATUS):  # This thread is behind, and catches up with the last one.
            return
        for _ in range(_MOST_PACKETS_PER_SLOT):
            try:
                message = self._gateway.socket.recv(MAX_MESSAGE_BYTES, socket.MSG_DONTWAIT)
            except OSError:
                break
            if not message:
                break
            packet = pmt.deserialize_str(message[HEADER.size :])
            self._queue.push(packet, pmt.length(packet), HEADER.unpack_from(message)[0])
        for packet in self._queue.release(self._transmitter.queued_bytes(), time.monotonic()):
            self.message_port_pub(_PACKETS, pmt.cons(pmt.PMT_NIL, packet))

    def counts(self) -> dict[str, int]:
        """Each packet that came in is dropped, sent or still waiting."""
        names = ("dropped_empty", "dropped_too_long", "dropped_overflow")
        counts = self._gateway.counters.read(0, "packets_in", *names)
        counts["dropped_overflow"] += self._transmitter.packets_dropped()
        counts["dropped_expired"] = self._queue.expired
        counts["packets_sent"] = self._transmitter.packets_sent()
        taken, *gone = counts.values()
        return {**counts, "packets_waiting": taken - sum(gone)}


class traffic_sink(gr.basic_block):
    """Passes one user's `packets` to the gateway. It has the counters of a packet_sink."""

    def __init__(self, gateway: Gateway, user: int) -> None:
        gr.basic_block.__init__(self, "traffic_sink", None, None)
        self._gateway, self._user = gateway, user
        self._packets = self._bytes = self._overflows = 0
        self._deadline: float | None = None
        self.message_port_register_in(_PACKETS)
        self.set_msg_handler(_PACKETS, self._forward)

    def _forward(self, pdu: Any) -> None:
        packet, connection = pmt.cdr(pdu), self._gateway.socket
        self._packets += 1
        self._bytes += pmt.length(packet)
        # A retransmission can set free more packets at once than the socket holds. They share one
        # deadline, since this block's own queue has no limit, and must be empty before it stops.
        now = time.monotonic()
        self._deadline = self._deadline or now + _MAX_WAIT_SECONDS
        select.select([], [connection], [], max(self._deadline - now, 0))
        message = HEADER.pack(now, self._user) + pmt.serialize_str(packet)
        try:
            connection.send(message, socket.MSG_DONTWAIT)
        except OSError:
            self._overflows += 1
        if self.empty_p(_PACKETS):
            self._deadline = None

    def packets_delivered(self) -> int:
        return self._packets

    def bytes_delivered(self) -> int:
        return self._bytes

    def packets_corrupt(self) -> int:
        """The receiver passes on only packets with a right CRC, and no more is known of these."""
        return 0

    def counts(self) -> dict[str, int]:
        """Each packet that came in is forwarded or dropped."""
        names = ("dropped_not_ip", "dropped_unreachable", "dropped_no_listener")
        return {
            "packets_in": self._packets,
            **self._gateway.counters.read(self._user, "packets_forwarded", *names),
            "dropped_overflow": self._overflows,
        }
