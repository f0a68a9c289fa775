# SPDX-License-Identifier: GPL-3.0-or-later
"""The installed stubs say what the extensions do, and let mypy check a user's program."""

import ast
import importlib
import re
import subprocess
import sys

import pytest
from gnuradio.underlay.installation import PACKAGE
from support.command import ROOT
from support.signatures import bound, declared

EXTENSIONS = sorted(path.name.split(".")[0] for path in PACKAGE.glob("*.cpython-*.so"))
PLAIN_TYPES = ("int", "float", "bool", "str", "None")
PROGRAM = """
import numpy as np
from gnuradio import underlay as ul

frame = ul.Frame(users=2)
tx = ul.ofdma_tx(frame, 0, max_power=1.0, watch=[0])
air = ul.channel_simulator(frame, profile="eva", doppler=[1.0, 2.0], trace=np.ones((1, 2, 8)))
station = ul.base_station(frame, 1e-12, lead=4, knowledge=ul.RayleighGains(1e-9))
sent: int = tx.packets_sent() + ul.user(frame, 0, 1.0, slots=5).transmitter.slots_blind()
ul.Frame(user=2)  # wrong
ul.ofdma_tx(frame, 0, max_power="1 W")  # wrong
ul.ofdma_rx()  # wrong
ul.allocator(frame, 1e-12, leed=4)  # wrong
ul.user(frame, 0, 1.0, queue_bytes="many")  # wrong
name: str = station.receiver.block_errors()  # wrong
frame.users = 3  # wrong
ul.Station("lab.yaml", "user", dry=True)  # wrong
ul.ofdma_txx(frame, 0, 1.0)  # wrong
"""


def compare(nodes, owner):
    """The definitions of a stub against the module or class that they describe."""
    stubbed = {getattr(n, "name", None) or n.target.id: n for n in nodes if is_definition(n)}
    real = {name for name in vars(owner) if name == "__init__" or not name.startswith("__")}
    if not hasattr(vars(owner).get("__init__"), "__func__"):  # only C++ can make one
        real.discard("__init__")
    assert set(stubbed) == {name for name in real if not name.startswith("_pybind11")}
    for name, node in stubbed.items():
        member = vars(owner)[name]
        if isinstance(node, ast.ClassDef):
            compare(node.body, member)
        elif isinstance(node, ast.FunctionDef):
            is_property = isinstance(member, property)
            assert is_property == bool(node.decorator_list), name
            compare_signatures(node, bound(member.fget if is_property else member), is_property)


def is_definition(node):
    if isinstance(node, ast.AnnAssign):
        return ast.unparse(node.annotation) != "TypeAlias"
    return isinstance(node, ast.ClassDef | ast.FunctionDef)


def compare_signatures(stub, real, is_property):
    if not is_property:
        start = int(bool(stub.args.posonlyargs))  # such arguments have no names in the extension
        assert [a[start:] for a in declared(stub)] == [a[start:] for a in declared(real)], stub.name
    for ours, theirs in zip(annotations(stub), annotations(real), strict=True):
        assert theirs not in PLAIN_TYPES or ours == theirs, stub.name
        assert ours != "Any", stub.name


def annotations(function):
    arguments = [*function.args.posonlyargs, *function.args.args, *function.args.kwonlyargs]
    nodes = [*(argument.annotation for argument in arguments), function.returns]
    return [node and ast.unparse(node) for node in nodes]


@pytest.mark.parametrize("name", EXTENSIONS)
def test_a_stub_matches_its_extension(name):
    stub = ast.parse((PACKAGE / f"{name}.pyi").read_text())
    compare(stub.body, importlib.import_module(f"gnuradio.underlay.{name}"))


def test_mypy_finds_just_the_wrong_calls_in_a_users_program(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    mypy = [ROOT / ".venv-lint/bin/python", "-m", "mypy", "--python-executable", sys.executable]
    result = subprocess.run(
        [*mypy, "--ignore-missing-imports", "program.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    found = {int(line) for line in re.findall(r"^program.py:(\d+): error", result.stdout, re.M)}
    wrong = {number for number, line in enumerate(PROGRAM.split("\n"), 1) if "# wrong" in line}
    assert found == wrong, result.stdout + result.stderr
