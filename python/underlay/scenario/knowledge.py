# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scenario tells the allocator about the channels to its primary users."""

import numpy as np

from ..model.channels import Channel, RayleighGains
from ..model.correlation import Correlation
from ..scheduler.knowledge import PILOTS
from ..underlay_python import _delay_profile
from .model import PrimarySpec, Scenario

UNKNOWN = "unknown"


def primary_gains(scenario: Scenario) -> np.ndarray:
    """(K, P) mean gains."""
    primaries = scenario.frame.primaries
    return np.array([np.broadcast_to(user.primary_gain, primaries) for user in scenario.users])


def allocator_knowledge(scenario: Scenario, *, simulated: bool = True) -> list[str | Channel]:
    """The allocator's `knowledge`. Off the simulator, nothing is assumed that is not stated."""
    unstated = [k for k, user in enumerate(scenario.users) if not user.states_primary_gain]
    if unstated and not simulated and any(pu.knowledge != PILOTS for pu in scenario.primaries):
        raise ValueError(
            f"user {unstated[0]} needs a primary_gain: it is all that protects a primary user "
            "with 'knowledge: rayleigh'"
        )
    return [
        PILOTS
        if primary.knowledge == PILOTS
        else RayleighGains(gains[:, None], _correlation(scenario, primary, simulated))
        for primary, gains in zip(scenario.primaries, primary_gains(scenario).T, strict=True)
    ]


def _correlation(scenario: Scenario, primary: PrimarySpec, simulated: bool) -> Correlation | None:
    frame, channel = scenario.frame, scenario.channel
    profile = primary.profile or (
        channel.profile if simulated and channel.trace is None else UNKNOWN
    )
    if profile in (UNKNOWN, "none"):
        return None
    delays, powers = _delay_profile(profile, primary.taps or channel.taps, frame.sample_rate)
    spacing = frame.sample_rate / frame.fft_size
    return Correlation.from_delay_profile(frame.bins, delays, powers, spacing)
