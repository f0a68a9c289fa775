# SPDX-License-Identifier: GPL-3.0-or-later
"""The cells of an lte_estimator as text."""

import math
from typing import Any

Cell = dict[str, Any]


def cell_table(cells: list[Cell]) -> str:
    """A heading and a line for each cell, in columns of a fixed-width font; empty without cells."""
    rows = [_columns(cell) for cell in cells]
    if not rows:
        return ""
    jumps = [cell.get("timing_jumps", 0) for cell in cells]
    if any(jumps):
        rows = [row | {"timing jumps": f"{count}"} for row, count in zip(rows, jumps, strict=True)]
    widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
    return "\n".join(
        "  ".join(text.ljust(widths[name]) for name, text in row.items()).rstrip()
        for row in [{name: name for name in widths}, *rows]
    )


def _columns(cell: Cell) -> dict[str, str]:
    config = "?" if cell["uplink_config"] is None else cell["uplink_config"]
    return {
        "cell": f"{cell['cell_id']}" + (" (lost)" if cell["lost"] else ""),
        "duplex": "FDD" if cell["duplex"] == "FDD" else f"TDD {config}",
        "prefix": cell["cyclic_prefix"],
        "RBs": f"{cell['resource_blocks']}",
        "ports": f"{cell['ports']}",
        "offset, Hz": f"{cell['frequency_offset_hz']:+.0f}",
        "clock, ppm": f"{cell['clock_error_ppm']:+.1f}",
        "MIBs": f"{cell['mibs_decoded']}/{cell['mibs_tried']}",
        "power, dB": f"{10 * math.log10(cell['reference_power']):.1f}",
        "SINR, dB": " ".join(f"{sinr:.1f}" for sinr in cell["sinr_db"]),
    }
