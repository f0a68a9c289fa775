# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs whatever opens a UHD device in an empty network namespace."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.underlay.radio.isolation import unshare_command

TESTS = Path(__file__).resolve().parents[1]


def unshare():
    return unshare_command() or pytest.skip("this system allows no network namespace")


def run_isolated(function, folder, *arguments, timeout=170):
    """What `function(*arguments)` returns in a new process, whose fake radios meet in `folder`.

    The function is in tests/support, and the arguments are plain values.
    """
    result = folder / "result.pickle"
    program = (
        f"import os, pickle; from {function.__module__} import {function.__name__} as run\n"
        f"with open({str(result)!r}, 'wb') as file: pickle.dump(run(*{arguments!r}), file)\n"
        "os._exit(0)"
    )
    path = os.pathsep.join(filter(None, [str(TESTS), os.environ.get("PYTHONPATH")]))
    log = folder / "log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [*unshare(), sys.executable, "-c", program],
            env={**os.environ, "PYTHONPATH": path, "GR_UNDERLAY_AIR": str(folder)},
            cwd=folder,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        process.wait(timeout)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # with whatever it has started
    assert process.returncode == 0, log.read_text()
    return pickle.loads(result.read_bytes())
