# SPDX-License-Identifier: GPL-3.0-or-later
"""examples/usrp_*.grc, compiled by grcc and run as three processes on the fake device."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.underlay.installation import environment
from support import dry_run
from support.command import ROOT
from support.isolation import run_isolated, unshare


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    command = [sys.executable, shutil.which("grcc"), "-o", folder]
    flowgraphs = sorted((ROOT / "examples").glob("usrp_*.grc"))
    subprocess.run([*command, *flowgraphs], env=os.environ | environment(), check=True, timeout=150)
    return folder


def test_pilots_go_in_and_packets_come_out(programs, tmp_path_factory):
    seen = run_isolated(dry_run.generated, tmp_path_factory.mktemp("air"), str(programs))
    assert [seen[name]["status"] for name in ("user", "base_station", "primary")] == [0, 0, 0]
    assert seen["base_station"]["packets delivered"] > 0.8 * seen["user"]["packets sent"] > 50
    assert seen["primary"]["outages"] <= 0.05 * seen["primary"]["slots"]
    assert np.median(seen["levels"]) > 1e-11 / 4


def test_a_flowgraph_refuses_to_start_without_a_gain(programs):
    options = ["--scenario", dry_run.EXAMPLE, "--frequency", "2.45 GHz", "--dry-run", "1"]
    command = [*unshare(), sys.executable, programs / "usrp_primary.py", *options]
    result = subprocess.run(command, capture_output=True, text=True, timeout=150)
    assert result.returncode != 0
    assert "tx_gain is not given" in result.stderr
