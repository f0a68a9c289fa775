# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary files that hold named arrays, told apart by their first bytes."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from . import hdf5, numpy_files
from .errors import listed, quote, suggest
from .limits import MAX_ARRAY_BYTES, check_array, check_bytes

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)  # it may follow a block of the writer's own
_PACKED = (b"\x1f\x8b\x08", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")
_PICKLES = (".pkl", ".pickle", ".pt", ".pth", ".joblib")
_FORMATS = {".npy": "a NumPy .npy", ".npz": "a NumPy .npz", ".h5": "an HDF5", ".hdf5": "an HDF5"}
_MOST_LISTED = 12


@dataclass(frozen=True)
class Container:
    """The shape of each numeric array in a file, and its values by its name.

    `texts` gives the short texts that the file holds beside an array, by their paths.
    """

    shapes: Mapping[str, tuple[int, ...]]
    read: Callable[[str], NDArray[Any]]
    texts: Callable[[str], Mapping[str, str]] = lambda name: {}


def split_name(path: str | Path) -> tuple[Path, str | None]:
    """The file and the name in `FILE:NAME`. The name may hold slashes and colons itself."""
    text = str(path)
    if not Path(text).exists():
        for place, character in enumerate(text):
            if character == ":" and Path(text[:place]).is_file():
                return Path(text[:place]), text[place + 1 :] or None
    return Path(text), None


def open_container(file: Path, fields: bool = False) -> Container | None:
    """None for any other file, such as text. With `fields`, those of records are arrays too."""
    suffix = file.suffix.lower()
    if suffix in (".xls", ".xlsx", ".ods"):
        raise ValueError("is a spreadsheet; save it as CSV")
    if suffix in _PICKLES:
        raise ValueError("holds pickled Python objects, which are never loaded; use numpy.save")
    if file.exists() and not file.is_file():
        return None  # a pipe can be read only once
    with file.open("rb") as stream:
        head = stream.read(_HDF5_OFFSETS[-1] + len(_HDF5))
    if not head:
        raise ValueError("is empty")
    if head.startswith(_PACKED):
        raise ValueError("is compressed; unpack it first")
    check_bytes(file.stat().st_size, MAX_ARRAY_BYTES)
    if head.startswith(b"\x93NUMPY"):
        arrays = numpy_files.read_npy(file, fields)
        return Container({name: array.shape for name, array in arrays.items()}, arrays.__getitem__)
    if head.startswith(b"PK\x03\x04") or (suffix == ".npz" and head.startswith(b"PK")):
        shapes, read = (
            numpy_files.archive_shapes(file, fields),
            partial(numpy_files.read_member, file),
        )
        return Container(shapes, read, lambda _: numpy_files.archive_texts(file))
    if head.startswith(b"MATLAB 7.3") or any(head.startswith(_HDF5, at) for at in _HDF5_OFFSETS):
        read, texts = (
            partial(hdf5.read_dataset, file, unpack=True),
            partial(hdf5.texts_beside, file),
        )
        return Container(hdf5.numeric_datasets(file, fields), read, texts)
    if suffix == ".mat" or head.startswith(b"MATLAB 5.0 MAT-file"):
        return _open_matlab(file, head)
    if suffix in _FORMATS:
        raise ValueError(f"is not {_FORMATS[suffix]} file")
    return None


def pick(names: Collection[str], wanted: str | None) -> str:
    """The wanted name, or the only one. `a.b` and `/a/b` both name the field b of a."""
    if not names:
        raise ValueError("holds no numeric array (MATLAB's cells are read only up to -v7)")
    if wanted is None:
        if len(names) > 1:
            held = listed(names, _MOST_LISTED)
            raise ValueError(f"holds the arrays {held}; pick one, as in FILE:{min(names)}")
        return next(iter(names))
    for name in (wanted, *names):
        if name in names and name.replace("/", ".") == wanted.strip("/").replace("/", "."):
            return name
    if "" in names:
        raise ValueError("holds one array, which has no name")
    raise ValueError(f"has no array {quote(wanted)}; {suggest(wanted, names)}")


def _open_matlab(file: Path, head: bytes) -> Container:
    if head.startswith(b"# Created by Octave"):
        raise ValueError("is in Octave's text format; save it with -v7")
    from . import matlab  # SciPy is slow to import

    shapes = matlab.numeric_variables(file)

    def read(name: str) -> NDArray[Any]:
        check_array(shapes[name])
        return matlab.read_variable(file, name)

    return Container(shapes, read, partial(matlab.texts_beside, file))
