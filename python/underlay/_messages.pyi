# SPDX-License-Identifier: GPL-3.0-or-later
"""Quick conversions between PMT dictionaries and Python's; see blocks/messages.py."""

from typing import Any

import numpy as np
import pmt

def to_python(message: pmt.pmt_base, /) -> dict[str, Any]: ...
def read_vector(
    fields: dict[str, Any], key: str, kind: str, length: int | None, least: float, end: float, /
) -> np.ndarray: ...
def to_pmt(fields: dict[str, Any], /) -> pmt.pmt_base: ...
