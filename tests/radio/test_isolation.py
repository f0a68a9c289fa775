# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys

from support.isolation import unshare

PROGRAM = """
import os, socket, sys
from gnuradio.underlay.radio.isolation import leave_the_network

socket.if_nameindex = lambda: [(1, "lo"), (2, "eth0")]
print(os.readlink("/proc/self/ns/net"), *sys.argv[1:], flush=True)
leave_the_network()
"""


def test_a_dry_run_starts_again_once_in_a_network_namespace_of_its_own():
    # The outer shell keeps the first namespace alive, so that its number is not used again.
    shell = [*unshare(), "sh", "-c", '"$@"; exit', "sh"]
    command = [*shell, sys.executable, "-c", PROGRAM, "argument"]
    output = subprocess.run(command, capture_output=True, text=True, timeout=100, check=True).stdout
    before, after = (line.split() for line in output.splitlines())
    assert before[0] != after[0]
    assert before[1:] == after[1:] == ["argument"]
