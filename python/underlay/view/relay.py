# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries messages to the view's process, without Python in the process that sends them."""

import pmt
import zmq
from gnuradio import gr, zeromq

from .reader import PORTS, Reader

# A key that only the messages of that port have, as it is serialised. All else is symbols.
_MARKS = {
    port: pmt.serialize_str(pmt.intern(key))
    for port, key in (
        ("state", "outage_target"),
        ("measurements", "outage_rate"),
        ("uplink", "delivered_bytes"),
    )
}
# Half a second of four users at slots of 1 ms.
_MOST_WAITING = 4000


class relay(gr.hier_block2):
    """Has the ports of live_view, and publishes all that reaches them at `address`.

    A PUB socket never waits: it drops messages once 1,000 are unsent. All ports share one, so that
    few threads wake in a slot, and so that the many small symbols of a large link leave room for
    only a few of its large uplink reports.
    """

    def __init__(self, address: str) -> None:
        nothing = gr.io_signature(0, 0, 0)
        gr.hier_block2.__init__(self, "live_view", nothing, nothing)
        try:
            self._sink = zeromq.pub_msg_sink(address, 100, True)
        except RuntimeError as error:
            raise OSError(f"the live view cannot use {address}: {error}; check TMPDIR") from None
        for port in PORTS:
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self._sink, "in")


class Subscriber:
    """The other end. Once it is made, the connection stands, and needs the address no more."""

    def __init__(self, address: str) -> None:
        self._socket: zmq.Socket = zmq.Context.instance().socket(zmq.SUB)
        self._socket.set(zmq.RCVHWM, _MOST_WAITING)
        self._socket.set(zmq.RECONNECT_IVL, -1)  # a later socket of that name could be anyone's
        self._socket.subscribe(b"")
        with self._socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED) as monitor:
            self._socket.connect(address)
            monitor.recv_multipart()
            self._socket.disable_monitor()

    def deliver(self, reader: Reader) -> None:
        """Hands over the messages that are waiting."""
        waiting: dict[str, list[bytes]] = {port: [] for port in PORTS}
        for _ in range(_MOST_WAITING):
            try:
                data = self._socket.recv(zmq.NOBLOCK)
            except zmq.Again:
                break
            port = next((port for port, mark in _MARKS.items() if mark in data), "symbols")
            waiting[port].append(data)
        for port, messages in waiting.items():
            reader.read(port, messages, pmt.deserialize_str)
