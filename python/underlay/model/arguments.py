# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of arguments. Each returns a clean value, or raises a ValueError with the given name.

Arrays come back as read-only, C-ordered copies, so a caller's later edits cannot undo a check.
"""

import math
import operator
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
Shape = tuple[int, ...]


def _numbers(name: str, value: ArrayLike, dtype: type, max_dimensions: int) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers in rows of equal length") from None
    if array.dtype.kind == "c" and dtype is np.float64:
        raise ValueError(f"{name} must be real, not complex")
    if array.dtype.kind not in "iufc":
        found = repr(value) if array.ndim == 0 else f"values of type {array.dtype}"
        raise ValueError(f"{name} must be numeric, not {found}")
    if array.ndim > max_dimensions:
        raise ValueError(
            f"{name} must have at most {max_dimensions} dimensions, not shape {array.shape}"
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    array = array.astype(dtype, order="C")
    array.setflags(write=False)
    return array


def _refuse(name: str, array: NDArray[Any], valid: Any, requirement: str) -> ValueError:
    index = np.unravel_index(np.argmin(valid), array.shape)
    place = f" at {[int(i) for i in index]}" if index else ""
    return ValueError(f"{name} must be {requirement}, but is {array[index]}{place}")


def _require_finite(name: str, array: NDArray[Any], parts: NDArray[Any]) -> None:
    finite = np.isfinite(parts)
    if not finite.item(finite.argmin()):
        raise _refuse(name, array, np.isfinite(array), "finite")


def real_array(name: str, value: ArrayLike, max_dimensions: int = 2) -> RealArray:
    """Finite real numbers."""
    array = _numbers(name, value, np.float64, max_dimensions)
    _require_finite(name, array, array)
    return array


def nonnegative_array(
    name: str, value: ArrayLike, max_dimensions: int = 2, *, allow_infinite: bool = False
) -> RealArray:
    """Real numbers of at least 0, finite unless `allow_infinite`."""
    if type(value) is float and 0 <= value < math.inf:
        array = np.array(value)
        array.setflags(write=False)
        return array
    array = _numbers(name, value, np.float64, max_dimensions)
    # argmin and argmax stop at a NaN, and are several times quicker than min and max.
    if not array.item(array.argmin()) >= 0:
        raise _refuse(name, array, array >= 0, "a number that is not negative")
    if not allow_infinite and array.item(array.argmax()) == math.inf:
        raise _refuse(name, array, np.isfinite(array), "finite")
    return array


def complex_array(name: str, value: ArrayLike, max_dimensions: int = 2) -> ComplexArray:
    """Finite complex numbers."""
    array = _numbers(name, value, np.complex128, max_dimensions)
    _require_finite(name, array, array.view(np.float64) if array.ndim else array)
    return array


def number(name: str, value: Any) -> float:
    """One finite real number."""
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    array = real_array(name, value, max_dimensions=32)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def nonnegative_number(name: str, value: Any) -> float:
    """One finite number of at least 0."""
    result = number(name, value)
    if result < 0:
        raise ValueError(f"{name} must not be negative, but is {result}")
    return result


def positive_number(name: str, value: Any) -> float:
    """One finite number above 0."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, but is {result}")
    return result


def probability(name: str, value: Any) -> float:
    """One number strictly between 0 and 1."""
    result = number(name, value)
    if not 0 < result < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, but is {result}")
    return result


def truncation_delta(delta: Any, outage: float) -> float | None:
    """The paper's delta, eq. (13): None for the default, or a number in (1 - outage, 1)."""
    if delta is None:
        return None
    result = number("delta", delta)
    if not 1 - outage < result < 1:
        raise ValueError(
            f"delta must lie strictly between 1 - outage = {1 - outage:g} and 1, but is {result}"
        )
    return result


def count(name: str, value: Any, minimum: int = 1) -> int:
    """One whole number of at least `minimum`."""
    if type(value) is int and value >= minimum:
        return value
    if isinstance(value, bool) or not hasattr(value, "__index__") or np.ndim(value):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    result = operator.index(value)
    if result < minimum:
        raise ValueError(f"{name} must be at least {minimum}, but is {result}")
    return result


def require_fit(name: str, found: Shape, shape: Shape) -> None:
    """Require that an array of shape `found` broadcasts to `shape`."""
    if found == shape or not found:
        return
    pairs = zip(reversed(found), reversed(shape), strict=False)
    if len(found) <= len(shape) and all(size in (1, wanted) for size, wanted in pairs):
        return
    hint = ""
    if found == shape[::-1]:
        hint = "; it looks transposed: rows are users and columns are subcarriers"
    elif len(shape) == 2 and found == shape[:1]:
        hint = f"; for one value per user, give shape ({shape[0]}, 1)"
    raise ValueError(f"{name} has shape {found}, which does not fit {shape}{hint}")


def widen(shape: Shape, name: str, found: Shape) -> Shape:
    """The shape that `shape` broadcasts to together with that of another argument."""
    if found == shape or not found or not shape:
        return shape or found
    pairs = zip_longest(reversed(shape), reversed(found), fillvalue=1)
    widened = tuple(size if size > 1 else other for size, other in pairs)[::-1]
    require_fit(name, found, widened)
    return widened


def broadcast(name: str, array: NDArray[Any], shape: Shape) -> NDArray[Any]:
    """`array` at `shape`, C-ordered: the array itself if it has that shape already."""
    if array.shape == shape:
        return array
    require_fit(name, array.shape, shape)
    result = np.empty(shape, array.dtype)
    result[...] = array
    result.setflags(write=False)
    return result
