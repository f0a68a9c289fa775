# SPDX-License-Identifier: GPL-3.0-or-later
"""examples/scenarios/unsynchronised.yaml on the waiting clock. Call these with run_isolated."""

import json
import subprocess
from contextlib import ExitStack
from pathlib import Path

import yaml
from gnuradio.underlay.blocks.messages import listener
from gnuradio.underlay.blocks.running import running
from gnuradio.underlay.radio.flowgraphs import FLOWGRAPHS
from gnuradio.underlay.radio.station import Station
from support.command import GR_UNDERLAY, ROOT
from support.dry_run import interrupt
from support.waiting import wait_until

EXAMPLE = ROOT / "examples" / "scenarios" / "unsynchronised.yaml"


def start(role, index=0, *options, scenario=EXAMPLE):
    command = [GR_UNDERLAY, "radio", role, scenario, "--index", str(index), "--dry-run", "--json"]
    return subprocess.Popen([*command, *options], stdout=subprocess.PIPE)


def four_processes(scenario=EXAMPLE, slots=3000):
    stations = [("primary", 0), ("user", 0), ("user", 1), ("base-station", 0)]
    processes = [start(*station, "--slots", str(slots), scenario=scenario) for station in stations]
    return [json.loads(process.communicate(timeout=160)[0]) for process in processes]


def leaking_carriers():
    """Users at a gain 15 dB too high, whose LOs stay in the band."""
    content = yaml.safe_load(EXAMPLE.read_text())
    for user in content["radio"]["users"]:
        user |= {"tx_gain": 25, "lo_offset": 0, "leakage": -45}
    Path("leaky.yaml").write_text(yaml.safe_dump(content))
    stations = [("primary", 0), ("user", 0), ("user", 1), ("base-station", 0)]
    flowgraphs = [
        FLOWGRAPHS[role](Station("leaky.yaml", role, k, dry_run=True)) for role, k in stations
    ]
    with ExitStack() as stack:
        for each in flowgraphs:
            stack.enter_context(running(each))
        wait_until(lambda: flowgraphs[0].meter.slots() > 500)
    return [each.summary() for each in flowgraphs]


def restarts():
    """The PU is killed and comes back on a host that is 0.2 s behind. Then a user is killed."""
    content = yaml.safe_load(EXAMPLE.read_text())
    content["radio"]["primaries"][0]["dry_run"] = "model=x310,doppler=3,ppm=5,host_error=0.1"
    Path("ahead.yaml").write_text(yaml.safe_dump(content))
    primary, other = start("primary", scenario="ahead.yaml"), start("user", 0)
    base, user = (
        FLOWGRAPHS[role](Station(EXAMPLE, role, index, dry_run=True))
        for role, index in (("base-station", 0), ("user", 1))
    )
    seen = {"uplinks": [], "reports": []}
    logs = [listener(lambda message, key=key: seen[key].append(message["slot"])) for key in seen]
    base.msg_connect(base.base_station, "uplink", logs[0], "in")
    user.msg_connect(user.user, "reports", logs[1], "in")

    def await_packets():
        goals = [sink.packets_delivered() + 100 for sink in base.packet_sinks]
        for sink, goal in zip(base.packet_sinks, goals, strict=True):
            wait_until(lambda sink=sink, goal=goal: sink.packets_delivered() > goal)

    with running(base), running(user):
        await_packets()
        primary.kill()
        at_kill = user.monitor.bursts()
        wait_until(lambda: not user.ports.clock.locked() and not base.ports.clock.locked())
        seen["bursts after the kill"] = user.monitor.bursts() - at_kill
        primary = start("primary")
        await_packets()
        other.kill()
        other.wait()
        other = start("user", 0)
        wait_until(lambda: base.base_station.allocator.protection()[0]["silenced_by_age"] > 80)
        await_packets()
        seen |= {"other": interrupt(other), "primary": interrupt(primary)}
    return seen | {"base": base.summary(), "user": user.summary()}
