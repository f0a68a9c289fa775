# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys

import pytest
import yaml
from gnuradio.underlay import _build
from gnuradio.underlay.diagnosis import explain
from gnuradio.underlay.installation import BLOCKS
from support.command import GR_UNDERLAY, ROOT, gr_underlay, refusal


def hiding(folder, module, source):
    """An environment in which `module` is found in a broken state."""
    (folder / f"{module}.py").write_text(source)
    return {**os.environ, "PYTHONPATH": str(folder)}


def test_doctor_tells_whether_grc_finds_the_blocks():
    for path, verdict in (("", "note    GRC's block path"), (BLOCKS, "ok      GRC's block path")):
        result = gr_underlay("doctor", env={**os.environ, "GRC_BLOCKS_PATH": str(path)})
        assert result.returncode == 0, result.stdout
        assert verdict in result.stdout


def test_a_python_without_gnu_radio_is_named_with_the_right_one():
    command = [sys.executable, "-S", GR_UNDERLAY, "doctor"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("gr_underlay: wrong Python")
    assert f"use {_build.GNURADIO_PYTHON}" in result.stderr


def test_a_numpy_that_hides_the_right_one_is_named(tmp_path):
    source = "raise ImportError('numpy.core.multiarray failed to import')"
    line = refusal("doctor", env=hiding(tmp_path, "numpy", source))
    assert "NumPy mismatch" in line
    assert str(tmp_path) in line
    assert "pip uninstall numpy" in line


@pytest.mark.parametrize("module", ["click", "matplotlib"])
def test_a_missing_library_is_named_with_its_package(tmp_path, module):
    source = f"raise ModuleNotFoundError('gone', name='{module}')"
    result = gr_underlay("doctor", env=hiding(tmp_path, module, source))
    assert result.returncode == 1
    assert f"apt install python3-{module}" in result.stdout + result.stderr


@pytest.mark.parametrize(
    ("symptom", "cause"),
    [
        ('generic_type: type "x" referenced unknown base type "gr::sync_block"', "pybind11-dev"),
        ("libgnuradio-runtime.so.3.10.1: cannot open shared object file", "build and install"),
        ("something else", "something else"),
    ],
)
def test_other_failures_keep_their_message_beside_the_cure(symptom, cause):
    assert cause in explain(ImportError(symptom))
    assert symptom in explain(ImportError(symptom))


def test_another_version_of_python_is_named(monkeypatch):
    monkeypatch.setattr(_build, "PYTHON_VERSION", "3.7")
    assert "built for Python 3.7" in explain(ImportError("No module named '_frame'"))


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == _build.VERSION
