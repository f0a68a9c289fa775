# SPDX-License-Identifier: GPL-3.0-or-later
"""Where this installation is, and what other programs must be told to find it."""

import os
from pathlib import Path

from ._build import GRC_BLOCKS

PACKAGE = Path(__file__).resolve().parent
BLOCKS = (PACKAGE / GRC_BLOCKS).resolve()


def environment() -> dict[str, str]:
    """The search paths of GRC and Python, with this installation first."""
    folders = {"GRC_BLOCKS_PATH": BLOCKS, "PYTHONPATH": PACKAGE.parents[1]}
    return {
        name: os.pathsep.join(filter(None, (str(folder), os.environ.get(name))))
        for name, folder in folders.items()
    }
