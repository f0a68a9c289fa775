# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB files, read by SciPy in a child process: a damaged file can crash its reader."""

import faulthandler
import multiprocessing
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

_NUMERIC = ("double", "single", "int", "uint", "logical")
_DAMAGED = "is a truncated or damaged MATLAB file"


def numeric_variables(path: Path) -> dict[str, tuple[int, ...]]:
    """The shape of each dense numeric variable."""
    variables = _isolated(scipy.io.whosmat, path)
    return {name: shape for name, shape, kind in variables if kind.startswith(_NUMERIC)}


def read_variable(path: Path, name: str) -> NDArray[Any]:
    """One of `numeric_variables`."""
    array = _isolated(scipy.io.loadmat, path, variable_names=[name]).get(name)
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "biufc":
        raise ValueError(_DAMAGED)
    return np.ascontiguousarray(array)


def _isolated(reader: Callable[..., Any], path: Path, **options: Any) -> Any:
    context = multiprocessing.get_context("fork")
    with warnings.catch_warnings(), ProcessPoolExecutor(1, context, faulthandler.disable) as child:
        warnings.simplefilter("ignore")
        try:
            return child.submit(reader, str(path), appendmat=False, **options).result()
        except Exception:  # where SciPy's reader survives, it raises nearly every type
            raise ValueError(_DAMAGED) from None
