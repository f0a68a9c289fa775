# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the installed `gr_underlay` as a user does."""

import os
import subprocess
import sys
from pathlib import Path

from gnuradio.underlay.installation import environment

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build-run"
GR_UNDERLAY = str(Path(sys.prefix) / "bin" / "gr_underlay")


def gr_underlay(*arguments, timeout=150, **options):
    """The finished process, with its output as text."""
    command = [GR_UNDERLAY, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def refusal(*arguments, **options):
    """The one line with which the command fails."""
    result = gr_underlay(*arguments, **options)
    assert result.returncode != 0
    assert result.stdout == ""
    assert len(result.stderr.splitlines()) == 1, result.stderr
    return result.stderr.strip()


def python(*arguments, folder):
    """What a Python program prints, run with this installation on the paths of Python and GRC."""
    variables = os.environ | environment() | {"HOME": str(folder), "QT_QPA_PLATFORM": "offscreen"}
    variables["PYTHONPATH"] += os.pathsep + str(ROOT / "tests")
    command = [sys.executable, *arguments]
    result = subprocess.run(
        command, cwd=folder, env=variables, capture_output=True, text=True, timeout=150
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result.stdout


def run(*command, cwd):
    """What any command prints in a bare environment, as after a new login."""
    environment = {"PATH": os.environ["PATH"], "HOME": str(cwd)}
    result = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, stdin=subprocess.DEVNULL, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
