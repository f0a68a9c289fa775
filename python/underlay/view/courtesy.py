# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets an allocator in the same process take the interpreter between two steps of drawing."""

import time

# A shorter turn would spend more time on pauses than on work.
_TURN_SECONDS = 50e-6
# Linux stretches this to about 60 us, in which a waiting thread wakes. Merely releasing the
# interpreter would not do: the same thread would win it back.
_PAUSE_SECONDS = 1e-5

_last_pause = 0.0


def give_way() -> None:
    """Pauses if this turn is used up. Python itself would let a thread wait for 5 ms."""
    global _last_pause
    if time.perf_counter() - _last_pause > _TURN_SECONDS:
        time.sleep(_PAUSE_SECONDS)
        _last_pause = time.perf_counter()
