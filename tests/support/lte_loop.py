# SPDX-License-Identifier: GPL-3.0-or-later
"""Links beside a simulated TD-LTE cell."""

import json

import numpy as np
import yaml
from gnuradio import underlay as ul
from support.command import ROOT

EXAMPLE = ROOT / "examples" / "scenarios" / "lte.yaml"
# TS 36.211, table 4.2-2.
SUBFRAMES = [
    "DSUUUDSUUU",
    "DSUUDDSUUD",
    "DSUDDDSUDD",
    "DSUUUDDDDD",
    "DSUUDDDDDD",
    "DSUDDDDDDD",
    "DSUUUDSUUD",
]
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
    return np.resize([kind == "U" for kind in SUBFRAMES[config]], subframes)
