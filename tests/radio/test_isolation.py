# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys

import pytest
from support.isolation import unshare

PROGRAM = """
import os, socket, sys
from gnuradio.underlay.radio.isolation import leave_the_network

socket.if_nameindex = lambda: list(enumerate({interfaces}))
print(os.readlink("/proc/self/ns/net"), *sys.argv[1:], flush=True)
leave_the_network(even_if_empty={even_if_empty})
"""


@pytest.mark.parametrize(("interfaces", "even_if_empty"), [(["lo", "eth0"], False), (["lo"], True)])
def test_a_dry_run_starts_again_once_in_a_network_namespace_of_its_own(interfaces, even_if_empty):
    program = PROGRAM.format(interfaces=interfaces, even_if_empty=even_if_empty)
    # The outer shell keeps the first namespace alive, so that its number is not used again.
    shell = [*unshare(), "sh", "-c", '"$@"; exit', "sh"]
    command = [*shell, sys.executable, "-c", program, "argument"]
    output = subprocess.run(command, capture_output=True, text=True, timeout=100, check=True).stdout
    before, after = (line.split() for line in output.splitlines())
    assert before[0] != after[0]
    assert before[1:] == after[1:] == ["argument"]
