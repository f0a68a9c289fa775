# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the bytes of the arrays in NumPy, MATLAB and HDF5 files, without loading long ones."""

import io
import math
import struct
import tokenize
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from .. import hdf5
from ..compound import is_numeric
from ..isolation import isolated
from ..limits import MAX_OBJECTS, MAX_TABLE_BYTES, check_bytes
from .packing import Members
from .source import PIECE_BYTES, Progress, Source, check_unpacked, spool
from .vectors import Stored, Variables

_PICKLED = "holds pickled Python objects, which are never loaded; save numbers"
_LONGEST_NPY_HEADER = 2**17
_SLAB_BYTES = 16 * PIECE_BYTES  # each costs a process, for which Ctrl-C has to wait
# MATLAB's numbers for the types of stored data, and for the classes of arrays.
_MAT_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_MAT_TYPES |= {12: "i8", 13: "u8"}
_MAT_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_MAT_COMPRESSED, _MAT_IS_COMPLEX, _MAT_HEADER_BYTES = 15, 0x800, 128
_MAT_NAME_WITHIN = 4096  # bytes from the start of a variable


def numpy_variables(arrays: Members) -> Variables:
    """Of the .npy files in an .npz file, or of a single one with an empty name."""
    openers = {name.removesuffix(".npy"): opener for name, opener in arrays.items()}
    headers = {name: _npy_header(opener(_LONGEST_NPY_HEADER)) for name, opener in openers.items()}
    shapes = {name: shape for name, (_, dtype, shape) in headers.items() if is_numeric(dtype)}
    has_objects = any(dtype.hasobject for _, dtype, _ in headers.values())
    if has_objects and not any(math.prod(shape) > 1 for shape in shapes.values()):
        raise ValueError(_PICKLED)

    def open_array(name: str) -> Stored:
        length, dtype, shape = headers[name]
        return Stored(openers[name]().part(length), dtype, shape)

    return Variables("NumPy array", shapes, open_array, {})


def _npy_header(source: Source) -> tuple[int, np.dtype[Any], tuple[int, ...]]:
    """Its length, the type of the values, and the shape for which they are in C's order."""
    stream, npy = io.BytesIO(source.read(0, _LONGEST_NPY_HEADER)), np.lib.format
    try:
        is_old = npy.read_magic(stream) == (1, 0)
        read = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        shape, is_fortran, dtype = read(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise ValueError("is truncated, or its NumPy header is damaged") from None
    return stream.tell(), dtype, shape[::-1] if is_fortran else shape


def matlab_variables(source: Source, progress: Progress) -> Variables:
    """Up to -v7. SciPy loads the fields of structures and the arrays of -v4 whole."""
    from .. import matlab  # SciPy is slow to import

    source = source.as_file()

    @cache
    def open_variable(name: str) -> Stored:
        try:
            if found := _find_matrix(source, name, progress):
                return found
        except (struct.error, zlib.error, KeyError):
            raise ValueError("is a truncated or damaged MATLAB file") from None
        array = matlab.read_variable(source.path, name)
        return Stored(spool([array.tobytes()], array.nbytes), array.dtype, array.shape)

    return Variables("MATLAB array", matlab.numeric_variables(source.path), open_variable, {})


def _find_matrix(source: Source, name: str, progress: Progress) -> Stored | None:
    order = {b"IM": "<", b"MI": ">"}.get(source.read(_MAT_HEADER_BYTES - 2, 2))
    if order is None or source.read(0, 6) != b"MATLAB":
        return None
    tags = struct.pack(f"{order}II", 1, len(name)), struct.pack(f"{order}I", len(name) << 16 | 1)
    for kind, body in _elements(source.part(_MAT_HEADER_BYTES), order):
        head = body.read(0, _MAT_NAME_WITHIN)
        if kind == _MAT_COMPRESSED:
            head = zlib.decompressobj().decompress(head, _MAT_NAME_WITHIN)
        if not any(tag + name.encode() in head for tag in tags):
            continue
        if kind == _MAT_COMPRESSED:
            body = spool(_inflated(body, progress), source.packed_size).part(8)
        elements = _elements(body, order)
        fields = [
            part.read(0, _MAT_NAME_WITHIN) for _, (_, part) in zip(range(3), elements, strict=False)
        ]
        if len(fields) < 3 or fields[2] != name.encode():
            continue
        [flags] = struct.unpack_from(f"{order}I", fields[0])
        if flags & 0xFF not in _MAT_CLASSES:
            return None
        shape = struct.unpack(f"{order}{len(fields[1]) // 4}i", fields[1])[::-1]
        planes = [Stored(part, np.dtype(order + _MAT_TYPES[of]), shape) for of, part in elements]
        if len(planes) != 1 + bool(flags & _MAT_IS_COMPLEX):
            raise struct.error
        imaginary = planes[1] if len(planes) > 1 else None
        return replace(
            planes[0], imaginary=imaginary, own_type=np.dtype(_MAT_CLASSES[flags & 0xFF])
        )
    return None


def _elements(source: Source, order: str) -> Iterator[tuple[int, Source]]:
    """The type and the content of each. One of up to four bytes may share eight with its tag."""
    place = 0
    for _ in range(MAX_OBJECTS):
        if place + 8 > source.size:
            return
        kind, size = struct.unpack(f"{order}II", source.read(place, 8))
        if kind >> 16:
            yield kind & 0xFFFF, source.part(place + 4, kind >> 16)
            place += 8
        else:
            yield kind, source.part(place + 8, size)
            place += 8 + size + (0 if kind == _MAT_COMPRESSED else -size % 8)


def _inflated(source: Source, progress: Progress) -> Iterator[bytes]:
    inflater, advance = zlib.decompressobj(), progress("unpacking", source.size)
    for packed in source.pieces():
        advance(len(packed))
        while piece := inflater.decompress(packed, PIECE_BYTES):
            yield piece
            packed = inflater.unconsumed_tail
    if not inflater.eof:
        raise zlib.error


def hdf5_variables(source: Source, progress: Progress) -> Variables:
    """Also of MATLAB's -v7.3. A dataset is copied to a scratch file, slab by slab."""
    source = source.as_file()
    shapes, damaged = hdf5.numeric_datasets(source.path), "is a truncated or damaged HDF5 file"

    @cache
    def open_dataset(name: str) -> Stored:
        dtype, shape, chunk = isolated(damaged, _layout, source.path, name)
        size = math.prod(shape) * dtype.itemsize
        check_unpacked(size, source.packed_size)
        check_bytes(math.prod(chunk) * dtype.itemsize, MAX_TABLE_BYTES)  # it is unpacked at once

        def pieces() -> Iterator[bytes]:
            advance = progress("unpacking", size)
            for index in _slabs(shape, dtype.itemsize):
                yield (piece := isolated(damaged, _read_slab, source.path, name, index))
                advance(len(piece))

        return Stored(spool(pieces(), source.packed_size), dtype, shape)

    form = "MATLAB array" if source.read(0, 6) == b"MATLAB" else "HDF5 dataset"
    attributes = isolated(damaged, _attributes, source.path, list(shapes))
    return Variables(form, shapes, open_dataset, attributes)


def _attributes(path: Path, names: list[str]) -> dict[str, float]:
    """The single numbers among those of the datasets, and of the groups above them."""
    import h5py

    owners = {str(each) for name in names for each in PurePosixPath("/", name, "_").parents}
    with h5py.File(path.open("rb"), "r") as file:
        return {
            f"{name}/{key}".lstrip("/"): float(np.ravel(file[name].attrs[key])[0])
            for name in sorted(owners)
            for key in file[name].attrs
            if (about := file[name].attrs.get_id(key)).shape in ((), (1,))
            if about.dtype.kind in "iuf"
        }


def _layout(path: Path, name: str) -> tuple[np.dtype[Any], tuple[int, ...], tuple[int, ...]]:
    import h5py

    with h5py.File(path.open("rb"), "r") as file:
        return file[name].dtype, file[name].shape, file[name].chunks or ()


def _slabs(shape: tuple[int, ...], item_bytes: int) -> Iterator[tuple[int | slice, ...]]:
    """Indices of parts of an array that follow each other in C's order."""
    if math.prod(shape) * item_bytes <= _SLAB_BYTES:
        yield ()
        return
    rows = [math.prod(shape[axis + 1 :]) * item_bytes for axis in range(len(shape))]
    axis = next(axis for axis, size in enumerate(rows) if size <= _SLAB_BYTES)
    step = _SLAB_BYTES // rows[axis]
    for index in np.ndindex(*shape[:axis]):
        yield from ((*index, slice(start, start + step)) for start in range(0, shape[axis], step))


def _read_slab(path: Path, name: str, index: tuple[int | slice, ...]) -> bytes:
    import h5py

    with h5py.File(path.open("rb"), "r") as file:
        return np.asarray(file[name][index], file[name].dtype).tobytes()
