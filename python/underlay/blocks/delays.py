# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet delays that summaries give."""

import numpy as np

from ..underlay_python import Frame, ofdma_rx


def packet_delays(receiver: ofdma_rx, frame: Frame, users: range) -> dict[str, float | None]:
    """In seconds, over the packets of all `users`; None if none was delivered."""
    each = [receiver.packet_delays(user) for user in users]
    counts = np.zeros(max(map(len, each)))
    for own in each:
        counts[: len(own)] += own
    total = counts.cumsum()
    return {
        name: int(total.searchsorted(share * total[-1])) * frame.slot_duration
        if total.size
        else None
        for name, share in (("delay_median_seconds", 0.5), ("delay_p99_seconds", 0.99))
    }
