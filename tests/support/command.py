# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the installed `gr_underlay` as a user does."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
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
