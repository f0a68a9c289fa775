# SPDX-License-Identifier: GPL-3.0-or-later
"""The share of one core that lte_estimator needs at 1.92 MS/s, with the reading of its input."""

import json
import sys
import tempfile
import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr, underlay
from report import Row

RATE, BUDGET, CELL, SNR_DB = 1.92e6, 0.2, 7, 15
SECONDS = 10
FRAME = underlay.Frame(1, 2, 64, 36, 16, RATE, 20, uplink_offset=49, slot_symbols=120)
SLOTTED = {"cell_id": CELL, "ports": 2}
CASES: tuple[tuple[str, bool, dict[str, Any]], ...] = (
    ("search for any cell, in noise", False, {"free_running": True}),
    ("search for a named cell, in noise", False, SLOTTED),
    ("follow two ports, and search for more cells", True, {"free_running": True}),
    ("follow two ports, slotted", True, SLOTTED),
)


def record(path: str, seconds: float, with_cell: bool) -> None:
    graph, total = gr.top_block(), blocks.add_cc()
    parts = np.random.default_rng(0).standard_normal(2 * 1_000_003, np.float32)
    noise = parts.view(np.complex64) * np.sqrt(64 * 10 ** (-SNR_DB / 10))
    graph.connect(blocks.vector_source_c(noise.tolist(), True), total)
    if with_cell:
        cell = underlay.lte_source(FRAME, CELL, 2)
        for port in range(2):
            graph.connect((cell, port), (total, 1 + port))
    sink = blocks.file_sink(gr.sizeof_gr_complex, path)
    graph.connect(total, blocks.head(gr.sizeof_gr_complex, round(seconds * RATE)), sink)
    graph.run()
    sink.close()


def measure(work: str, with_cell: bool, options: dict[str, Any], seconds: float) -> Row:
    with tempfile.NamedTemporaryFile() as file:
        record(file.name, seconds, with_cell)
        graph = gr.top_block()
        estimator = underlay.lte_estimator(FRAME, report_version=2, **options)
        graph.connect(blocks.file_source(gr.sizeof_gr_complex, file.name), estimator)
        began = time.process_time()
        graph.run()
        share = (time.process_time() - began) / seconds
    return {
        "work": f"LTE: {work}",
        "ours": 100 * share,
        "unit": "% of a core",
        "peer": "allowed",
        "theirs": 100 * BUDGET,
        "target": 1,
        "failed": (estimator.pilots_found() > 190 * seconds) != with_cell,
    }


if __name__ == "__main__":
    print(json.dumps([measure(*case, 3 if "--quick" in sys.argv else SECONDS) for case in CASES]))
