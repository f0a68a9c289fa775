# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay radio`."""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from ..blocks.running import running
from ..files.output import atomic_output, refuse_overwriting
from ..model.decibels import to_dbm
from ..network.key import create_key
from ..radio import bench
from ..radio.cell import CellFlowgraph
from ..radio.device import Device, calibration_file, cell_of
from ..radio.flowgraphs import FLOWGRAPHS, Flowgraph
from ..radio.isolation import leave_the_network
from ..radio.pace import assess_pace
from ..radio.station import Station
from ..radio.traffic.gateway import Gateway
from ..scenario.reader import load_scenario
from .instruments import ManualInstruments
from .options import Quantity

_FILE = click.Path(dir_okay=False, path_type=Path)
_POLL_SECONDS = 0.05
_TRAFFIC_HELP = {
    "user": (
        "Send the IP packets that are routed into this TUN device.",
        "Send the datagrams that reach this port. HOST is 127.0.0.1 unless given.",
    ),
    "base-station": (
        "Deliver all users' IP packets through this TUN device.",
        "Deliver the datagrams of user k to PORT + k. HOST is 127.0.0.1 unless given.",
    ),
}


@click.group()
def command() -> None:
    """Run one station of a scenario on a USRP.

    Nothing transmits until you give a frequency and a gain. Begin with cables and attenuators:
    on the air you need a licence. No physical USRP has been tried, only the fake of --dry-run.
    """


def _station_options(function: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--dry-run", is_flag=True, help="Use the fake device, off the network."),
        click.option("--tx-gain", type=Quantity("decibels"), help="In place of the scenario's."),
        click.option("--frequency", type=Quantity("frequency"), help="In place of the scenario's."),
        click.option("--index", default=0, help="Which user or primary user, from 0."),
        click.argument("scenario", type=_FILE),
    ):
        function = option(function)
    return function


def _traffic_options(role: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    def add(function: Callable[..., None]) -> Callable[..., None]:
        if role in _TRAFFIC_HELP:
            tun, udp = _TRAFFIC_HELP[role]
            function = click.option("--udp", metavar="[HOST:]PORT", help=udp)(function)
            function = click.option("--tun", metavar="NAME", help=tun)(function)
        return function

    return add


def _start_gateway(role: str, scenario: Path, tun: str | None, udp: str | None) -> Gateway | None:
    if tun is None and udp is None:
        return None
    return Gateway(role, 1 if role == "user" else load_scenario(scenario).frame.users, tun, udp)


def _make_flowgraph(station: Station, gateway: Gateway | None) -> Flowgraph:
    if station.role == "primary" and (cell := cell_of(station.scenario, station.index)):
        return CellFlowgraph(station, cell)
    make = FLOWGRAPHS[station.role]
    return make(station, gateway) if gateway else make(station)


def _add_role(role: str, description: str) -> None:
    @command.command(role, help=description)
    @_station_options
    @_traffic_options(role)
    @click.option(
        "--real-time",
        is_flag=True,
        help="With --dry-run: follow the wall clock, to see whether this host keeps up.",
    )
    @click.option("--slots", type=click.IntRange(1), help="Stop after this many, not at Ctrl-C.")
    @click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
    def run(scenario: Path, slots: int | None, as_json: bool, **options: Any) -> None:
        gateway = _start_gateway(role, scenario, options.pop("tun", None), options.pop("udp", None))
        if options["dry_run"]:
            leave_the_network(even_if_empty=gateway is not None)
        station = Station(scenario, role, **options)
        if gateway:
            gateway.wait_until_open()
        flowgraph = _make_flowgraph(station, gateway)
        notice = f"{role} is running{' dry' * options['dry_run']}; Ctrl-C stops it"
        try:
            with running(flowgraph):
                click.echo(notice, err=True)
                _watch(flowgraph, slots, gateway)
        finally:
            if gateway:
                gateway.close()
            counters = flowgraph.summary()
            mode = {key: options[key] for key in ("dry_run", "real_time")}
            waited = mode["dry_run"] and not mode["real_time"]
            pace = assess_pace(counters, station.scenario, waited)
            if waited:
                del counters["delays"]  # of a clock that is not the host's
            if as_json:
                click.echo(json.dumps({"role": role, **mode, **counters, **pace}))
            else:
                click.echo("\n".join([*_lines(counters), *_alarms(counters), pace["verdict"]]))


_add_role("user", "Listen for the primary users' pilots, and send packets as granted.")
_add_role("base-station", "Allocate, and receive the users' packets.")
_add_role(
    "primary", "Act as a test primary user: send pilots or a cell, and meter the interference."
)


def _watch(flowgraph: Flowgraph, slots: int | None, gateway: Gateway | None) -> None:
    with tqdm(total=slots, unit="slot", disable=None, leave=False, mininterval=0.5) as bar:
        while slots is None or flowgraph.monitor.slots() < slots:
            time.sleep(_POLL_SECONDS)
            if gateway:
                gateway.check()
            bar.set_postfix(flowgraph.glance(), refresh=False)
            bar.update(flowgraph.monitor.slots() - bar.n)


def _alarms(summary: dict[str, Any]) -> Iterator[str]:
    meter = summary.get("meter")
    if meter and meter["outage_measured"] > meter["outage_target"]:
        yield "The outage was ABOVE its target. Check each radio's calibration and leakage."


def _lines(summary: dict[str, Any]) -> Iterator[str]:
    for title, content in summary.items():
        if isinstance(content, list):
            yield from _lines({f"{title}[{index}]": item for index, item in enumerate(content)})
        elif isinstance(content, dict):
            counters = (
                f"{name.replace('_', ' ')} {round(value, 4) if type(value) is float else value}"
                for name, value in content.items()
            )
            yield f"{title:<14}{', '.join(counters)}"
        else:
            yield f"{title:<14}{content}"


@command.command()
@click.argument("file", type=_FILE)
def key(file: Path) -> None:
    """Make the key that authenticates messages between hosts."""
    create_key(file)
    click.echo(f"Wrote {file}. Copy it to every host, and keep it secret.")


@command.command()
@click.argument("role", type=click.Choice(["user", "primary"]))
@_station_options
@click.option(
    "--uncertainty",
    type=Quantity("decibels"),
    default="1 dB",
    show_default=True,
    help="Of the instruments and attenuators, with the drift that you expect.",
)
@click.option("--port", default=0, help="Which antenna port of a cell, from 0: the USRP's channel.")
@click.option("--out", type=_FILE, help="In place of the file that the scenario names.")
def calibrate(
    role: str, scenario: Path, uncertainty: float, port: int, out: Path | None, **options: Any
) -> None:
    """Measure a radio's transmit and receive paths with a power meter and a signal generator."""
    if options["dry_run"]:
        leave_the_network()
    loaded = load_scenario(scenario)
    device = Device(loaded, role, **options)
    if not 0 <= uncertainty <= 30:
        raise ValueError(f"--uncertainty must be from 0 to 30 dB, not {uncertainty:g}")
    ports = device.channels
    if not 0 <= port < ports:
        raise ValueError(f"--port must be from 0 to {ports - 1} for {device.name}, not {port}")
    # A dry run must not replace the calibration of a real radio.
    if out is None and not device.fake:
        out = calibration_file(device.settings, device.name, ports, port)
    if out is None:
        raise click.UsageError("give --out, the file to write")
    refuse_overwriting(out, [scenario])
    if ports > 1:
        click.echo(f"Port {port} is channel {port} of the USRP. Terminate the other channels.")
    with atomic_output(out) as draft:
        if device.fake:
            result = bench.calibrate_fake(
                device.fake, device.tuning, loaded.frame, uncertainty, port
            )
        else:
            result = bench.calibrate(
                device.arguments(),
                device.tuning,
                loaded.frame,
                ManualInstruments(),
                uncertainty,
                port,
                ports,
            )
        draft.write_text(result.to_yaml())
    for name, scale in (("transmit", result.transmit), ("receive", result.receive)):
        level = f"{to_dbm(scale.full_scale):.2f} dBm +- {scale.uncertainty_db:.2f} dB"
        click.echo(f"{name} path: full scale is {level}")
    click.echo(f"Wrote {out}.")
