# SPDX-License-Identifier: GPL-3.0-or-later
"""Links beside a simulated TD-LTE cell."""

import json

import numpy as np
import yaml
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.running import running
from gnuradio.underlay.radio.fake import FakeRadio
from gnuradio.underlay.radio.tuning import Tuning
from gnuradio.underlay.radio.usrp import open_source
from support.command import ROOT
from support.lte_standard import MAPS
from support.unsynchronised import four_processes

EXAMPLE = ROOT / "examples" / "scenarios" / "lte.yaml"
CELL = {"knowledge": "lte", "cell_id": 68, "ports": 2, "uplink_config": 1}
CELL |= {"reference_power": 2e-3, "reference_uncertainty": 1}


def simulate(folder, slots, *cells, **content):
    """The summary, and for each subframe whether any user radiated in it."""
    path = folder / "cell.yaml"
    content = {"users": 2, "channel": {"profile": "epa", "doppler": 5}, **content}
    path.write_text(yaml.safe_dump({"primaries": [CELL | each for each in cells], **content}))
    return ul.simulate(path, slots=slots, record=folder / "run"), radiated(folder / "run")


def radiated(folder):
    used = False
    for path in folder.glob("user*.sigmf-data"):
        rate = json.loads(path.with_suffix(".sigmf-meta").read_text())["global"]["core:sample_rate"]
        used = used | np.memmap(path, np.complex64, "r").reshape(-1, round(rate / 1e3)).any(axis=1)
    return used


def uplink_mask(config, subframes):
    return np.resize([kind == "U" for kind in MAPS[config]], subframes)


def dry_run():
    """The example's summaries, and the mean power over a slot, at a radio on the cell's clock."""
    tuning = Tuning("", "TX/RX", 2.6e9, 1.92e6, rx_gain=30.0, tx_gain=None)
    spy = open_source(FakeRadio.parse("spy", "ppm=-1,taps=1").arguments(1.92e6), tuning)
    flowgraph, store = gr.top_block(), blocks.vector_sink_c()
    skip = blocks.skiphead(gr.sizeof_gr_complex, 1500 * 9600)
    flowgraph.connect(spy, skip, blocks.head(gr.sizeof_gr_complex, 200 * 9600), store)
    with running(flowgraph):
        summaries = four_processes(EXAMPLE, 2000)
    return summaries, np.mean(np.abs(np.reshape(store.data(), (200, 9600))) ** 2, axis=0)
