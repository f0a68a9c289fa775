# SPDX-License-Identifier: GPL-3.0-or-later
"""Which methods can be used with what is known of a primary user, and which then protect it."""

from ..model.channels import GaussianChannel
from ..model.problem import PrimaryUser

_UNDER_ANY_DEPENDENCE = ("auto", "exact", "cvar", "cantelli", "bernstein-l1")
_UNDER_INDEPENDENCE = ("bernstein-l2", "bernstein-linf")


def applies(primary: PrimaryUser, method: str) -> bool:
    """Whether enough is known to state the method's own constraint.

    Only exact asks for more than every channel offers: the joint law of the gains.
    """
    return method != "exact" or primary.channel.has_known_law


def is_guaranteed(primary: PrimaryUser, method: str) -> bool:
    """Whether the method's constraint proves that the outage is at most the target.

    Exact always does: where it does not apply to one of several primary users, it holds that one
    to a guaranteed surrogate. The Gaussian methods never claim to.
    """
    channel = primary.channel
    if method in _UNDER_INDEPENDENCE:
        return channel.is_independent
    if method == "naive":
        return isinstance(channel, GaussianChannel) and channel.is_certain
    return method in _UNDER_ANY_DEPENDENCE
