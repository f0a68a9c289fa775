# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in the arrays of NumPy, MATLAB and HDF5 files: which array, which axes, which rate."""

import itertools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compound import as_numbers
from ..containers import pick
from .coding import Coding, column
from .recording import Recording, Samples
from .source import Source

_Column = Callable[[int, int], NDArray[Any]]
# An array with more rows and more columns than this is a set of examples or a trace.
_MOST_CHANNELS = 64
_RATE = re.compile(r"(fs|sr|rate|(sample|samp|sampling)(rate|freq|frequency))(?P<unit>[km]?hz)?")
_FREQUENCY = re.compile(r"(fc|(center|centre|carrier)(freq|frequency))(?P<unit>[km]?hz)?")
_AXIS = re.compile(r"t|ts|n|(time|idx|index|label)[a-z]*")  # a vector beside the samples
_UNITS = {"khz": 1e3, "mhz": 1e6}
_PARTS = ({"i", "q"}, {"re", "im"}, {"real", "imag"})
_LEAST_RATE = 1e3  # a smaller number is in some other unit, or is no sample rate


@dataclass(frozen=True)
class Stored:
    """An array's bytes, in C's order for `shape`.

    MATLAB keeps the `imaginary` parts apart, and may store numbers in less than their `own_type`.
    """

    source: Source
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    imaginary: "Stored | None" = None
    own_type: np.dtype[Any] | None = None

    def __post_init__(self) -> None:
        needed = math.prod(self.shape) * self.dtype.itemsize
        if needed > self.source.size or min(self.shape, default=0) < 0:
            raise ValueError(
                f"is truncated: shape {self.shape} needs {needed} bytes, "
                f"and {self.source.size} remain"
            )


@dataclass(frozen=True)
class Variables:
    """The shape of each numeric array of a file, a function that opens one, and other numbers."""

    form: str
    shapes: Mapping[str, tuple[int, ...]]
    open: Callable[[str], Stored]
    attributes: Mapping[str, float]


def read_vectors(variables: Variables, wanted: str | None) -> list[Recording]:
    """The `wanted` array, the only long one, or the two that are named as I and Q."""
    sizes = {name: math.prod(shape) for name, shape in variables.shapes.items()}
    long = [name for name, size in sizes.items() if size > _MOST_CHANNELS]
    long = [name for name in long if not _AXIS.fullmatch(_word(name))] or long
    if not wanted and len(long) == 2 and set(map(_word, long)) in _PARTS:
        real, imaginary = sorted(long, key=lambda name: _word(name) in ("q", "im", "imag"))
        name = f"{real} and {imaginary}"
        stored = replace(variables.open(real), imaginary=variables.open(imaginary))
        if variables.shapes[real] != variables.shapes[imaginary]:
            raise ValueError(f"{name} have different shapes")
    else:
        name = pick(sizes if wanted or not long else long, wanted)
        stored = variables.open(name)
    own, others = (name, long) if name in sizes else (long[0], [])
    rate = _stated(variables, _RATE, own, others)
    details: dict[str, Any] = {"frequency": _stated(variables, _FREQUENCY, own, others)}
    if rate is not None and rate < _LEAST_RATE:
        rate, details["warnings"] = None, (f"ignored its rate of {rate:g}, which is not in hertz",)
    coding = _coding(stored.own_type or stored.dtype)
    details["integer_bits"] = coding.integer_bits
    form = f"{variables.form} {name}".strip() + f" of {coding}"
    length, channels = _channels(stored)
    return [
        Recording(length, partial(_fetch, coding, parts), form, coding.limits, rate, **details)
        for parts in channels
    ]


def _word(name: str) -> str:
    return re.sub(r"[_ -]", "", _path(name)[-1].lower())


def _path(name: str) -> list[str]:
    return re.split(r"[./:]", name)


def _closeness(name: str, array: str) -> int:
    """How many groups they share. An attribute of the array itself shares that too."""
    shared = itertools.takewhile(
        lambda pair: pair[0] == pair[1], zip(_path(name), _path(array), strict=False)
    )
    return len(list(shared))


def _stated(
    variables: Variables, pattern: re.Pattern[str], own: str, others: list[str]
) -> float | None:
    """The number of such a name that is closest to the array, and no closer to any other."""
    numbers = dict(variables.attributes)
    for name, shape in variables.shapes.items():
        if math.prod(shape) == 1 and pattern.fullmatch(_word(name)):
            stored = variables.open(name)
            numbers[name] = float(_columns(stored, stored.dtype, (1,))[0](0, 1)[0].real)
    found = {
        name: number * _UNITS.get(match["unit"], 1)
        for name, number in numbers.items()
        if (match := pattern.fullmatch(_word(name))) and 0 < number < math.inf
        if all(_closeness(name, other) <= _closeness(name, own) for other in others)
    }
    # A bare "rate" may be a bit rate or a code rate, so any clearer name goes before it.
    ranks = {name: (_word(name) != "rate", _closeness(name, own)) for name in found}
    values = {number for name, number in found.items() if ranks[name] == max(ranks.values())}
    return values.pop() if len(values) == 1 else None


def _coding(dtype: np.dtype[Any]) -> Coding:
    part = dtype[0] if dtype.names else dtype
    if part.kind not in "iufc":
        raise ValueError(f"holds values of type {dtype}, not samples")
    return Coding("f", part.itemsize // 2) if part.kind == "c" else Coding(part.kind, part.itemsize)


def _channels(stored: Stored) -> tuple[int, list[tuple[_Column, ...]]]:
    """The length, and for each channel its complex column, or its columns of I and Q."""
    dtype, shape = stored.dtype, tuple(size for size in stored.shape if size != 1) or (1,)
    if 0 in shape:
        raise ValueError("holds no samples")
    is_real = dtype.kind != "c" and not dtype.names and not stored.imaginary
    if is_real and len(shape) > 1 and shape[-1] == 2:
        dtype, shape, is_real = np.dtype([("i", dtype), ("q", dtype)]), shape[:-1], False
    if is_real and (len(shape) != 2 or shape[0] != 2):
        raise ValueError(
            f"holds real values of shape {stored.shape}, not I and Q; save a complex vector, or "
            "one of shape (n, 2)"
        )
    if len(shape) > 2 or (len(shape) == 2 and min(shape) > _MOST_CHANNELS):
        raise ValueError(
            f"holds an array of shape {stored.shape}; a recording is a vector, or up to "
            f"{_MOST_CHANNELS} side by side"
        )
    columns = _columns(stored, dtype, shape)
    if stored.imaginary:
        others = _columns(stored.imaginary, stored.imaginary.dtype, shape)
        return max(shape), list(zip(columns, others, strict=True))
    return max(shape), [tuple(columns)] if is_real else [(each,) for each in columns]


def _columns(stored: Stored, dtype: np.dtype[Any], shape: tuple[int, ...]) -> list[_Column]:
    """The vectors along the longer axis."""
    size, length = dtype.itemsize, max(shape)
    width, is_across = math.prod(shape) // length, shape[0] == length

    def read(index: int, start: int, count: int) -> NDArray[Any]:
        if is_across:
            place = slice(index * size, (index + 1) * size)
            content = column(stored.source, width * size, place, start, count)
        else:
            content = column(stored.source, size, slice(None), index * length + start, count)
        return as_numbers(content.ravel().view(dtype))

    return [partial(read, index) for index in range(width)]


def _fetch(coding: Coding, columns: tuple[_Column, ...], start: int, count: int) -> Samples:
    values = [each(start, count) for each in columns]
    if len(values) == 1:
        return coding.scale(values[0].view(values[0].real.dtype)).view(np.complex64)
    return coding.scale(np.stack([part.real for part in values], 1).ravel()).view(np.complex64)
