# SPDX-License-Identifier: GPL-3.0-or-later
"""Marcum's Q function of order 1 and its inverse, as in eqs. (21)-(23)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _stats
from ..model import arguments
from ..model.arguments import RealArray


def marcum_q(a: ArrayLike, b: ArrayLike) -> Any:
    """Q1(a, b): the probability that |a + n| > b, if n has variance 1 in each of two dimensions.

    Broadcasts like a ufunc; scalars give a scalar. `a` and `b` are not negative, and `b` may be
    infinite. The relative error is below 1e-12 for any `a`, down to results of 1e-300.
    """
    return _broadcast(_stats.marcum_q, _checked("a", a), "b", _checked("b", b, allow_infinite=True))


def marcum_q_inverse(a: ArrayLike, q: ArrayLike) -> Any:
    """The b at which Q1(a, b) = q, for q from 0 (b is infinite) to 1 (b is 0).

    Broadcasts like a ufunc; scalars give a scalar.
    """
    q = _checked("q", q)
    if (q > 1).any():
        raise ValueError(f"q must be a probability, but is {q.max()}")
    return _broadcast(_stats.marcum_q_inverse, _checked("a", a), "q", q)


def _checked(name: str, value: ArrayLike, *, allow_infinite: bool = False) -> RealArray:
    if getattr(value, "size", None) == 0 or (isinstance(value, list | tuple) and not value):
        return np.empty(np.shape(value))
    return arguments.nonnegative_array(name, value, 32, allow_infinite=allow_infinite)


def _broadcast(
    kernel: Callable[[RealArray, RealArray], RealArray], a: RealArray, name: str, other: RealArray
) -> Any:
    try:
        a, other = np.broadcast_arrays(a, other)
    except ValueError:
        raise ValueError(
            f"a and {name} do not broadcast: their shapes are {a.shape} and {other.shape}"
        ) from None
    return kernel(a, other).reshape(a.shape)[()]
