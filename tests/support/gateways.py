# SPDX-License-Identifier: GPL-3.0-or-later
"""Gateways without a radio, and what goes wrong at their ends. Use with run_isolated."""

import select
import socket
import subprocess
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import pmt
from gnuradio import gr
from gnuradio.underlay.blocks.running import running
from gnuradio.underlay.radio.traffic import udp
from gnuradio.underlay.radio.traffic.blocks import traffic_sink
from gnuradio.underlay.radio.traffic.counters import Counters
from gnuradio.underlay.radio.traffic.gateway import Gateway
from gnuradio.underlay.radio.traffic.tun import Tun
from support.namespaces import IP, WITHOUT_RIGHTS
from support.waiting import wait_until

# 20 bytes of IPv4 header and nothing else, from 10.0.0.2 to 10.0.0.1.
IPV4 = bytes.fromhex("4500 0014 0000 0000 40fd 65eb 0a000002 0a000001")
IPV6 = bytes.fromhex("6000 0000 0001 3b40") + bytes(33)
_KEPT = []  # gr-network's blocks are never destroyed, as in a gateway


def _ip(*lines):
    return "".join(subprocess.check_output([IP, *line.split()], text=True) for line in lines)


def _error(function, *arguments):
    try:
        _KEPT.append(function(*arguments))
    except (OSError, ValueError) as error:
        return str(error)
    return ""


def _opened(*arguments):
    gateway = Gateway(*arguments)
    gateway.wait_until_open()
    return closing(gateway)


def _forward(gateway, *packets):
    """The counters that are not 0, once the gateway has dealt with these packets."""
    sink = traffic_sink(gateway, 0)
    before = sink.counts()

    def change():
        now = sink.counts()
        return {name: now[name] - before[name] for name in now if now[name] != before[name]}

    for packet in packets:
        sink._forward(pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet))))
    wait_until(lambda: sum(change().values()) == 2 * len(packets))
    return {name: count for name, count in change().items() if name != "packets_in"}


def _tun(seen):
    with _opened("base-station", 1, "new0", None) as gateway:
        seen["new device"] = _ip("link show new0")
        seen["in use"] = _error(Tun, "new0")
        seen["not ip"] = _forward(gateway, IPV4, IPV6, IPV4[:19], IPV4 + b"x", b"\x55" + IPV4[1:])
        _ip("link set new0 down")
        seen["down"] = _forward(gateway, IPV4)
        _ip("link set new0 up")
        seen["up again"] = _forward(gateway, IPV4)
    wait_until(lambda: "new0" not in _ip("link show"))
    seen["other kind"] = _error(Tun, "lo")
    program = "from gnuradio.underlay.radio.traffic.tun import Tun; Tun('new1')"
    command = [*WITHOUT_RIGHTS, sys.executable, "-c", program]
    seen["no rights"] = subprocess.run(command, capture_output=True, text=True).stderr


def _udp(seen):
    _ip("link add eth0 type veth peer eth1", "link set eth0 up", "link set eth1 up")
    seen["no route"] = _error(udp.Destination, "10.1.0.2", 6000)
    seen["any host"] = _error(udp.Destination, "0.0.0.0", 6000)
    seen["foreign"] = _error(udp.listen, "10.1.0.2", 6000)
    _ip("address add 10.1.0.1/24 dev eth0")
    with _opened("base-station", 1, None, "10.1.0.2:6000") as gateway:
        _ip("address flush dev eth0")
        seen["route lost"] = _forward(gateway, b"x")
        _ip("address add 10.1.0.2/24 dev eth0")
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
            receiver.bind(("127.0.0.1", 6000))
            seen["listener elsewhere"] = _forward(gateway, b"y")
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
            receiver.bind(("0.0.0.0", 6000))
            receiver.settimeout(60)
            seen["route back"] = _forward(gateway, b"z")
            while receiver.recv(10) != b"z":
                pass
            seen["port in use"] = _error(_opened, "user", 1, None, "6000")


def _unread(seen):
    """A station that reads nothing, as when it has stalled."""
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with _opened("user", 1, None, "5000") as gateway:
        for count in range(1, 101):
            sender.sendto(bytes(30_000), ("127.0.0.1", 5000))
            wait_until(lambda n=count: gateway.counters.read(0, "packets_in")["packets_in"] == n)
        seen["unread"] = gateway.counters.read(0, "dropped_overflow")


def _slow_gateway(seen):
    """It takes 100 packets a second, and so would need 100 s for these."""
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    sink = traffic_sink(SimpleNamespace(socket=ours, counters=Counters(Counters.create(1))), 0)
    flowgraph, port = gr.top_block(), pmt.intern("packets")
    receiver = gr.basic_block("receiver", None, None)
    receiver.message_port_register_out(port)
    flowgraph.msg_connect(receiver, port, sink, port)
    for _ in range(10_000):
        sink.to_basic_block()._post(port, pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(10_000, 0)))
    taken = 0
    with running(flowgraph):
        while taken + sink.counts()["dropped_overflow"] < 10_000 and taken < 500:
            if select.select([theirs], [], [], 0)[0]:
                taken += len(theirs.recv(1))
            time.sleep(0.01)
        seen["slow gateway"] = taken, sink.counts()["dropped_overflow"]
        theirs.close()


def _without_the_clone_device(seen):
    """Hides it in a mount namespace of a process of its own."""
    program = "from gnuradio.underlay.radio.traffic.tun import Tun; Tun('new2')"
    shell = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /dev/net && exec "$@"', "sh"]
    command = [*shell, sys.executable, "-c", program]
    seen["missing"] = subprocess.run(command, capture_output=True, text=True).stderr


def everything():
    _ip("link set lo up")
    seen = {}
    for experiment in (_tun, _udp, _unread, _slow_gateway, _without_the_clone_device):
        experiment(seen)
    return seen
