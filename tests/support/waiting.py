# SPDX-License-Identifier: GPL-3.0-or-later
"""Waits for a counter or a state that offers no event."""

import time


def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
