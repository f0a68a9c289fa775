# SPDX-License-Identifier: GPL-3.0-or-later
"""A file's own marks of the packets or values that are not valid."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

_INVERTED = re.compile(r"invalid|lost|missing|dropped|bad|err|fail|interp|filled|imputed")
_TRUTH = {"true": 1, "yes": 1, "y": 1, "t": 1, "ok": 1, "false": 0, "no": 0, "n": 0, "f": 0}


def truth_of(cells: list[str]) -> NDArray[Any]:
    return np.array([_TRUTH.get(cell.lower(), np.nan) for cell in cells])


def without_invalid(values: NDArray[Any], name: str, flags: NDArray[Any]) -> NDArray[Any] | None:
    """With NaN where the flags of that name say so. None if they are no flags of these values."""
    flags = flags if flags.shape == values.shape else flags.squeeze()
    if not np.isin(flags, (0, 1)).all():
        return None
    # NumPy masks what is invalid, and others what is valid. The rarer mark is the invalid one.
    is_inverted = flags.mean() < 0.5 if "mask" in name else bool(_INVERTED.search(name))
    invalid = (flags == 1) == is_inverted
    if flags.shape == values.shape[: flags.ndim]:
        invalid = invalid.reshape(flags.shape + (1,) * (values.ndim - flags.ndim))
    elif flags.shape != values.shape[-flags.ndim :]:
        return None
    return np.where(invalid, np.float32(np.nan), values) if invalid.any() else values
