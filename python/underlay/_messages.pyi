# SPDX-License-Identifier: GPL-3.0-or-later
"""Quick conversions between PMT dictionaries and Python's; see blocks/messages.py."""

from typing import Any

import pmt

def to_python(message: pmt.pmt_base, /) -> dict[str, Any]: ...
def keep_thread_state(wanted: bool, /) -> None:
    """For a block's `start` and `stop`, which GNU Radio calls in the thread of its handlers."""

def to_pmt(fields: dict[str, Any], /) -> pmt.pmt_base: ...
