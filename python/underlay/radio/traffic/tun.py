# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-network's tuntap_pdu, with the checks that it lacks."""

import errno
import fcntl
import os
import re
import socket
import struct
from typing import Any

import pmt
from gnuradio import network

_CLONE_DEVICE = "/dev/net/tun"
# From linux/sockios.h, linux/if.h and linux/if_tun.h.
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _SIOCGIFMTU, _SIOCSIFMTU = 0x8913, 0x8914, 0x8921, 0x8922
_TUNSETIFF, _IFF_UP, _IFF_TUN, _IFF_NO_PI = 0x400454CA, 0x1, 0x1, 0x1000
_FLAGS, _MTU = struct.Struct("16sH22x"), struct.Struct("16si20x")
_LARGEST_MTU = 65535
# That of Ethernet, over which the replies return.
_USUAL_MTU = 1500
_IPV4_HEADER, _IPV6_HEADER = 20, 40


def check_name(name: str) -> None:
    """tuntap_pdu would cut a long name short, and the kernel would replace an empty one."""
    if not re.fullmatch(r"\w[\w.-]{0,14}", name, re.ASCII):
        raise ValueError(
            f"--tun must be a name of 1 to 15 letters and digits, such as ul0, not '{name}'"
        )


def is_ip(packet: Any) -> bool:
    """Whether a u8 vector has the version and the length that an IP header would give it."""
    length = pmt.length(packet)
    if length < _IPV4_HEADER:
        return False
    head = bytes(pmt.u8vector_ref(packet, index) for index in range(6))
    first, ipv4_length, ipv6_payload = struct.unpack("!BxHH", head)
    return bool({4: ipv4_length, 6: _IPV6_HEADER + ipv6_payload}.get(first >> 4) == length)


class Tun:
    """Attaches to the TUN device `name`. If there is none, it makes one for this process's life."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._control = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            mtu, is_new = self._request(_SIOCGIFMTU, _MTU), False
        except OSError:
            mtu, is_new = _USUAL_MTU, True
        try:
            # The block cuts packets to the MTU that it is given, even if the device's is larger.
            self.block = network.tuntap_pdu(name, _LARGEST_MTU, True)
        except RuntimeError:
            raise OSError(f"--tun {name}: {self._why_refused()}") from None
        if self._request(_SIOCGIFMTU, _MTU) != mtu:  # given the rights, the block has changed it
            self._request(_SIOCSIFMTU, _MTU, mtu)
        if is_new:
            self._request(_SIOCSIFFLAGS, _FLAGS, self._request(_SIOCGIFFLAGS, _FLAGS) | _IFF_UP)

    def fate(self, packet: Any, arrival: float) -> tuple[bool, str]:
        """Whether to give the block this packet, and its counter. A failed write is only logged."""
        if not is_ip(packet):
            return False, "dropped_not_ip"
        try:
            is_up = bool(self._request(_SIOCGIFFLAGS, _FLAGS) & _IFF_UP)
        except OSError:
            is_up = False
        return is_up, "packets_forwarded" if is_up else "dropped_unreachable"

    def _request(self, number: int, layout: struct.Struct, value: int = 0) -> int:
        answer = fcntl.ioctl(self._control, number, layout.pack(self._name.encode(), value))
        return int(layout.unpack(answer)[1])

    def _why_refused(self) -> str:
        """The block gives one message for every cause, so its two steps are tried again."""
        try:
            clone = os.open(_CLONE_DEVICE, os.O_RDWR)
        except PermissionError:
            return f"no right to open {_CLONE_DEVICE}; as root, run `chmod 666 {_CLONE_DEVICE}`"
        except OSError:
            return (
                f"{_CLONE_DEVICE} is missing; as root, run `modprobe tun`, or give a container "
                f"`--device {_CLONE_DEVICE}`"
            )
        try:
            fcntl.ioctl(clone, _TUNSETIFF, _FLAGS.pack(self._name.encode(), _IFF_TUN | _IFF_NO_PI))
        except OSError as error:
            causes: dict[int | None, str] = {
                errno.EBUSY: "another program is using this device; stop it, or take another name",
                errno.EINVAL: "an interface of another kind has this name; take another",
                errno.EPERM: "no right to make or use this device; make it yours with "
                f"`sudo ip tuntap add {self._name} mode tun user $USER`",
            }
            return causes.get(error.errno, str(error.strerror))
        finally:
            os.close(clone)
        return "the device was busy; try again"
