# SPDX-License-Identifier: GPL-3.0-or-later
"""Dry runs that carry real traffic between hosts. Use them with run_isolated."""

import json
import os
import random
import re
import select
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support.command import GR_UNDERLAY
from support.dry_run import TRANSMIT, write_scenario
from support.namespaces import WITHOUT_RIGHTS, Host
from support.waiting import wait_until

BASE, USERS = "10.77.0.1", ("10.77.0.10", "10.77.0.11")
LOOPBACK = "127.0.0.1"
FILES = [random.Random(user).randbytes(100_000) for user in range(2)]
SIZES = (1, 2, 255, 1472, 9000, 32767)
FLOOD, FLOOD_BYTES = 400, 14_000


class Station:
    """`gr_underlay radio`, typed on a host."""

    def __init__(self, host, role, *options, prefix=()):
        command = [GR_UNDERLAY, "radio", role, "scenario.yaml", *TRANSMIT, "--dry-run", "--json"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = host.start(*prefix, *command, *options, **pipes)

    def ready(self):
        said = ""
        while "is running" not in said:
            line = self.process.stderr.readline()
            assert line, said
            said += line
        return self

    def interfaces(self):
        lines = Path(f"/proc/{self.process.pid}/net/dev").read_text().splitlines()[2:]
        return {line.partition(":")[0].strip() for line in lines}

    def gateway(self):
        """A descriptor that becomes readable when the gateway has ended."""
        pid = self.process.pid
        (child,) = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return os.pidfd_open(int(child))

    def end(self, number=signal.SIGINT):
        if number:
            self.process.send_signal(number)
        output, errors = self.process.communicate(timeout=60)
        summary = json.loads(output or "{}")
        return {**summary, "status": self.process.returncode, "said": errors.splitlines()[-1:]}


def _laboratory():
    """The base station's host and two users', set up as in docs/traffic.md."""
    base, users = Host(), [Host(), Host()]
    base.ip("link add lan type bridge", "address add 192.168.10.1/24 dev lan", "link set lan up")
    _add_device(base, f"{BASE}/32")
    base.set("ipv4/conf/ul0/rp_filter", 2)
    for index, user in enumerate(users):
        port, address = f"port{index}", f"192.168.10.1{index}"
        base.ip(
            f"link add {port} type veth peer eth0 netns {user.path}",
            f"link set {port} master lan up",
            f"route add {USERS[index]} via {address}",
        )
        user.ip(f"address add {address}/24 dev eth0", "link set eth0 up")
        _add_device(user, f"{USERS[index]}/24")
        user.set("ipv4/conf/eth0/rp_filter", 2)
    return base, users


def _add_device(host, address):
    host.ip("tuntap add ul0 mode tun user 0", f"address add {address} dev ul0", "link set ul0 up")


def _ping(host, *options):
    """The round trips, in milliseconds."""
    output = host.run("ping", "-n", *options, BASE)
    return [float(each) for each in re.findall(r"time=(\S+)", output)]


def _await_link(*hosts):
    for host in hosts:
        _ping(host, "-c1", "-i0.2", "-w60")


def _iperf(base, users, seconds):
    """Starts a server for each user, and then all their clients."""
    pipe = {"stdout": subprocess.PIPE}
    ports = [5201 + index for index in range(len(users))]
    for port in ports:
        server = base.start("iperf3", "-s", "-1", "--forceflush", "-B", BASE, "-p", port, **pipe)
        while "listening" not in server.stdout.readline():
            assert server.poll() is None
        yield server
    for user, port in zip(users, ports, strict=True):
        yield user.start("iperf3", "-J", "-c", BASE, "-p", port, "-t", seconds, **pipe)


def _transfer(listener, sender, data):
    def send():
        with sender:
            sender.connect(listener.getsockname())
            sender.sendall(data)

    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send)
        connection, (source, _) = listener.accept()
        connection.settimeout(60)
        received = connection.makefile("rb").read()
        sending.result()
    return source, received


def _through_tun(base, users, seen, seconds):
    def start_user(index):
        prefix = WITHOUT_RIGHTS if index else ()
        return Station(users[index], "user", "--index", index, "--tun", "ul0", prefix=prefix)

    base_station = Station(base, "base-station", "--tun", "ul0")
    first, second = start_user(0), start_user(1)
    seen["interfaces"] = [each.ready().interfaces() for each in (base_station, first, second)]
    _await_link(*users)
    seen["single ping"] = [_ping(user, "-c1", "-W60") for user in users]

    programs = list(_iperf(base, users, seconds))
    seen["loaded ping"] = _ping(users[0], f"-c{4 * seconds}", "-i0.25", "-w60")
    seen["iperf"] = [json.loads(each.communicate(timeout=100)[0]) for each in programs[2:]]

    listeners = [base.socket(socket.SOCK_STREAM, (BASE, 0)) for _ in users]
    for listener in listeners:
        listener.listen()
    senders = [user.socket(socket.SOCK_STREAM) for user in users]
    with ThreadPoolExecutor() as pool:
        seen["files"] = list(pool.map(_transfer, listeners, senders, FILES))

    # The block would cut this packet to the MTU that the device had at the start.
    users[0].ip("link set ul0 mtu 9000")
    seen["jumbo ping"] = _ping(users[0], "-c1", "-W60", "-Mdo", "-s4000")

    sender, gateway = users[0].socket(socket.SOCK_STREAM), first.gateway()
    sender.connect(listeners[0].getsockname())
    connection = listeners[0].accept()[0]
    connection.settimeout(100)
    sender.sendall(FILES[0][:10_000])
    first.end(signal.SIGKILL)
    seen["gateway died"] = bool(select.select([gateway], [], [], 60)[0])
    first = start_user(0).ready()
    _await_link(users[0])
    seen["mtu"] = json.loads(users[0].ip("-j link show ul0"))[0]["mtu"]
    seen["tun base"] = base_station.end()
    base_station = Station(base, "base-station", "--tun", "ul0").ready()
    _await_link(*users)
    with sender:
        sender.sendall(FILES[0][10_000:20_000])
    seen["across restarts"] = connection.makefile("rb").read()

    seen["tun user"] = second.end()
    users[0].ip("link delete ul0")
    seen["deleted"] = first.end(None)
    return base_station


def _from_the_example(base, program):
    """The generated flowgraph opens its USRP itself, so its host has nothing but the device."""
    host = Host()
    _add_device(host, f"{USERS[1]}/24")
    options = ["--scenario", "scenario.yaml", "--index", 1, *TRANSMIT, "--dry-run", 1]
    process = host.start(sys.executable, program, *options)
    receiver, sender = base.socket(bind=(BASE, 7000)), host.socket()

    def arrives():
        assert process.poll() is None
        sender.sendto(FILES[0][:1472], (BASE, 7000))
        return select.select([receiver], [], [], 0.2)[0]

    wait_until(arrives)
    process.send_signal(signal.SIGINT)
    return receiver.recv(65536), process.wait(60)


def _through_udp(base, users, seen):
    base_station = Station(base, "base-station", "--udp", 6000)
    first = Station(users[0], "user", "--udp", 5000)
    second = Station(users[1], "user", "--index", 1, "--udp", 5000, prefix=WITHOUT_RIGHTS)
    for station in (base_station, first, second):
        station.ready()
    with users[1]:
        seen["bound"] = Path("/proc/thread-self/net/udp").read_text()
    senders = [user.socket() for user in users]
    receivers = [base.socket(bind=(LOOPBACK, 6000 + index)) for index in range(2)]

    def send(index, data):
        senders[index].sendto(data, (LOOPBACK, 5000))

    def carry(index, data):
        send(index, data)
        return receivers[index].recvfrom(65536)

    for length in (0, 32768, 65507):
        send(0, bytes(length))
    seen["datagrams"] = [
        [carry(index, FILES[index][:size])[0] for size in SIZES] for index in (0, 1)
    ]

    # socket_pdu would from now on send to whoever wrote to it last.
    base.socket().sendto(b"an answer", carry(0, b"a question")[1])
    seen["after an answer"] = [carry(0, b"more")[0] for _ in range(2)]

    receivers[1].close()
    before = _closed_port_count(base)
    send(1, b"to nobody")
    wait_until(lambda: _closed_port_count(base) > before)
    receivers[1] = base.socket(bind=(LOOPBACK, 6001))
    seen["after nobody"] = carry(1, b"to somebody")[0]

    # Some 20 s of the link. The last datagram is repeated until there is room for it.
    with ThreadPoolExecutor() as pool:
        arriving = pool.submit(lambda: list(iter(lambda: receivers[0].recv(65536), b"end")))
        for number in range(FLOOD):
            send(0, number.to_bytes(2, "big") * (FLOOD_BYTES // 2))
            time.sleep(0.0005)  # so that the kernel drops few
        wait_until(lambda: send(0, b"end") or arriving.done())
    seen["flood"] = arriving.result()
    seen["udp users"] = [first.end(), second.end()]
    seen["udp base"] = base_station.end()


def _closed_port_count(host):
    with host:
        lines = Path("/proc/thread-self/net/snmp").read_text().splitlines()
    names, values = (line.split() for line in lines if line.startswith("Udp:"))
    return int(values[names.index("NoPorts")])


def everything(example, seconds=2):
    write_scenario()
    seen = {}
    base, users = _laboratory()
    primary = Station(Host(), "primary")
    base_station = _through_tun(base, users, seen, seconds)
    seen["example"] = _from_the_example(base, example)
    base_station.end()
    _through_udp(base, users, seen)
    seen["primary"] = primary.end()
    return seen
