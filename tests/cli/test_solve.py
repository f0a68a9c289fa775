# SPDX-License-Identifier: GPL-3.0-or-later
import json

import matplotlib.image
import numpy as np
import pytest
from support.command import ROOT, gr_underlay, refusal

EXAMPLES = ROOT / "examples" / "problems"


def test_a_problem_in_physical_units_gets_its_optimum(tmp_path):
    """One user and known gains make it water-filling, which can be done by hand."""
    (tmp_path / "p.yaml").write_text(
        "gains: [4e3, 2e3, 1e2]\nmax_power: 30 dBm\nprimaries:\n"
        "- {max_interference: 1.25e-15 W, outage: 5%, channel: {kind: known, gains: -120 dB}}\n"
    )
    result = gr_underlay("solve", "p.yaml", "--json", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    report = json.loads(result.stdout)
    assert report["user"] == [0, 0, -1]
    assert report["power"] == pytest.approx([0.75e-3, 0.5e-3, 0], rel=1e-3)
    assert report["rate"] == pytest.approx(3, rel=1e-4)
    assert report["guaranteed"] is True
    assert report["primaries"][0]["outage"] == 0


def test_a_method_without_a_guarantee_is_named_once_and_plotted(tmp_path):
    arguments = ("--method", "gaussian-l2", "--plot", tmp_path / "a.png")
    result = gr_underlay("solve", EXAMPLES / "estimated.yaml", *arguments)
    assert result.returncode == 0
    assert (result.stdout + result.stderr).count("not guaranteed") == 1
    assert "subcarrier  user" in result.stdout
    assert np.ptp(matplotlib.image.imread(tmp_path / "a.png")) > 0.5
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_a_bad_problem_gets_one_line_and_spares_an_earlier_plot(tmp_path):
    text = (EXAMPLES / "estimated.yaml").read_text().replace("5%", "5")
    (tmp_path / "p.yaml").write_text(text)
    (tmp_path / "a.png").write_text("earlier")
    line = refusal("solve", "p.yaml", "--plot", "a.png", cwd=tmp_path)
    assert line.startswith("gr_underlay: p.yaml: primaries[0].outage: must lie in (0, 1)")
    assert (tmp_path / "a.png").read_text() == "earlier"
