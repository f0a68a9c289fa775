# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes snapshots of the packets in a log: a user for each sender, and a gap for each loss."""

import itertools
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import quote, suggest
from ..limits import check_array, check_dimensions
from .clocks import lost_before, snapshots_of
from .source import Source, counted

# A sender with less than this share of the busiest one's packets only passed by.
_REGULAR = 0.5


def most_common(kinds: Sequence[Hashable]) -> NDArray[np.bool_]:
    """Which packets are of the most frequent kind."""
    usual = Counter(kinds).most_common(1)[0][0]
    return np.array([kind == usual for kind in kinds])


def from_packets(
    values: NDArray[Any],
    rssi: NDArray[Any] | None = None,
    senders: Sequence[str] | None = None,
    counters: Sequence[NDArray[Any]] = (),
    wanted: str | None = None,
    times: NDArray[Any] | None = None,
) -> Source:
    """`values` has a row for each packet. `wanted` picks the senders whose names begin so."""
    labels = np.array([sender.lower() for sender in senders] if senders else [""] * len(values))
    counts = Counter(labels.tolist())
    if wanted is None:
        busiest = max(counts.values())
        users = sorted(name for name, count in counts.items() if count >= _REGULAR * busiest)
    elif not (users := sorted(name for name in counts if name.startswith(wanted.lower()))):
        hint = suggest(wanted, counts) if any(counts) else "it names none"
        raise ValueError(f"has no sender {quote(wanted)}; {hint}")
    check_dimensions(len(users), 1)
    kept = np.flatnonzero(np.isin(labels, users))
    if len(users) > 1:
        user = np.searchsorted(users, labels[kept])
        place: tuple[NDArray[Any], ...] = (rounds(user), user)
        losses = []
    else:  # the packets of other senders may be counted too, and are not lost
        place = (np.arange(len(kept)),)
        losses = [lost_before(counter[kept], kept) for counter in counters]
    if times is not None:
        losses.append(lost_before(times[kept][np.unique(place[0], return_index=True)[1]]))
    source = Source(scatter(values[kept], place), ordered=True, snapshots=snapshots_of(losses))
    if rssi is not None:
        source.rssi = scatter(rssi[kept], place)
    if len(users) > 1:
        source.notes.append(f"the users are {', '.join(users)}")
    if wanted is None and len(kept) < len(values):
        source.doubts.append(
            f"left out {counted(len(values) - len(kept), 'packet')} of senders other than "
            f"{', '.join(users)}; FILE:ADDRESS picks another"
        )
    return source


def rounds(user: NDArray[Any], times: NDArray[Any] | None = None) -> NDArray[Any]:
    """The snapshot of each packet. A new one begins whenever a user comes again.

    Packets with the same one of the sorted `times` stay together.
    """
    starts = np.arange(len(user)) if times is None else np.unique(times, return_index=True)[1]
    users, snapshots, now = user.tolist(), [], 0
    seen: set[int] = set()
    for start, stop in itertools.pairwise([*starts.tolist(), len(users)]):
        if not seen.isdisjoint(users[start:stop]):
            now += 1
            seen.clear()
        seen.update(users[start:stop])
        snapshots += [now] * (stop - start)
    return np.array(snapshots)


def scatter(rows: NDArray[Any], place: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """An array with each row at its indices, and NaN elsewhere."""
    shape = (*(int(index.max()) + 1 for index in place), *rows.shape[1:])
    check_array(shape, rows.itemsize)
    array = np.full(shape, np.nan, np.result_type(rows, np.float32))
    array[tuple(place)] = rows
    return array
