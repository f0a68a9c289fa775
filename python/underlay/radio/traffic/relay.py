# SPDX-License-Identifier: GPL-3.0-or-later
"""The gateway's program: it relays packets between gr-network's blocks and its station.

A message on the station's socket is HEADER, and then a serialised u8 vector.
"""

import contextlib
import json
import os
import resource
import signal
import socket
import sys
import time
from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import gr

from ...blocks.running import running
from . import udp
from .counters import Counters
from .gateway import HEADER, MAX_MESSAGE_BYTES, MAX_PACKET_BYTES, READY
from .tun import Tun

_PDUS = pmt.intern("pdus")
# A block that has not taken a packet in this time has lost its thread to an exception.
_STUCK_SECONDS = 5.0
# Far below a slot, and about what a block needs to send a packet.
_POLL_SECONDS = 1e-4
# The longest that the gateway outlives its station.
_LAST_SECONDS = 1


class _intake(gr.basic_block):
    """Passes PDUs to a user's station, and never waits for it."""

    def __init__(self, station: socket.socket, counters: Counters) -> None:
        gr.basic_block.__init__(self, "gateway_intake", None, None)
        self._station, self._counters = station, counters
        self.message_port_register_in(_PDUS)
        self.set_msg_handler(_PDUS, self._take)

    def _take(self, pdu: Any) -> None:
        packet, count = pmt.cdr(pdu), self._counters.add
        count(0, "packets_in")
        if pmt.length(packet) == 0:  # the base station's socket_pdu could not send it
            count(0, "dropped_empty")
        elif pmt.length(packet) > MAX_PACKET_BYTES:
            count(0, "dropped_too_long")
        else:
            message = HEADER.pack(time.monotonic(), 0) + pmt.serialize_str(packet)
            try:
                self._station.send(message, socket.MSG_DONTWAIT)
            except OSError:
                count(0, "dropped_overflow")
                self._discard_waiting()

    def _discard_waiting(self) -> None:
        """GNU Radio's queue has no limit, and a flood fills it faster than handlers are called."""
        while self.delete_head_nowait(_PDUS) is not None:
            self._counters.add(0, "packets_in")
            self._counters.add(0, "dropped_overflow")


class _outlet(gr.basic_block):
    """Hands packets to one of gr-network's blocks, one at a time."""

    def __init__(self, end: Tun | udp.Destination) -> None:
        gr.basic_block.__init__(self, "gateway_outlet", None, None)
        self.end = end
        self.message_port_register_out(_PDUS)

    def send(self, packet: Any, arrival: float) -> str:
        """Returns the name of the packet's counter."""
        is_wanted, counter = self.end.fate(packet, arrival)
        if is_wanted:
            self.message_port_pub(_PDUS, pmt.cons(pmt.PMT_NIL, packet))
            deadline = time.monotonic() + _STUCK_SECONDS
            while not self.end.block.empty_p(_PDUS):
                if time.monotonic() > deadline:
                    raise OSError("the system refused to send a packet; check this host's firewall")
                time.sleep(_POLL_SECONDS)
        return counter


def _serve(
    station: socket.socket, status: int, counters: Counters, request: dict[str, Any]
) -> None:
    """Returns once the station has closed its socket, or has died."""
    flowgraph = gr.top_block("underlay_gateway")
    outlets: Sequence[_outlet] = ()
    if request["role"] == "user":
        intake, source = _intake(station, counters), _source(request)
        flowgraph.msg_connect(source, _PDUS, intake, _PDUS)
    else:
        outlets = _outlets(request)
        for outlet in set(outlets):
            flowgraph.msg_connect(outlet, _PDUS, outlet.end.block, _PDUS)
    with running(flowgraph), contextlib.suppress(ConnectionError):
        os.write(status, READY)
        while message := station.recv(MAX_MESSAGE_BYTES):
            arrival, user = HEADER.unpack_from(message)
            packet = pmt.deserialize_str(message[HEADER.size :])
            counters.add(user, outlets[user].send(packet, arrival))
        signal.alarm(_LAST_SECONDS)
    os._exit(0)  # The threads of gr-network's blocks would publish while those are destroyed.


def _source(request: dict[str, Any]) -> Any:
    if request["tun"]:
        return Tun(request["tun"]).block
    host, port = request["udp"]
    return udp.listen(udp.resolve(host), port)


def _outlets(request: dict[str, Any]) -> list[_outlet]:
    users = range(request["users"])
    if request["tun"]:
        return [_outlet(Tun(request["tun"]))] * len(users)
    host, port = request["udp"]
    host = udp.resolve(host)
    return [_outlet(udp.Destination(host, port + user)) for user in users]


def main() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # tuntap_pdu aborts if its device is deleted
    station, status, counters = map(int, sys.argv[2:])
    try:
        _serve(socket.socket(fileno=station), status, Counters(counters), json.loads(sys.argv[1]))
    except (OSError, ValueError) as error:
        os.write(status, str(error).encode())
        os._exit(1)


if __name__ == "__main__":
    main()
