# SPDX-License-Identifier: GPL-3.0-or-later
"""Helps with statistics of arrays in which NaN marks a missing value."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

# The quantile of the strong gains. Most bins of a wide capture can be empty.
STRONG = 0.9


@contextmanager
def quietly() -> Iterator[None]:
    """A statistic of no values is NaN, which fails each test that it is put to."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def runs(marks: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each run of marks starts, and where it stops."""
    changes = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return changes[::2], changes[1::2]
