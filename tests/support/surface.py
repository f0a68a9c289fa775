# SPDX-License-Identifier: GPL-3.0-or-later
"""All that programs and flowgraphs can rely on, as plain data."""

import ast
import contextlib
import dataclasses
import functools
import inspect
from unittest import mock

import click
import yaml
from gnuradio import blocks
from gnuradio import underlay as ul
from gnuradio.underlay.cli.main import group
from gnuradio.underlay.installation import BLOCKS
from gnuradio.underlay.scenario import stations
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.simulation.loop import Loop
from support.signatures import own_members, parameters


def public_surface():
    """{name: [[argument, kind, default], ...]} for Python, the commands and the GRC blocks."""
    surface = {}
    for name in ul.__all__:
        thing = getattr(ul, name)
        surface[name] = parameters(thing) if callable(thing) else []
        if isinstance(thing, tuple):
            surface |= {f"{name}: {value}": [] for value in thing}
        elif inspect.isclass(thing):
            for key, member in own_members(thing).items():
                surface[f"{name}.{key}"] = parameters(member) if callable(member) else []
    surface |= _attributes() | _forwarded_arguments()
    settings = ul.allocator(ul.Frame(), 1.0).settings()
    surface["allocator options"] = [
        [field.name, "keyword", repr(field.default)] for field in dataclasses.fields(settings)[2:]
    ]
    for name in group.list_commands(click.Context(group)):
        surface |= _commands(f"gr_underlay {name}", group.get_command(click.Context(group), name))
    for path in sorted(BLOCKS.glob("underlay_*.block.yml")):
        block = yaml.safe_load(path.read_text())
        listed = block.get("parameters", [])
        surface[block["id"]] = [[p["id"], "keyword", repr(p.get("default"))] for p in listed]
        for each in listed:
            surface |= {f"{block['id']} {each['id']}: {o}": [] for o in each.get("options", [])}
        for side in ("inputs", "outputs"):
            surface |= {
                f"{block['id']} {side}: {p.get('id', 'stream')}": [] for p in block.get(side, [])
            }
    return surface


def _attributes():
    """Those that only an instance has."""
    frame, channel = ul.Frame(), ul.EstimatedChannel([1.0], 0.1)
    primary = ul.PrimaryUser(channel, 1.0, 0.05)
    instances = [channel, primary, ul.Problem([[1.0]], 1.0, [primary]), ul.Tracker(0.05)]
    instances += [ul.KnownGains(1.0), ul.RayleighGains(1.0), ul.BoundedGains(0.0, 1.0)]
    instances += [ul.Correlation.taps(4, 2), ul.Station.preview()]
    instances += [ul.user(frame, 0, 1.0), ul.base_station(frame, 1.0)]
    return {
        f"{type(each).__name__}.{name}": []
        for each in instances
        for name in vars(each)
        if not name.startswith("_")
    }


def _forwarded_arguments():
    """The arguments of its inner block that a station accepts, found by trying each."""
    frame, found = ul.Frame(), {}
    settings = dataclasses.fields(ul.allocator(frame, 1.0).settings())[2:]
    transmitter = [each for each in parameters(ul.ofdma_tx) if each[2] != "required"]
    trials = [(ul.base_station, [1.0], field.name, field.default) for field in settings]
    trials += [(ul.user, [0, 1.0], name, ast.literal_eval(value)) for name, _, value in transmitter]
    for block, arguments, name, value in trials:
        with contextlib.suppress(TypeError):
            block(frame, *arguments, **{name: value})
            found[f"{block.__name__} takes {name}"] = []
    return found


def _commands(name, command):
    found = {name: []}
    for parameter in command.params:
        kind = "positional" if isinstance(parameter, click.Argument) else "keyword"
        default = parameter.default if isinstance(parameter.default, int | float | str) else None
        value = "required" if parameter.required else repr(default or None)
        found[name] += [
            [flag, kind, value] for flag in (*parameter.opts, *parameter.secondary_opts)
        ]
    for key, inner in getattr(command, "commands", {}).items():
        found |= _commands(f"{name} {key}", inner)
    return found


def messages_of_a_run(scenario):
    """{port: PMT}: a message of each kind, from slot 5 of a scenario.

    Its users send the reports that the block `user` sends by default.
    """
    default = inspect.signature(ul.user).parameters["report_version"].default
    make_user = functools.partial(stations.make_user, report_version=default)
    with mock.patch.object(stations, "make_user", make_user):
        loop = Loop(load_scenario(scenario))
    sources = dict.fromkeys(("reports", "status"), loop.users[0])
    sources |= dict.fromkeys(("uplink", "grant", "state"), loop.base_station)
    sources["measurements"] = loop.meters[0]
    stores = {port: blocks.message_debug() for port in sources}
    for port, source in sources.items():
        loop.msg_connect(source, port, stores[port], "store")
        loop.probes.append(stores[port].num_messages)
    loop.run_slots()
    return {port: store.get_message(5) for port, store in stores.items()}
