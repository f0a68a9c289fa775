# SPDX-License-Identifier: GPL-3.0-or-later
"""Keyword arguments that blocks pass on, for type checkers and for help()."""

import inspect
import re
from collections.abc import Callable
from typing import TypedDict, TypeVar

from numpy.typing import ArrayLike

from ..scheduler.knowledge import Knowledge

Block = TypeVar("Block", bound=type)


class AllocatorOptions(TypedDict, total=False):
    weights: ArrayLike | None
    max_subcarrier_power: ArrayLike | None
    knowledge: Knowledge
    doppler: float
    tracking: bool | None
    margin_db: float
    lockstep: bool
    lead: int
    grant_slots: int
    max_report_age: int
    time_limit: float | None
    proportional_fair: bool
    follow_queues: bool
    correct_frequency: bool
    sounding_share: float
    max_delay: int | None
    listen_every: int
    slots: int


class TransmitterOptions(TypedDict, total=False):
    queue_bytes: int
    wait_for_packets: bool
    slots: int
    min_lead: int
    max_lead: int
    max_report_age: int | None


def also_takes(inner: type, *names: str) -> Callable[[Block], Block]:
    """Adds to a class's docstring, which ends with its Args, what `inner` says of these names."""
    arguments = (inspect.getdoc(inner) or "").partition("Args:\n")[2].split("\n\n")[0]
    entries = re.findall(r"^    (\w+)(:.*(?:\n        .*)*)", arguments, re.MULTILINE)

    def extend(outer: Block) -> Block:
        added = [f"    {name}{text}" for name, text in entries if not names or name in names]
        outer.__doc__ = "\n".join([inspect.getdoc(outer) or "", *added])
        return outer

    return extend


def lists_counters(block: Block) -> Block:
    """Adds the first line of each method that only reads, as the C++ blocks' docstrings have it."""
    lines = [
        f"    {name}(): {(inspect.getdoc(method) or '').splitlines()[0]}"
        for name, method in vars(block).items()
        if inspect.isfunction(method)
        and method.__doc__
        and method.__code__.co_argcount == 1
        and not name.startswith("_")
    ]
    block.__doc__ = "\n".join([inspect.getdoc(block) or "", "", "Counters:", *lines])
    return block
