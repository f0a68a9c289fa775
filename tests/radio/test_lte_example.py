# SPDX-License-Identifier: GPL-3.0-or-later
"""examples/lte_cell.grc, compiled by grcc and run from a file and on the fake device."""

import shutil

import numpy as np
import pytest
import yaml
from gnuradio.underlay.files.recordings import write_metadata
from support import lte_window
from support.command import ROOT, python
from support.isolation import run_isolated
from support.lte_air import GAINS, heard, noisy, resampled, shifted
from support.lte_standard import bins

EXAMPLE = ROOT / "examples" / "lte_cell.grc"


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """lte_cell.py as it comes, and lte_usrp.py with the blocks switched as docs/lte.md says."""
    folder = tmp_path_factory.mktemp("generated")
    flowgraph = yaml.safe_load(EXAMPLE.read_text())
    flowgraph["options"]["parameters"]["id"] = "lte_usrp"
    states = {"player": "disabled", "throttle": "disabled"}
    for block in flowgraph["blocks"]:
        block["states"]["state"] = states.get(block["name"], "enabled")
    (folder / "usrp.grc").write_text(yaml.safe_dump(flowgraph))
    python(shutil.which("grcc"), "-o", folder, EXAMPLE, "usrp.grc", folder=folder)
    return folder


def test_a_recording_shows_its_cell_and_each_ports_gain_without_uhd(programs, tmp_path):
    samples = heard(0.1, 301, 2)
    samples = resampled(shifted(noisy(samples + 0.5 * np.roll(samples, 2), 35), 20e3), 240_000)
    (samples / 100).astype(np.complex64).tofile(tmp_path / "cell.sigmf-data")
    settings = {"recording": str(write_metadata(tmp_path / "cell.sigmf-data", 2.4e6))}
    program = str(programs / "lte_cell.py")
    text, gains, has_uhd = run_isolated(lte_window.watch, tmp_path, program, settings)
    assert "301   TDD" in text
    assert "The channel of cell 301" in text
    truth = abs(GAINS[:2, None] * (1 + 0.5 * np.exp(-2j * np.pi * bins(72) / 64))) ** 2
    assert abs(gains[:2] - 10 * np.log10(truth / truth[0].mean())).max() < 1
    assert gains[2:].max() < -60
    assert not has_uhd


def test_with_its_usrp_enabled_it_hears_a_cell_and_cannot_transmit(programs, tmp_path):
    program = programs / "lte_usrp.py"
    assert "usrp_sink" not in program.read_text()
    text, gains, has_uhd = run_isolated(lte_window.watch_fake_usrp, tmp_path, str(program), 1.92e6)
    assert "The channel of cell 68" in text
    assert (gains.min(axis=1) > -30).tolist() == [True, False, False, False]
    assert has_uhd
