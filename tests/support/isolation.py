# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs whatever opens a UHD device in an empty network namespace."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

UNSHARE = ["unshare", "--map-root-user", "--net"]
TESTS = Path(__file__).resolve().parents[1]


def require_namespaces():
    if subprocess.run([*UNSHARE, "true"], capture_output=True).returncode != 0:
        pytest.skip("this system does not let a user make a network namespace")


def run_isolated(function, folder, *arguments, timeout=170):
    """What `function(*arguments)` returns in a new process, whose fake radios meet in `folder`.

    The function is in tests/support, and the arguments are plain values.
    """
    require_namespaces()
    result = folder / "result.pickle"
    program = (
        f"import os, pickle; from {function.__module__} import {function.__name__} as run\n"
        f"with open({str(result)!r}, 'wb') as file: pickle.dump(run(*{arguments!r}), file)\n"
        "os._exit(0)"
    )
    path = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
    process = subprocess.run(
        [*UNSHARE, sys.executable, "-c", program],
        env={**os.environ, "PYTHONPATH": path, "GR_UNDERLAY_AIR": str(folder)},
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return pickle.loads(result.read_bytes())
