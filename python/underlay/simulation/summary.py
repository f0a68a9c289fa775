# SPDX-License-Identifier: GPL-3.0-or-later
"""What a run achieved, as data and as text."""

from typing import Any

import numpy as np

from ..blocks.delays import packet_delays
from ..scenario.cells import LTE
from ..scenario.stations import cell_states
from ..scheduler.knowledge import RAYLEIGH
from ..scheduler.tally import NO_HINDSIGHT, describe_protection
from .limit import rate_limit
from .loop import Loop

VERSION = 1


def summarise(loop: Loop, seconds: float) -> dict[str, Any]:
    """The result of a run that took `seconds`; docs/scenarios.md lists the keys."""
    scenario, allocator = loop.scenario, loop.base_station.allocator
    slots, settings = loop.slots_done(), allocator.settings()
    duration = max(slots, 1) * scenario.frame.slot_duration
    receiver, frame = loop.base_station.receiver, scenario.frame
    users: list[dict[str, Any]] = []
    for index, (user, sink) in enumerate(zip(loop.users, loop.sinks, strict=True)):
        transmitter, network = user.transmitter, loop.grant_networks.get(index)
        # A run that was cut off may have delivered packets whose acknowledgement is under way.
        sent = max(transmitter.packets_sent(), sink.packets_delivered())
        users.append(
            {
                "packets_sent": sent,
                "packets_delivered": sink.packets_delivered(),
                "packets_lost": sent - sink.packets_delivered(),
                "packets_corrupt": sink.packets_corrupt(),
                "packets_dropped": transmitter.packets_dropped(),
                "goodput_bps": 8 * sink.bytes_delivered() / duration,
                "shannon_bps": float(allocator.shannon_bits()[index]) / duration,
                "samples_clipped": transmitter.samples_clipped(),
                "slots_sent": transmitter.slots_sent(),
                "slots_blind": transmitter.slots_blind(),
                "slots_missed": network.missed if network else 0,
                **cell_states(scenario, user),
                **packet_delays(receiver, frame, range(index, index + 1)),
            }
        )
    limit = rate_limit(scenario, slots)
    return {
        "version": VERSION,
        "slots": slots,
        "seed": scenario.seed,
        "method": "custom" if callable(settings.method) else settings.method,
        "tracking": settings.tracks,
        "simulated_seconds": duration,
        "realtime_factor": duration / seconds,
        "allocator_failures": allocator.failures(),
        "slots_skipped": allocator.slots_skipped(),
        "limit_bps": limit,
        "share_of_limit": sum(user["goodput_bps"] for user in users) / limit if limit else None,
        **packet_delays(receiver, frame, range(frame.users)),
        "max_delay_seconds": settings.delay_limit * frame.slot_duration,
        "primaries": [
            {
                "max_interference": float(most),
                "outage_target": float(target),
                "outage_measured": meter.outages() / max(slots, 1),
                "outages": meter.outages(),
                "knowledge": LTE if spec.cell else spec.knowledge,
                **(
                    {"cell_id": spec.cell.cell_id, "port": index - spec.cell.first_primary}
                    if spec.cell
                    else {}
                ),
                "protection": protection,
            }
            for index, most, target, meter, spec, protection in zip(
                range(frame.primaries),
                settings.max_interference,
                settings.outage,
                loop.meters,
                scenario.primaries,
                allocator.protection(),
                strict=True,
            )
        ],
        "users": users,
    }


def describe(summary: dict[str, Any]) -> str:
    """A summary for people."""
    lines = [
        f"{summary['slots']} slots ({summary['simulated_seconds']:.2f} s) with method "
        f"{summary['method']} and seed {summary['seed']}, "
        f"at {summary['realtime_factor']:.2f} times real time",
        "",
    ]
    for index, primary in enumerate(summary["primaries"]):
        measured, target = primary["outage_measured"], primary["outage_target"]
        verdict = "within" if measured <= target else "ABOVE"
        port = " (cell {cell_id}, port {port})".format(**primary) if "port" in primary else ""
        lines.append(f"PU {index}{port}: outage {measured:.4f}, {verdict} its target of {target:g}")
        tracked = primary["knowledge"] != RAYLEIGH
        state = describe_protection(primary["protection"]) if tracked else [NO_HINDSIGHT]
        lines += [f"  {line}" for line in state]
    lines.append(f"The allocator skipped {summary['slots_skipped']} slots")
    lines += ["", "user  goodput kbps  Shannon kbps      sent  delivered    lost  corrupt  dropped"]
    keys = ["goodput_bps", "shannon_bps"]
    keys += [f"packets_{k}" for k in ("sent", "delivered", "lost", "corrupt", "dropped")]
    table = np.array([[user[key] for key in keys] for user in summary["users"]])
    table[:, :2] /= 1e3
    row = "{:>4}  {:12.1f}  {:12.1f}  {:8.0f}  {:9.0f}  {:6.0f}  {:7.0f}  {:7.0f}"
    lines += [row.format(index, *values) for index, values in enumerate(table)]
    lines.append(row.format("all", *table.sum(axis=0)))
    if summary["share_of_limit"] is not None:
        lines.append(
            f"The goodput is {summary['share_of_limit']:.2f} of the limit, which is "
            f"{summary['limit_bps'] / 1e3:.0f} kbps: Shannon's rate with all channels known"
        )
    if summary["delay_median_seconds"] is not None:
        median, tail, most = (
            1e3 * summary[f"{key}_seconds"] for key in ("delay_median", "delay_p99", "max_delay")
        )
        lines.append(
            f"Packet delay from first transmission: median {median:.1f} ms, "
            f"99th percentile {tail:.1f} ms, never over {most:.0f} ms"
        )
    for index, user in enumerate(summary["users"]):
        if user["slots_blind"]:
            lines.append(f"user {index} stopped itself in {user['slots_blind']} slots: no pilots")
        for cell in user.get("cells", ()):
            causes = ", ".join(f"{count} {reason}" for reason, count in cell["silences"].items())
            lines.append(f"user {index}, slots without cell {cell['cell_id']}: {causes or 'none'}")
            if cell["reason"]:
                lines.append(f"  It is silent: {cell['reason']}")
        if user["slots_missed"]:
            lines.append(f"user {index} missed {user['slots_missed']} slots: late or lost grants")
    if clipped := sum(user["samples_clipped"] for user in summary["users"]):
        lines += ["", f"{clipped} samples were clipped"]
    if summary["allocator_failures"]:
        lines += ["", f"{summary['allocator_failures']} slots were silent: the allocator failed"]
    return "\n".join(lines)
