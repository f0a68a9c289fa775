# SPDX-License-Identifier: GPL-3.0-or-later
"""The cause and the cure of a failed import. It needs only the standard library."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_DEBIAN_PACKAGES = {
    "click": "python3-click",
    "matplotlib": "python3-matplotlib",
    "numpy": "python3-numpy",
    "PyQt5": "python3-pyqt5",
    "pyqtgraph": "python3-pyqtgraph",
    "scipy": "python3-scipy",
    "tqdm": "python3-tqdm",
    "yaml": "python3-yaml",
    "zmq": "python3-zmq",
}
_NUMPY_SYMPTOMS = ("multiarray", "_ARRAY_API", "NumPy 1.x", "numpy.dtype size", "numpy.core")
_REBUILD = "delete the build folder, then build and install gr-underlay again"


@contextmanager
def explained_imports() -> Iterator[None]:
    """Turn a failure of the imports in the block into an ImportError with its cause and cure."""
    try:
        import numpy  # noqa: F401

        from ._build import NUMPY_VERSION

        if _numpy_differs(NUMPY_VERSION):  # GNU Radio would print pages before it failed
            raise ImportError("the versions of NumPy differ")
        yield
    except (ImportError, AttributeError, ValueError) as error:
        raise ImportError(explain(error)) from error


def explain(error: Exception) -> str:
    """One line that says why an import failed, and what to do about it."""
    text = " ".join(str(error).split())
    try:
        from . import _build
    except ImportError:
        return "this is the source of gr-underlay; run './run build', then use .venv/bin/python"
    running = "{}.{}".format(*sys.version_info)
    missing = (error.name or "").split(".")[0] if isinstance(error, ModuleNotFoundError) else ""
    if running != _build.PYTHON_VERSION:
        return (
            f"wrong Python: gr-underlay was built for Python {_build.PYTHON_VERSION}, and "
            f"{sys.executable} is {running}; use {_build.GNURADIO_PYTHON}"
        )
    if not _location("gnuradio.gr"):
        return (
            f"wrong Python: {sys.executable} has no GNU Radio; use {_build.GNURADIO_PYTHON}, or "
            f"an environment made by '{_build.GNURADIO_PYTHON} -m venv --system-site-packages'"
        )
    chain = f"{text} {error.__cause__}"
    if any(sign in chain for sign in _NUMPY_SYMPTOMS) or _numpy_differs(_build.NUMPY_VERSION):
        return (
            f"NumPy mismatch: GNU Radio was built for NumPy {_build.NUMPY_VERSION}, but "
            f"{_numpy_version()} in {_location('numpy')} hides it; remove that one with "
            f"'{sys.executable} -m pip uninstall numpy'"
        )
    if "unknown base type" in text:
        return (
            f"pybind11 mismatch: gr-underlay was built with pybind11 {_build.PYBIND11_VERSION} or "
            "a compiler that GNU Radio was not; remove pip's pybind11, install the system's "
            f"(apt install pybind11-dev), {_REBUILD} ({text})"
        )
    if missing in _DEBIAN_PACKAGES:
        return f"{missing} is missing; install it with 'apt install {_DEBIAN_PACKAGES[missing]}'"
    if any(
        sign in text
        for sign in ("shared object file", "undefined symbol", "underlay._", "underlay_python")
    ):
        return (
            "part of gr-underlay is missing, or GNU Radio is no longer the "
            f"{_build.GNURADIO_VERSION} that it was built for; {_REBUILD} ({text})"
        )
    return text


def _location(module: str) -> Path | None:
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return None
    return Path(spec.origin).parent if spec and spec.origin else None


def _numpy_version() -> str:
    return getattr(sys.modules.get("numpy"), "__version__", "another")


def _numpy_differs(built_for: str) -> bool:
    """What was built for NumPy 1 does not run on NumPy 2."""
    return built_for.startswith("1.") and _numpy_version().startswith("2.")
