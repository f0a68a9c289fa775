# SPDX-License-Identifier: GPL-3.0-or-later
"""Says from a station's counters whether its host kept up, and which lead would do."""

import math
from typing import Any

from ..scenario.model import Scenario
from ..scheduler.settings import Settings

ON_TIME_SHARE = 0.995
"""The share of samples and grants for which the suggested lead is long enough."""

# A host keeps up if it misses no more slots than this. The link then loses about as much rate.
_TOLERATED_SHARE = 0.02
# For the way to a USRP and back, which the measured delays leave out. USB takes the longest.
_TRANSPORT_SECONDS = 0.002
_LEADS = range(2, 65)
_NEVER_LOCKED = (
    "This station never had the primary user's timing, and was silent. Check that the primary user "
    "runs with the same scenario and frequency, that its signal is above the noise here, and that "
    "the oscillators are within 5 ppm. A user beside an LTE cell also needs the base station."
)


def assess_pace(summary: dict[str, Any], scenario: Scenario, waited: bool) -> dict[str, Any]:
    """`kept_up`, `suggested_lead` and a `verdict` in words, for a flowgraph's summary.

    Args:
        waited: whether the radio's clock waited for the host, as in a plain dry run.
    """
    delays, slots = summary["delays"], summary["slots"]
    if summary.get("clock", {}).get("slots_locked") == 0:
        return _result(None, None, _NEVER_LOCKED)
    if waited or not slots or (delays["grant_seconds"] is None and "meter" not in summary):
        cause = "the fake device waited for it; add --real-time" if waited else "no link came up"
        return _result(None, None, f"This run does not show whether the host keeps up: {cause}.")
    overloaded, late = _missed_slots(summary, scenario.frame.slot_length)
    missed = min(sum(overloaded.values()) + sum(late.values()), slots)
    causes = ", ".join(f"{count} {cause}" for cause, count in (overloaded | late).items() if count)
    kept_up = missed <= _TOLERATED_SHARE * slots
    verdict = (
        f"The link {'kept' if kept_up else 'did not keep'} up with real time at this station: "
        f"{missed} of {slots} slots were missed{f' ({causes})' if causes else ''}."
    )

    # A burst is made once its grant has come, and takes as long to leave as samples take to arrive.
    # A test PU has no grants, but learns the time from the samples and needs one slot more.
    slot, samples = scenario.frame.slot_duration, delays["sample_seconds"]
    seconds = (delays["grant_seconds"] or slot + samples) + samples + _TRANSPORT_SECONDS
    needed = 1 + math.ceil(seconds / slot)
    lead = scenario.allocator.get("lead", Settings.lead)
    if not kept_up and sum(late.values()) > _TOLERATED_SHARE * slots / 2:
        needed = max(needed, lead + 1)
    suggested = min(max(needed, _LEADS[0]), _LEADS[-1])
    verdict += f" Suggested allocator.lead: {suggested} or more; the scenario has {lead}."
    if needed > _LEADS[-1] or sum(overloaded.values()) > _TOLERATED_SHARE * slots:
        verdict += (
            " A longer lead cannot cure a host that is too slow or too busy: use a lower sample "
            "rate, longer slots, or a host for each station."
        )
    return _result(kept_up, suggested, verdict)


def _result(kept_up: bool | None, lead: int | None, verdict: str) -> dict[str, Any]:
    return {"kept_up": kept_up, "suggested_lead": lead, "verdict": verdict}


def _missed_slots(
    summary: dict[str, Any], slot_length: int
) -> tuple[dict[str, int], dict[str, int]]:
    """By cause: those that a longer lead does not cure, and those that it does."""
    usrp, transmitter = summary["usrp"], summary.get("transmitter", {})
    lost = math.ceil(usrp["samples_lost"] / slot_length)
    overloaded = {
        "lost in overflows": lost,
        "skipped by the allocator": summary.get("allocator", {}).get("slots_unanswered", 0),
        "without a grant from the base station": transmitter.get("slots_ungranted", 0),
    }
    late = {
        "with a late grant": transmitter.get("grants_late", 0),
        "with a late or broken burst": usrp.get("late_bursts", 0) + usrp.get("underflows", 0),
    }
    return overloaded, late
