# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixtures for all tests, and a time limit on each: `@pytest.mark.timeout(seconds)` changes it."""

import faulthandler
import json
import os
import signal
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import HealthCheck, settings

TESTS = Path(__file__).resolve().parent
TIMEOUT_SECONDS = 180
TERMINAL = pytest.StashKey[int]()

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "timeout(seconds): fail the test if it takes longer")
    config.stash[TERMINAL] = os.dup(sys.__stderr__.fileno())


@pytest.fixture(autouse=True)
def _time_limit(request):
    marker = request.node.get_closest_marker("timeout")
    seconds = marker.args[0] if marker else TIMEOUT_SECONDS

    def expire(number, frame):
        pytest.fail(f"still running after {seconds} s")

    previous = signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    # A test that is stuck in native code never sees the alarm: show the stacks, and end the run.
    faulthandler.dump_traceback_later(seconds + 30, exit=True, file=request.config.stash[TERMINAL])
    yield
    faulthandler.cancel_dump_traceback_later()
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, previous)


@pytest.fixture(scope="session")
def measured():
    """The folder of third-party measurements, which are not part of the project."""
    default = TESTS.parent.parent / "shared" / "measured"
    folder = Path(os.environ.get("GR_UNDERLAY_MEASURED", default))
    if not folder.is_dir():
        pytest.skip(f"no measured data in {folder}; set GR_UNDERLAY_MEASURED")
    return folder


@pytest.fixture(scope="session")
def reference():
    """`reference("marcum")` is the content of tests/reference/marcum.json."""
    return lambda name: json.loads((TESTS / "reference" / f"{name}.json").read_text())
