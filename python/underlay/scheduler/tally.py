# SPDX-License-Identifier: GPL-3.0-or-later
"""The state of one PU's protection, as users see it."""

from collections.abc import Mapping
from dataclasses import dataclass

NO_HINDSIGHT = "no pilots, so no hindsight: the method's own guarantee applies"
_SILENCE_CAUSES = {
    "silenced_by_age": "no recent pilots",
    "silenced_by_unjudged": "unjudged slots",
    "silenced_by_outages": "too many outages",
}


@dataclass
class Tally:
    """Counters since the block was made; docs/protection.md describes each."""

    hindsight_outages: float = 0.0
    slots_judged: int = 0
    slots_unjudged: int = 0
    silenced_by_age: int = 0
    silenced_by_unjudged: int = 0
    silenced_by_outages: int = 0
    report_delay: int = 0
    longest_report_delay: int = 0


def describe_protection(tally: Mapping[str, float]) -> list[str]:
    """The fields of a Tally in words, a line for each subject."""
    causes = ", ".join(f"{tally[key]:.0f} for {why}" for key, why in _SILENCE_CAUSES.items())
    return [
        f"in hindsight: {tally['hindsight_outages']:.1f} outages in {tally['slots_judged']:.0f} "
        f"slots, {tally['slots_unjudged']:.0f} slots unjudged",
        f"slots with a user silenced: {causes}",
        f"report delay: {tally['report_delay']:.0f} slots lately, "
        f"{tally['longest_report_delay']:.0f} at most",
    ]
