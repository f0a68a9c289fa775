# SPDX-License-Identifier: GPL-3.0-or-later
"""help() on every public name gives its arguments, and on a block its ports and counters."""

import dataclasses
import inspect
import pydoc
import re

import pmt
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.options import AllocatorOptions, TransmitterOptions
from gnuradio.underlay.network.key import create_key
from support.signatures import own_members, parameters

FRAME = ul.Frame(users=2, guard_symbols=2)
CLASSES = [name for name in ul.__all__ if inspect.isclass(getattr(ul, name))]
BLOCKS = [name for name in CLASSES if name.islower()]
OPTIONS = {"allocator": AllocatorOptions, "base_station": AllocatorOptions}
OPTIONS["user"] = TransmitterOptions


def entries(cls, *titles):
    """The names that these sections of the docstring describe."""
    text = inspect.getdoc(cls)
    bodies = [
        body
        for title in titles
        for body in re.findall(rf"^{title}:\n(.*?)(?:\n\n|\Z)", text, re.M | re.S)
    ]
    heads = re.findall(r"^    (\w[\w(), .]*): \S", "\n".join(bodies), re.MULTILINE)
    return set(re.findall(r"\w+", " ".join(heads)))


@pytest.mark.parametrize("name", sorted(set(CLASSES) - {"Correlation"}))
def test_every_argument_is_described_and_no_other(name):
    cls = getattr(ul, name)
    arguments = {each[0] for each in parameters(cls)}
    arguments |= set(OPTIONS[name].__annotations__ if name in OPTIONS else ())
    assert entries(cls, "Attributes" if dataclasses.is_dataclass(cls) else "Args") == arguments


@pytest.mark.parametrize("name", [name for name in ul.__all__ if name[0].isalpha()])
def test_help_says_what_it_is_and_does_not_send_the_reader_away(name):
    if callable(thing := getattr(ul, name)):
        assert len(inspect.getdoc(thing)) > 80
        assert inspect.getdoc(thing).splitlines()[0] in pydoc.render_doc(thing)


@pytest.mark.parametrize("name", BLOCKS)
def test_every_message_port_and_counter_is_described(name, tmp_path):
    cls = getattr(ul, name)
    create_key(tmp_path / "key")
    values = {"frame": FRAME, "frequency": 2e9}
    if name == "lte_source":
        values["frame"] = ul.Frame(sample_rate=1.92e6)
    if name == "lte_estimator":
        values["free_running"] = True
    values |= {"key_file": tmp_path / "key", "address": f"ipc://{tmp_path}/link"}
    needed = [key for key, _, default in parameters(cls) if default == "required" or key in values]
    block = cls(**{key: values.get(key, 1) for key in needed}).to_basic_block()
    ports = {
        str(pmt.vector_ref(names, index))
        for names in (block.message_ports_in(), block.message_ports_out())
        for index in range(pmt.length(names))
    }
    described = entries(cls, "Ports")
    assert ports - {"system"} <= described
    streams = {"in", "out", "inputs", "outputs"}
    assert all(
        port in ports or block.message_port_is_hier(pmt.intern(port))
        for port in described - streams
    )
    counters = {key for key, member in own_members(cls).items() if not parameters(member)}
    assert counters - {"start", "stop", "widget"} == entries(cls, "Counters")


def test_the_options_that_blocks_pass_on_are_all_typed():
    settings = {field.name for field in dataclasses.fields(ul.allocator(FRAME, 1.0).settings())}
    assert settings == {
        *AllocatorOptions.__annotations__,
        *(p[0] for p in parameters(ul.allocator)),
    }
    own = {each[0] for each in parameters(ul.user)} | {"user", "watch"}
    assert {each[0] for each in parameters(ul.ofdma_tx)} - own == set(
        TransmitterOptions.__annotations__
    )
