# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay doctor`. If the package cannot be imported at all, diagnosis.py answers instead."""

import importlib
import importlib.util
import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import click

from .. import _build
from ..diagnosis import explain
from ..installation import BLOCKS, PACKAGE, environment

_REQUIRED = ("numpy", "scipy.special", "matplotlib", "yaml", "tqdm")
_OPTIONAL = (
    ("gnuradio.uhd", "radio", "apt install gnuradio"),
    ("PyQt5", "the live view", "apt install python3-pyqt5"),
    ("pyqtgraph", "the live view", "apt install python3-pyqtgraph"),
    ("h5py", "reading HDF5 and MATLAB v7.3", "apt install python3-h5py"),
    ("csiread", "reading Intel, Atheros and Nexmon logs", "pip install --no-deps csiread"),
    ("distributed", "reproduce --scheduler", "pip install 'dask[distributed]'"),
)
_A_BLOCK = "underlay_frame.block.yml"


class _Finding(NamedTuple):
    verdict: Literal["ok", "note", "PROBLEM"]
    text: str


@click.command()
@click.option("--env", is_flag=True, help="Print only the exports that let GRC find the blocks.")
def command(env: bool) -> None:
    """Check the installation, and name the cure for whatever is wrong."""
    if env:
        for name, value in environment().items():
            click.echo(f"export {name}={shlex.quote(value)}")
        return
    problems = 0
    for check in (_versions, _libraries, _copies, _companion):
        for verdict, text in check():
            click.echo(f"{verdict:8}{text}")
            problems += verdict == "PROBLEM"
    if problems:
        raise click.ClickException(f"found {problems} problem{'s' * (problems > 1)}")


def _versions() -> Iterator[_Finding]:
    from gnuradio import gr

    yield _Finding("ok", f"gr-underlay {_build.VERSION} in {PACKAGE}")
    yield _Finding("ok", f"Python {sys.version.split()[0]} at {sys.executable}")
    running, built_for = gr.version().lstrip("v"), _build.GNURADIO_VERSION
    if running.split(".")[:3] == built_for.split(".")[:3]:
        yield _Finding("ok", f"GNU Radio {running}, with pybind11 {_build.PYBIND11_VERSION}")
    else:
        yield _Finding("PROBLEM", f"GNU Radio is {running}, not {built_for}; rebuild gr-underlay")


def _libraries() -> Iterator[_Finding]:
    for name in _REQUIRED:
        try:
            importlib.import_module(name)
        except (ImportError, AttributeError, ValueError) as error:
            yield _Finding("PROBLEM", f"{name}: {explain(error)}")
        else:
            package = sys.modules[name.split(".")[0]]
            yield _Finding("ok", f"{package.__name__} {package.__version__}")
    for name, purpose, cure in _OPTIONAL:
        if importlib.util.find_spec(name):
            yield _Finding("ok", f"{name}, for {purpose}")
        else:
            yield _Finding("note", f"{name} is absent; only {purpose} needs it: {cure}")


def _copies() -> Iterator[_Finding]:
    for folder in sys.modules["gnuradio"].__path__:
        other = Path(folder, "underlay").resolve()
        if other != PACKAGE and (other / "__init__.py").exists():
            yield _Finding("note", f"another gr-underlay is in {other}; remove the one not wanted")


def _companion() -> Iterator[_Finding]:
    from gnuradio import gr

    if not (BLOCKS / _A_BLOCK).exists():
        yield _Finding("PROBLEM", f"GRC's definitions are not in {BLOCKS}; install again")
        return
    searched = [
        os.environ.get("GRC_BLOCKS_PATH", ""),
        *(gr.prefs().get_string("grc", f"{kind}_blocks_path", "") for kind in ("local", "global")),
    ]
    folders = [Path(f).expanduser().resolve() for f in os.pathsep.join(searched).split(":") if f]
    cure = "run 'gr_underlay companion', or eval \"$(gr_underlay doctor --env)\" before starting it"
    if any(BLOCKS.is_relative_to(folder) for folder in folders):
        yield _Finding("ok", f"GRC's block path holds {BLOCKS}")
    else:
        yield _Finding("note", f"GRC's block path (GRC_BLOCKS_PATH) lacks {BLOCKS}; {cure}")
    if not _succeeds(_build.GNURADIO_PYTHON, "import gnuradio.underlay"):
        yield _Finding("note", f"GRC's Python, {_build.GNURADIO_PYTHON}, lacks the module; {cure}")
    if not _succeeds(sys.executable, "import gi; gi.require_version('Gtk', '3.0')"):
        yield _Finding("note", "GRC cannot start without GTK; apt install gir1.2-gtk-3.0")


def _succeeds(python: str, code: str) -> bool:
    return subprocess.run([python, "-c", code], capture_output=True, timeout=60).returncode == 0
