# SPDX-License-Identifier: GPL-3.0-or-later
"""The argument `knowledge` of the allocator and the user: how each PU's channels are known."""

from collections.abc import Sequence

from ..model.channels import Channel
from ..underlay_python import Frame

PILOTS, RAYLEIGH = "pilots", "rayleigh"
Knowledge = str | Channel | Sequence[str | Channel]


def spread_knowledge(knowledge: Knowledge, frame: Frame) -> tuple[str | Channel, ...]:
    """One entry for each PU: PILOTS, RAYLEIGH, or a channel that fits the frame."""
    entries = tuple(knowledge) if isinstance(knowledge, list | tuple) else (knowledge,)
    if len(entries) not in (1, frame.primaries):
        raise ValueError(
            f"knowledge has {len(entries)} values, but the frame has {frame.primaries} "
            "primary users"
        )
    for entry in entries:
        if isinstance(entry, Channel):
            try:
                entry.check_shape((frame.users, frame.subcarriers))
            except ValueError as error:
                raise ValueError(f"knowledge must fit the frame: {error}") from None
        elif not (isinstance(entry, str) and entry in (PILOTS, RAYLEIGH)):
            raise ValueError(f"knowledge must be '{PILOTS}' or RayleighGains(mean), not {entry!r}")
    return entries * (frame.primaries // len(entries))


def with_pilots(knowledge: Sequence[str | Channel]) -> list[int]:
    """The PUs whose pilots the users must hear."""
    return [primary for primary, entry in enumerate(knowledge) if entry == PILOTS]
