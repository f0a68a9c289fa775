# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports and includes run downward only, as docs/architecture.md draws them."""

import ast
import re
import shutil

import pytest
from support.command import ROOT

PACKAGE, LIB = ROOT / "python" / "underlay", ROOT / "lib"
# From the bottom up. A folder may import those of earlier rows, but not its neighbours.
PYTHON_LAYERS = [
    {"model"},
    {"methods", "coding"},
    {"tracking", "files"},
    {"scheduler"},
    {"blocks", "network"},
    {"scenario"},
    {"simulation"},
    {"view", "radio"},
    {"studies"},
    {"cli"},
]
RANK = {name: rank for rank, names in enumerate(PYTHON_LAYERS) for name in names}
# What a folder of lib/ may include besides itself and frame/.
CPP_FOLDERS = {"frame": (), "modem": (), "sensing": (), "channel": (), "tracking": ()}
CPP_FOLDERS |= {"solver": (), "stats": ("solver",), "messages": (), "fake_uhd": ("channel",)}
CPP_FOLDERS |= {"scheduling": ("messages", "solver", "stats", "tracking")}
BLOCK_HEADERS = {path.name.replace("_impl.cc", ".h") for path in LIB.glob("*_impl.cc")}


def imported_names(path, package):
    """What a module imports from the package, as the first name below it; '' for the package."""
    place = ["gnuradio", "underlay", *path.relative_to(package).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text())):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = place[: len(place) + 1 - node.level] if node.level else []
            base = base + (node.module.split(".") if node.module else [])
            names = [[*base, alias.name] for alias in node.names]
        yield from ("".join(name[2:3]) for name in names if name[:2] == ["gnuradio", "underlay"])


def python_faults(package):
    # Extensions and the modules beside __init__.py are below every folder; __init__.py is above.
    base = {path.stem for path in package.glob("*.py*")} - {"__init__"}
    for path in sorted(package.rglob("*.py")):
        own = path.relative_to(package).parts[0]
        for name in imported_names(path, package) if own not in ("bindings", "__init__.py") else ():
            if name != own and name not in base and not RANK.get(name, 99) < RANK.get(own, -1):
                yield f"{path.relative_to(package)} imports {name or 'the package'}"


def cpp_faults(lib):
    for path in sorted(p for p in lib.glob("*/**/*") if p.suffix in (".h", ".hpp", ".cc", ".cpp")):
        own, text = path.relative_to(lib).parts[0], path.read_text()
        for name in re.findall(r'^\s*#\s*include\s*["<](.+?)[">]', text, re.MULTILINE):
            found = next(
                (p.resolve() for p in (path.parent / name, lib / name) if p.is_file()), None
            )
            if found:
                is_wrong = found.relative_to(lib).parts[0] not in (own, "frame", *CPP_FOLDERS[own])
            else:
                is_wrong = name.removeprefix("gnuradio/underlay/") in BLOCK_HEADERS
            if is_wrong:
                yield f"{path.relative_to(lib)} includes {name}"


def test_every_folder_has_its_place():
    folders = {p.parent.name for p in PACKAGE.glob("*/*.py")} - {"bindings"}
    assert folders == set(RANK)
    assert {p.parent.name for p in LIB.glob("*/*.cc")} == set(CPP_FOLDERS)


def test_no_import_runs_upward_or_sideways():
    assert list(python_faults(PACKAGE)) == []


def test_no_include_runs_upward_or_sideways():
    assert list(cpp_faults(LIB)) == []


@pytest.mark.parametrize(
    "line",
    [
        "from ..radio.tuning import Tuning",
        "from .. import simulation",
        "from .. import allocate",
        "def later():\n    import gnuradio.underlay.cli.main",
        "from gnuradio import underlay",
    ],
)
def test_an_upward_import_is_found(tmp_path, line):
    (tmp_path / "scenario").mkdir()
    (tmp_path / "scenario" / "new.py").write_text(line)
    assert len(list(python_faults(tmp_path))) == 1


def test_a_module_beside_the_package_may_import_no_folder(tmp_path):
    (tmp_path / "installation.py").write_text("from .model import arguments")
    assert len(list(python_faults(tmp_path))) == 1


@pytest.mark.parametrize(
    "name",
    ['"modem/grant.h"', '"../channel/air.h"', '"grant_inbox.h"', "<gnuradio/underlay/ofdma_tx.h>"],
)
def test_an_upward_or_sideways_include_is_found(tmp_path, name):
    lib = shutil.copytree(LIB, tmp_path.resolve() / "lib")
    (lib / "sensing" / "new.cc").write_text(f"#include {name}\n")
    assert len(list(cpp_faults(lib))) == 1


def test_nothing_asks_for_the_length_of_a_message_queue():
    """GNU Radio's nmsgs takes no lock, so while a message is being posted it can be any number."""
    sources = [
        p for root in (PACKAGE, LIB) for p in root.rglob("*") if p.suffix in (".py", ".cc", ".h")
    ]
    assert [path.name for path in sources if "nmsgs(" in path.read_text()] == []
