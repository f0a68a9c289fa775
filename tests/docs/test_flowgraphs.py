# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example compiles with grcc and runs. tests/radio has usrp_*.grc and lte_*.grc."""

import re
import shutil

import pytest
import yaml
from support.command import ROOT, python

OPTIONS = {
    path: yaml.safe_load(path.read_text())["options"]["parameters"]
    for path in sorted((ROOT / "examples").glob("*.grc"))
    if not path.name.startswith(("usrp_", "lte_"))
}
WINDOWS = [o["id"] for o in OPTIONS.values() if o.get("generate_options") != "no_gui"]
SCRIPTS = [o["id"] for o in OPTIONS.values() if o["id"] not in WINDOWS]

# Runs a generated window until every user has delivered packets, and then presses Ctrl-C.
WATCHER = """
import importlib, os, signal, sys, threading
from gnuradio import underlay
from support.waiting import wait_until

name = sys.argv.pop()
module = importlib.import_module(name)

class Watched(getattr(module, name)):
    def show(self):
        super().show()
        threading.Thread(target=self.watch, daemon=True).start()

    def watch(self):
        sinks = [block for block in vars(self).values() if isinstance(block, underlay.packet_sink)]
        wait_until(lambda: all(sink.packets_delivered() > 20 for sink in sinks), 120)
        for sink in sinks:
            print("packets delivered", sink.packets_delivered(), flush=True)
        os.kill(os.getpid(), signal.SIGINT)

module.main(Watched)
"""


def delivered(output):
    return [int(count) for count in re.findall(r"packets delivered (\d+)", output)]


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    python(shutil.which("grcc"), "-o", folder, *OPTIONS, folder=folder)
    return folder


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_flowgraph_delivers_every_users_packets_within_its_target(generated, name):
    output = python(f"{name}.py", "--slots", "300", folder=generated)
    assert min(delivered(output)) > 20
    outage, target = re.search(r"outage (\S+) of (\S+)", output).groups()
    assert float(outage) <= float(target)


@pytest.mark.parametrize("name", WINDOWS)
def test_a_window_delivers_every_users_packets_and_closes(generated, name):
    assert min(delivered(python("-c", WATCHER, name, folder=generated))) > 20
