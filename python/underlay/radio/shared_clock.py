# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts every USRP on the same time, without a word between their hosts.

Each names the next pulse per second after its second of UTC, read from the GPSDO or the host's
clock. Slot numbers thus agree everywhere, survive a restart, and never repeat.
"""

import time
from collections.abc import Callable
from typing import Any

from gnuradio import uhd

# A busy host can miss the second between two pulses; it seldom does so three times.
_ATTEMPTS = 3
_POLL_SECONDS = 0.01
# Ample for a reference PLL to lock, and one pulse period with room to spare.
_LOCK_SECONDS = 3.0
_PULSE_SECONDS = 1.5
# A pulse this far from a whole second of the host's clock could be named either way.
_AMBIGUOUS_SECONDS = 0.4
# A radio that gives the clock starts from its host's time, times this. The excess is more than any
# oscillator gains on a host, so after a restart its slot numbers lie beyond all that it has used.
_FREE_CLOCK_RATE = 1 + 2e-5


def run_free(usrp: Any, host_time: Callable[[], float] = time.time) -> None:
    """Leaves a UHD source or sink on its own oscillator, and sets its time from the host's."""
    usrp.set_clock_source("internal", 0)
    usrp.set_time_now(uhd.time_spec(host_time() * _FREE_CLOCK_RATE), 0)


def synchronise(usrp: Any, clock: str, host_time: Callable[[], float] = time.time) -> None:
    """Locks a UHD source or sink to `clock`, external or gpsdo, and sets its time.

    Call it after the sample rate has been set, and tune again afterwards.
    """
    if clock == "gpsdo" and "gps_locked" not in usrp.get_mboard_sensor_names(0):
        raise OSError("clock: this USRP has no GPSDO; use 'clock: external' or 'clock: pilots'")
    usrp.set_clock_source(clock, 0)
    usrp.set_time_source(clock, 0)
    if clock == "gpsdo":
        _await_lock(usrp, "gps_locked", "the GPSDO has no fix; check its antenna, and give it time")
    _await_lock(usrp, "ref_locked", "the USRP does not lock to its 10 MHz reference")

    def latest_pulse() -> int:
        if clock == "gpsdo":
            return int(usrp.get_mboard_sensor("gps_time", 0).to_real())
        return _nearest_second(host_time() - _since_pulse(usrp))

    def is_right() -> bool:
        second = latest_pulse()
        return _pulse_time(usrp) == second

    # A GPSDO may have set the time already. An external pulse must be seen to be believed.
    if clock == "gpsdo" and is_right():
        return
    _await_pulse(usrp)
    for _ in range(_ATTEMPTS):
        second = latest_pulse() + 1
        usrp.set_time_next_pps(uhd.time_spec(second))
        _await_pulse(usrp)
        # An N210 stamps the pulse that sets its time with the old time. The next one is right.
        if _pulse_time(usrp) != second:
            _await_pulse(usrp)
        if is_right():
            return
    raise OSError("clock: the USRP's time would not stay set; is the host overloaded?")


def _time(usrp: Any) -> float:
    return float(usrp.get_time_now(0).get_real_secs())


def _pulse_time(usrp: Any) -> float:
    return float(usrp.get_time_last_pps(0).get_real_secs())


def _nearest_second(seconds: float) -> int:
    if abs(seconds - round(seconds)) > _AMBIGUOUS_SECONDS:
        raise OSError(
            "clock: the pulse comes halfway between this host's seconds, so hosts could disagree; "
            "set the host's clock by NTP, or restart the source of the pulse"
        )
    return round(seconds)


def _since_pulse(usrp: Any) -> float:
    """Seconds since the latest pulse."""
    while True:
        pulse = _pulse_time(usrp)
        elapsed = _time(usrp) - pulse
        if _pulse_time(usrp) == pulse:
            return elapsed


def _await_lock(usrp: Any, sensor: str, complaint: str) -> None:
    if sensor not in usrp.get_mboard_sensor_names(0):
        return
    deadline = time.monotonic() + _LOCK_SECONDS
    while not usrp.get_mboard_sensor(sensor, 0).to_bool():
        if time.monotonic() > deadline:
            raise OSError(f"clock: {complaint}")
        time.sleep(_POLL_SECONDS)


def _await_pulse(usrp: Any) -> None:
    """The wait is timed on the device's clock, which in a dry run is slower than the host's."""
    before, start = _pulse_time(usrp), _time(usrp)
    while True:
        waited = _time(usrp) - start
        if _pulse_time(usrp) != before:
            return
        if waited > _PULSE_SECONDS:
            raise OSError("clock: no pulse per second reaches the USRP")
        time.sleep(_POLL_SECONDS)
