# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5 files, which include MATLAB's -v7.3. Nothing outside the file is read."""

import importlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .compound import as_numbers, is_numeric, numeric_fields
from .errors import quote
from .isolation import Refusal, isolated
from .limits import MAX_NESTING, MAX_OBJECTS, MAX_REMARK_BYTES, check_array
from .text import as_text

_DAMAGED = "is a truncated or damaged HDF5 file"
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")


def numeric_datasets(path: Path, fields: bool = False) -> dict[str, tuple[int, ...]]:
    """The shape of each numeric dataset by its path, and with `fields` of those of records."""
    try:
        importlib.import_module("h5py")
    except ImportError:
        raise ValueError("is an HDF5 file, which needs h5py: apt install python3-h5py") from None
    return isolated(_DAMAGED, _shapes, path, fields)


def read_dataset(path: Path, name: str, unpack: bool = False) -> NDArray[Any]:
    """One of `numeric_datasets`. An array of MATLAB's has its axes as MATLAB shows them.

    With `unpack`, its attributes may scale it, and mark missing values.
    """
    return isolated(_DAMAGED, _read, path, name, unpack)


def texts_beside(path: Path, name: str) -> dict[str, str]:
    """The texts in the attributes of a dataset and of its groups, and in those groups.

    An attribute's path is that of its owner and its name. The dataset's `dims` are its labels.
    """
    return isolated(_DAMAGED, _texts, path, name)


def _texts(path: Path, name: str) -> dict[str, str]:
    texts = {}
    with _open(path) as file:
        name, field = _find(file, name)
        parts = name.split("/")
        owners = ["".join(part + "/" for part in parts[:depth]) for depth in range(len(parts) + 1)]
        for owner in owners:
            attributes = file["/" + owner.rstrip("/")].attrs
            for key in attributes:
                with suppress(OSError, TypeError):  # a type that NumPy lacks
                    texts[owner + key] = as_text(attributes[key])
        for key, dataset in _datasets(file, "", set()):
            if key[: key.rfind("/") + 1] in owners and _is_short_text(dataset):
                _check_filters(dataset)
                value = dataset[()]
                is_coded = np.asarray(value).dtype.kind == "u"
                texts[key] = "".join(map(chr, value.ravel())) if is_coded else as_text(value)
        if not field and any(labels := [_label(axis) for axis in file[name].dims]):
            texts[name + "/dims"] = ",".join(label or "?" for label in labels)
    return {key: text[:MAX_REMARK_BYTES] for key, text in texts.items() if text}


def _is_short_text(dataset: Any) -> bool:
    import h5py

    is_text = h5py.check_string_dtype(dataset.dtype) or _is_characters(dataset)
    return bool(is_text and dataset.size and dataset.nbytes <= MAX_REMARK_BYTES)


def _is_characters(dataset: Any) -> bool:
    return dataset.attrs.get("MATLAB_class") in (b"char", "char")


def _label(axis: Any) -> str:
    """netCDF and xarray name an axis by the scale that they attach to it."""
    with suppress(RuntimeError, OSError, KeyError):
        return str(axis.label or (axis[0].name.rsplit("/")[-1] if len(axis) else ""))
    return ""


def _open(path: Path) -> Any:
    import h5py

    # From a stream, the library locks nothing and can follow no external link.
    return h5py.File(path.open("rb"), "r")


def _shapes(path: Path, fields: bool) -> dict[str, tuple[int, ...]]:
    shapes = {}
    with _open(path) as file:
        for name, dataset in _datasets(file, "", set()):
            if _holds_numbers(dataset):
                shapes[name] = dataset.shape[::-1] if _is_column_major(dataset) else dataset.shape
            elif fields and dataset.shape:
                found = numeric_fields(dataset.shape, dataset.dtype)
                shapes |= {f"{name}/{field}": shape for field, shape in found.items()}
    return shapes


def _find(file: Any, name: str) -> tuple[str, str]:
    """The dataset that holds an array, and its field there, if any."""
    import h5py

    for end in (at for at, character in enumerate(name) if character == "/"):
        if isinstance(file[name[:end]], h5py.Dataset):
            return name[:end], name[end + 1 :]
    return name, ""


def _datasets(group: Any, prefix: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    import h5py

    for key in group:
        name, link = prefix + key, group.get(key, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            raise _outside(name)
        # What a soft link names is found under its own name. MATLAB's #refs# holds its cells.
        if not isinstance(link, h5py.HardLink) or key.startswith("#"):
            continue
        item = group[key]
        if item.id in seen:
            continue
        seen.add(item.id)
        if len(seen) > MAX_OBJECTS or name.count("/") > MAX_NESTING:
            raise Refusal(
                f"has more than the limit of {MAX_OBJECTS} objects or {MAX_NESTING} levels"
            )
        if isinstance(item, h5py.Dataset):
            if item.is_virtual or item.external:
                raise _outside(name)
            yield name, item
        elif isinstance(item, h5py.Group) and "MATLAB_sparse" not in item.attrs:
            yield from _datasets(item, name + "/", seen)


def _outside(name: str) -> Refusal:
    return Refusal(f"{quote(name)} refers to other files, which are never read; copy its data in")


def _holds_numbers(dataset: Any) -> bool:
    if dataset.shape is None or "MATLAB_empty" in dataset.attrs:
        return False
    if "MATLAB_object_decode" in dataset.attrs:
        return False
    return is_numeric(dataset.dtype) and not _is_characters(dataset)


def _is_column_major(dataset: Any) -> bool:
    return "MATLAB_class" in dataset.attrs


def _read(path: Path, name: str, unpack: bool) -> NDArray[Any]:
    with _open(path) as file:
        name, field = _find(file, name)
        dataset = file[name]
        try:
            check_array(dataset.shape, dataset.dtype.itemsize)
            check_array(numeric_fields(dataset.shape, dataset.dtype).get(field, ()))
            check_array(dataset.chunks or (), dataset.dtype.itemsize)
        except ValueError as error:
            raise Refusal(str(error)) from None
        _check_filters(dataset)
        array = np.asarray(dataset[field or ()])
        array = as_numbers(array.T if _is_column_major(dataset) else array)
        return _unpacked(array, dataset.attrs) if unpack and not field else array


def _unpacked(array: NDArray[Any], attributes: Any) -> NDArray[Any]:
    """By the conventions of netCDF, for a mark of missing values and for scaled integers."""
    found = {key: np.ravel(attributes[key]) for key in _PACKING if key in attributes}
    numbers = {key: each[0] for key, each in found.items() if each.size and is_numeric(each.dtype)}
    for mark in (numbers[key] for key in _PACKING[:2] if key in numbers):
        array = np.where(array == mark, np.float32(np.nan), array)
    if numbers.keys() & _PACKING[2:]:
        scale, offset = float(numbers.get("scale_factor", 1)), float(numbers.get("add_offset", 0))
        return np.asarray(array.astype(np.result_type(array, float)) * scale + offset)
    return array


def _check_filters(dataset: Any) -> None:
    import h5py

    settings = dataset.id.get_create_plist()
    for index in range(settings.get_nfilters()):
        if not h5py.h5z.filter_avail(number := settings.get_filter(index)[0]):
            raise Refusal(f"is compressed with filter {number}, which h5py lacks; use gzip")
