# SPDX-License-Identifier: GPL-3.0-or-later
import codecs
import queue
import socket
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import gr
from gnuradio.underlay.blocks.messages import listener, to_pmt
from gnuradio.underlay.network.address import Address
from gnuradio.underlay.network.envelope import Sealer
from gnuradio.underlay.network.key import create_key, read_key
from gnuradio.underlay.network.links import base_station_link, user_link
from support.waiting import wait_until


class End(gr.basic_block):
    """A running link, with a way to send on its inputs and a queue of what came out."""

    def __init__(self, link, inputs, outputs):
        gr.basic_block.__init__(self, "end", None, None)
        self.link, self.heard = link, queue.Queue()
        self.flowgraph = gr.top_block()
        self.listeners = [listener(lambda x, k=kind: self.heard.put((k, x))) for kind in outputs]
        for kind in inputs:
            self.message_port_register_out(pmt.intern(kind))
            self.flowgraph.msg_connect(self, kind, link, kind)
        for kind, block in zip(outputs, self.listeners, strict=True):
            self.flowgraph.msg_connect(link, kind, block, "in")

    def __enter__(self):
        self.flowgraph.start()
        return self

    def __exit__(self, *error):
        self.flowgraph.stop()
        self.flowgraph.wait()

    def send(self, kind, **fields):
        self.message_port_pub(pmt.intern(kind), to_pmt(fields))

    def repeat(self, kind, until, **fields):
        """PUB sockets drop what is sent before their peer has subscribed."""
        wait_until(lambda: self.send(kind, **fields) or until())


def base_end(key, address):
    return End(base_station_link(key, address), ["grant"], ["reports", "status"])


def user_end(key, address, user=0):
    return End(user_link(key, user, address), ["reports", "status"], ["grant"])


@pytest.fixture
def key(tmp_path):
    create_key(tmp_path / "key")
    return tmp_path / "key"


@pytest.fixture
def address(tmp_path_factory):
    return f"ipc://{tmp_path_factory.mktemp('ipc')}/link"


@pytest.fixture
def port():
    """A port on loopback that is free, as is the next."""
    while True:
        with socket.socket() as first, socket.socket() as second:
            first.bind(("127.0.0.1", 0))
            try:
                second.bind(("127.0.0.1", first.getsockname()[1] + 1))
            except (OSError, OverflowError):
                continue
            return first.getsockname()[1]


def test_messages_cross_tcp_unchanged_in_both_directions(key, port):
    basis = np.exp(1j * np.arange(200_000)).astype(np.complex64)
    with base_end(key, port) as base, user_end(key, port) as first, user_end(key, port, 1) as other:
        base.repeat("grant", lambda: first.heard.qsize() and other.heard.qsize(), slot=2**45)
        assert first.heard.get() == other.heard.get() == ("grant", {"slot": 2**45})
        other.repeat("status", base.heard.qsize, user=1)
        other.send("reports", basis=basis)
        while (message := base.heard.get(timeout=60))[0] == "status":
            assert message[1] == {"user": 1}
        assert np.array_equal(message[1]["basis"], basis)


ECHO = """
import sys, pmt
from gnuradio import gr, underlay

class Echo(gr.basic_block):
    def __init__(self):
        gr.basic_block.__init__(self, "echo", None, None)
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.relay)

    def relay(self, message):
        self.message_port_pub(pmt.intern("out"), message)

link, echo, flowgraph = underlay.base_station_link(*sys.argv[1:]), Echo(), gr.top_block()
flowgraph.msg_connect(link, "reports", echo, "in")
flowgraph.msg_connect(echo, "out", link, "grant")
flowgraph.run()
"""


def test_a_user_finds_a_base_station_that_was_killed_and_started_again(key, port):
    with user_end(key, port) as user:
        for life in range(2):
            with subprocess.Popen([sys.executable, "-c", ECHO, key, str(port)]) as process:
                try:
                    echo = ("grant", {"life": life})
                    user.repeat("reports", lambda x=echo: x in list(user.heard.queue), life=life)
                finally:
                    process.kill()
    assert user.link.counts()["accepted"] >= 2


def test_a_bare_port_listens_on_loopback_alone(key, port):
    with base_end(key, port):
        rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    listening = {row[1] for row in rows if row[3] == "0A"}
    ours = {x for x in listening if int(x.split(":")[1], 16) in (port, port + 1)}
    assert ours == {f"0100007F:{port:04X}", f"0100007F:{port + 1:04X}"}


def test_a_port_in_use_is_named(key, port):
    with base_end(key, port), pytest.raises(OSError, match=f"{port}.*in use"):
        base_station_link(key, port)


def test_a_grant_under_another_key_never_comes_out(key, address, tmp_path):
    create_key(tmp_path / "other")
    with base_end(tmp_path / "other", address) as base, user_end(key, address) as user:
        base.repeat("grant", lambda: user.link.counts()["forged"] > 2, slot=1)
    assert user.heard.empty()


def test_nothing_is_deserialised_before_it_is_authenticated(key, address, monkeypatch):
    deserialised, deserialise = [], pmt.deserialize_str
    monkeypatch.setattr(pmt, "deserialize_str", lambda x: deserialised.append(x) or deserialise(x))
    payload = pmt.serialize_str(to_pmt({"slot": 4}))
    sealer = Sealer(read_key(key), 0)

    def wire(kind, content):
        envelope = sealer.seal(kind, content)
        return pmt.serialize_str(pmt.init_u8vector(len(envelope), list(envelope)))

    with zmq.Context.instance().socket(zmq.XPUB) as peer, user_end(key, address) as user:
        peer.rcvtimeo = 60_000
        peer.bind(Address.parse(address).endpoints()[0])
        peer.recv()
        good = wire("grant", payload)
        huge_vector = b"\x0a\x00" + struct.pack("!I", 2**32 - 1)
        for data in (b"", payload, huge_vector, good[:-1], good, good, wire("reports", payload)):
            peer.send(data)
        peer.send(wire("grant", payload[:-3]))
        peer.send(wire("grant", payload))
        wait_until(lambda: user.heard.qsize() == 2)
    assert deserialised == [payload, payload[:-3], payload]
    assert user.link.counts() == {
        **{"accepted": 2, "malformed": 4, "forged": 1},
        **{"misdirected": 1, "stale": 0, "replayed": 1},
    }


def test_nothing_piles_up_for_a_base_station_that_is_not_there(key, address):
    with user_end(key, address) as user:
        for slot in range(3000):
            user.send("status", slot=slot)
        wait_until(lambda: user.link._sealer.nmsgs(pmt.intern("status")) == 0)
        wait_until(lambda: user.link._sink.nmsgs(pmt.intern("in")) == 0)
        with base_end(key, address) as base:
            user.repeat("status", base.heard.qsize, slot=-1)
    assert base.heard.get() == ("status", {"slot": -1})


def test_a_link_can_be_stopped_and_started_again(key, address):
    base, user = base_end(key, address), user_end(key, address)
    for turn in range(3):
        with base, user:
            expected = ("grant", {"turn": turn})
            base.repeat("grant", lambda x=expected: x in list(user.heard.queue), turn=turn)
    assert user.link.counts()["accepted"] >= 3


@pytest.mark.parametrize("text", ["", "0", "65535", "host", "udp://a:1", "a:b", "ipc://", "*:80"])
def test_a_wrong_address_is_refused(text):
    with pytest.raises(ValueError, match="address must be"):
        Address.parse(text)


def test_a_key_is_private_and_is_never_replaced(key):
    before = read_key(key)
    assert key.stat().st_mode & 0o777 == 0o600
    with pytest.raises(FileExistsError):
        create_key(key)
    assert read_key(key) == before


def test_a_key_survives_a_windows_editor(key):
    before = read_key(key)
    key.write_bytes(codecs.BOM_UTF16_LE + (before.hex().upper() + "\r\n").encode("utf-16-le"))
    assert read_key(key) == before


@pytest.mark.parametrize("content", ["", "password", "abcd"])
def test_a_weak_key_is_refused(key, content):
    key.write_text(content)
    with pytest.raises(ValueError, match="key_file"):
        user_link(key, 0)
