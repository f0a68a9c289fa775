# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz files. Nothing is unpickled."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .compound import as_numbers, is_numeric, numeric_fields
from .limits import MAX_ARRAY_BYTES, MAX_REMARK_BYTES, check_array, check_bytes
from .text import as_text

_SUFFIX = ".npy"
# NumPy reads a header whole before it looks at its length, which can be 4 GiB.
_LONGEST_HEADER = 2**16
_MOST_TEXTS = 256  # bounds what a small archive can unpack to


def read_npy(path: Path, fields: bool) -> dict[str, NDArray[Any]]:
    """The array under the name '', or with `fields` those of its records under theirs."""
    with path.open("rb") as stream:
        array = _read(stream, path.stat().st_size, fields=fields)
    names = numeric_fields(array.shape, array.dtype)
    return {name: as_numbers(array[name]) for name in names} or {"": array}


def archive_shapes(path: Path, fields: bool = False) -> dict[str, tuple[int, ...]]:
    """The shape of each numeric array in an .npz file."""
    with _archive(path) as archive:
        headers = _headers(archive)
    shapes = {name: shape for name, (shape, dtype) in headers.items() if is_numeric(dtype)}
    for name, header in headers.items() if fields else ():
        shapes |= {f"{name}.{field}": shape for field, shape in numeric_fields(*header).items()}
    if not any(math.prod(shape) > 1 for shape in shapes.values()):
        for _, dtype in headers.values():
            _refuse_pickles(dtype)
    return shapes


def archive_texts(path: Path) -> dict[str, str]:
    """The short texts in an .npz file. A list of them is joined by commas."""
    texts: dict[str, str] = {}
    with _archive(path) as archive:
        for name, (shape, dtype) in _headers(archive).items():
            is_short = math.prod(shape) * dtype.itemsize <= MAX_REMARK_BYTES
            if dtype.kind in "SU" and is_short and len(texts) < _MOST_TEXTS:
                with archive.open(name + _SUFFIX) as stream:
                    texts[name] = as_text(np.lib.format.read_array(stream, allow_pickle=False))
    return texts


def read_member(path: Path, name: str) -> NDArray[Any]:
    """One of `archive_shapes`."""
    with _archive(path) as archive:
        member, field = _member(archive, name)
        with archive.open(member) as stream:
            array = _read(stream, archive.getinfo(member).file_size, True, bool(field))
    return as_numbers(array[field]) if field else array


def _member(archive: zipfile.ZipFile, name: str) -> tuple[str, str]:
    """The member that holds an array, and its field there, if any."""
    members = [
        each for each in archive.namelist() if f"{name}.".startswith(each[: -len(_SUFFIX) + 1])
    ]
    member = max((each for each in members if each.endswith(_SUFFIX)), key=len)
    return member, name[len(member) - len(_SUFFIX) + 1 :]


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            # zipfile unpacks the other methods without any bound.
            usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if any(member.compress_type not in usual for member in archive.infolist()):
                raise ValueError("is not compressed as NumPy does it; unpack it")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
        raise ValueError("is a truncated or damaged .npz archive") from None


def _headers(archive: zipfile.ZipFile) -> dict[str, tuple[tuple[int, ...], np.dtype[Any]]]:
    headers = {}
    for member in archive.namelist():
        if member.endswith(_SUFFIX):
            with archive.open(member) as stream:
                headers[member.removesuffix(_SUFFIX)] = _header(stream)
    return headers


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    try:
        old = npy.read_magic(stream) == (1, 0)
        start = stream.tell()
        if not old and int.from_bytes(stream.read(4), "little") > _LONGEST_HEADER:
            raise ValueError
        stream.seek(start)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise ValueError("is truncated, or its NumPy header is damaged") from None
    return shape, dtype


def _refuse_pickles(dtype: np.dtype[Any]) -> None:
    if dtype.hasobject:
        raise ValueError("holds pickled Python objects, which are never loaded; save numbers")


def _read(stream: IO[bytes], size: int, packed: bool = False, fields: bool = False) -> NDArray[Any]:
    shape, dtype = _header(stream)
    _refuse_pickles(dtype)
    if not is_numeric(dtype) and not (fields and numeric_fields(shape, dtype)):
        raise ValueError(f"holds values of type {dtype}, not numbers")
    needed, present = math.prod(shape) * dtype.itemsize, size - stream.tell()
    check_bytes(needed, MAX_ARRAY_BYTES)
    if packed:
        for each in (shape, *numeric_fields(shape, dtype).values()):
            check_array(each)
    if present < needed:
        raise ValueError(f"is truncated: shape {shape} needs {needed} bytes, and {present} remain")
    stream.seek(0)
    return as_numbers(np.lib.format.read_array(stream, allow_pickle=False))
