# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays from .npy, .npz, MATLAB and CSV files. Nothing is unpickled."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .errors import located, quote, suggest
from .limits import MAX_ARRAY_BYTES, MAX_TABLE_BYTES, check_bytes, read_bytes
from .long_tables import arrange
from .quantities import Kind
from .tables import parse_table
from .text import decode


def load_array(path: str | Path, *, unit: Kind = "number") -> NDArray[Any]:
    """The array in a file. `FILE.npz:NAME` and `FILE.mat:NAME` pick one of several.

    `unit` is the kind of quantity that the cells of a text table may be written as.
    """
    file, name = Path(path), None
    if not file.exists() and ":" in file.name:
        stem, name = file.name.rsplit(":", 1)
        file = file.with_name(stem)
    with located(path):
        suffix = file.suffix.lower()
        if suffix not in (".npy", ".npz", ".mat"):
            if suffix in (".xls", ".xlsx", ".ods"):
                raise ValueError("is a spreadsheet; save it as CSV")
            return arrange(parse_table(decode(read_bytes(file, MAX_TABLE_BYTES)), unit))
        size = file.stat().st_size
        check_bytes(size, MAX_ARRAY_BYTES)
        with file.open("rb") as stream:
            head = stream.read(128)
            stream.seek(0)
            if not head:
                raise ValueError("is empty")
            if head.startswith(b"\x93NUMPY"):
                return _read_npy(stream, size)
            if head.startswith(b"PK"):
                return _read_npz(stream, name)
            if suffix == ".mat":
                return _read_mat(file, head, name)
        raise ValueError(f"is not a NumPy {suffix} file")


def check_values(
    array: NDArray[Any], *, complex_ok: bool = False, negative_ok: bool = False
) -> NDArray[Any]:
    """The array as real or complex floats, once it is known to be finite and not negative."""
    if array.size == 0:
        raise ValueError("holds no values")
    if array.dtype.kind != "c":
        array = array.astype(float, copy=False)
    _refuse(array, ~np.isfinite(array), "must be finite")
    if array.dtype.kind == "c":
        if complex_ok:
            return array.astype(complex) if array.itemsize > 16 else array
        _refuse(array, array.imag != 0, "must be real")
        array = array.real.astype(float)
    if not negative_ok:
        _refuse(array, array < 0, "must not be negative (values are linear, not dB)")
    return array


def _refuse(array: NDArray[Any], wrong: NDArray[np.bool_], rule: str) -> None:
    if wrong.any():
        index = np.unravel_index(np.argmax(wrong), array.shape)
        value = "NaN" if np.isnan(array[index]) else f"{array[index]:g}"
        place = f" at {[int(i) for i in index]}" if index else ""
        raise ValueError(f"{rule}, but is {value}{place}")


def _read_npy(stream: IO[bytes], size: int) -> NDArray[Any]:
    npy = np.lib.format
    try:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise ValueError("is truncated, or its NumPy header is damaged") from None
    if dtype.hasobject:
        raise ValueError("holds pickled Python objects, which are never loaded; save numbers")
    if dtype.kind not in "biufc":
        raise ValueError(f"holds values of type {dtype}, not numbers")
    needed, present = math.prod(shape) * dtype.itemsize, size - stream.tell()
    check_bytes(needed, MAX_ARRAY_BYTES)
    if present < needed:
        raise ValueError(f"is truncated: shape {shape} needs {needed} bytes, and {present} remain")
    stream.seek(0)
    array: NDArray[Any] = npy.read_array(stream, allow_pickle=False)
    return array.astype(dtype.newbyteorder("="), order="C", copy=False)


def _read_npz(stream: IO[bytes], name: str | None) -> NDArray[Any]:
    try:
        with zipfile.ZipFile(stream) as archive:
            members = {m.filename[:-4]: m for m in archive.infolist() if m.filename[-4:] == ".npy"}
            member = members[_pick(members, name)]
            with archive.open(member) as content:
                return _read_npy(content, member.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
        raise ValueError("is a truncated or damaged .npz archive") from None


def _read_mat(file: Path, head: bytes, name: str | None) -> NDArray[Any]:
    if head.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise ValueError("is in MATLAB's HDF5 or Octave's text format; save it with -v7")
    from . import matlab

    shapes = matlab.numeric_variables(file)
    arrays = [key for key, shape in shapes.items() if math.prod(shape) > 1]
    name = _pick(shapes if name or not arrays else arrays, name)
    check_bytes(math.prod(shapes[name]) * 8, MAX_ARRAY_BYTES)
    return matlab.read_variable(file, name)


def _pick(names: Collection[str], wanted: str | None) -> str:
    if not names:
        raise ValueError("holds no numeric array (structures and cells are not read)")
    if wanted is None and len(names) > 1:
        raise ValueError(f"holds the arrays {', '.join(names)}; pick one, as in FILE:{min(names)}")
    if wanted is not None and wanted not in names:
        raise ValueError(f"has no array {quote(wanted)}; {suggest(wanted, names)}")
    return wanted or next(iter(names))
