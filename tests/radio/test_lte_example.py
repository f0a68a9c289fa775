# SPDX-License-Identifier: GPL-3.0-or-later
"""examples/lte_cell.grc, compiled by grcc and run from a file and on the fake device."""

import shutil

import numpy as np
import yaml
from gnuradio.underlay.files.recordings import write_metadata
from support import lte_window
from support.command import ROOT, python
from support.isolation import run_isolated
from support.lte_air import GAINS, heard, noisy, resampled, shifted

EXAMPLE = ROOT / "examples" / "lte_cell.grc"


def test_a_recording_shows_its_cell_and_each_ports_gain_without_uhd(tmp_path):
    python(shutil.which("grcc"), "-o", tmp_path, EXAMPLE, folder=tmp_path)
    samples = resampled(shifted(noisy(heard(0.1, 301, 2), 35), 20e3), 240_000) / 100
    samples.astype(np.complex64).tofile(tmp_path / "cell.sigmf-data")
    settings = {"recording": str(write_metadata(tmp_path / "cell.sigmf-data", 2.4e6))}
    text, gains, has_uhd = run_isolated(lte_window.watch, tmp_path, str(tmp_path), settings)
    assert "301   TDD" in text
    assert "The channel of cell 301" in text
    assert abs(gains[:2] - 20 * np.log10(abs(GAINS[:2, None]) / 100)).max() < 0.5
    assert np.isnan(gains[2:]).all()
    assert not has_uhd


def test_with_its_usrp_enabled_it_hears_a_cell_and_cannot_transmit(tmp_path):
    flowgraph = yaml.safe_load(EXAMPLE.read_text())
    states = {"player": "disabled", "throttle": "disabled", "usrp": "enabled"}
    for block in flowgraph["blocks"]:
        block["states"]["state"] = states.get(block["name"], "enabled")
    (tmp_path / EXAMPLE.name).write_text(yaml.safe_dump(flowgraph))
    python(shutil.which("grcc"), "-o", tmp_path, EXAMPLE.name, folder=tmp_path)
    assert "usrp_sink" not in (tmp_path / "lte_cell.py").read_text()
    text, gains, has_uhd = run_isolated(lte_window.watch_fake_usrp, tmp_path, str(tmp_path), 1.92e6)
    assert "The channel of cell 68" in text
    assert np.isfinite(gains).all(axis=1).tolist() == [True, False, False, False]
    assert has_uhd
