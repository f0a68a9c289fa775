# SPDX-License-Identifier: GPL-3.0-or-later
"""Hosts as network namespaces. Use them inside run_isolated, where that is allowed."""

import ctypes
import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
from support.isolation import unshare

_CLONE_NEWNET = 0x40000000
_LIBC = ctypes.CDLL(None, use_errno=True)
IP = shutil.which("ip", path=f"{os.environ['PATH']}:/usr/sbin:/sbin") or "ip"
# Runs a program with a user's rights. Only user 0 needs the one that is left, to map itself.
WITHOUT_RIGHTS = ["setpriv", "--bounding-set=-all,+setfcap", "--inh-caps=-all"]


def require_tun(*programs):
    """Skips the test unless it can make namespaces and TUN devices, and has these programs."""
    for program in (IP, "setpriv", *programs):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
    devices = f"{IP} tuntap add tun0 mode tun && {IP} link add type veth"
    result = subprocess.run([*unshare(), "sh", "-c", devices], capture_output=True, text=True)
    if result.returncode:
        pytest.skip(f"this system allows no TUN or veth device: {result.stderr.strip()}")


def _call(function, *arguments):
    if function(*arguments):
        raise OSError(ctypes.get_errno(), function.__name__)


def _current():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


class Host:
    """Sockets and processes that are made inside `with host:` belong to it."""

    def __init__(self):
        self._home = _current()
        _call(_LIBC.unshare, _CLONE_NEWNET)
        self._own = _current()
        self.__exit__()
        self.path = f"/proc/{os.getpid()}/fd/{self._own}"
        self.ip("link set lo up")
        self.set("ipv4/conf/all/rp_filter", 1)  # strict, as on many systems
        if Path("/proc/sys/net/ipv6").exists():  # Router solicitations would be traffic too.
            self.set("ipv6/conf/default/disable_ipv6", 1)

    def __enter__(self):
        _call(_LIBC.setns, self._own, _CLONE_NEWNET)

    def __exit__(self, *error):
        _call(_LIBC.setns, self._home, _CLONE_NEWNET)

    def start(self, *command, **options):
        with self:
            return subprocess.Popen(list(map(str, command)), text=True, **options)

    def run(self, *command):
        """What the command prints. It must succeed."""
        process = self.start(*command, stdout=subprocess.PIPE)
        output = process.communicate(timeout=100)[0]
        assert process.returncode == 0, (command, output)
        return output

    def ip(self, *lines):
        return "".join(self.run(IP, *line.split()) for line in lines)

    def set(self, name, value):
        with self:
            Path("/proc/sys/net", name).write_text(str(value))

    def socket(self, kind=socket.SOCK_DGRAM, bind=None):
        with self:
            made = socket.socket(socket.AF_INET, kind)
        made.settimeout(60)
        if bind:
            made.bind(bind)
        return made
