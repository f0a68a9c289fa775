# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view in a process of its own, and every way in which that ends."""

import json
import os
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from gnuradio.underlay.blocks.running import running
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.simulation.loop import Loop
from gnuradio.underlay.simulation.run import choose_scenario, run_loop
from gnuradio.underlay.view import process
from gnuradio.underlay.view.reader import Reader
from gnuradio.underlay.view.readings import Readings
from gnuradio.underlay.view.relay import Subscriber, relay
from gnuradio.underlay.view.window import attach_view, show
from support.command import GR_UNDERLAY
from support.waiting import wait_until

pytest.importorskip("PyQt5.QtWidgets")

FRAME = ul.Frame(users=2)

# Answers as the window does, and then runs the code that follows. It starts far sooner.
STAND_IN = """
import os, sys
from multiprocessing.connection import Connection
pipe = Connection(int(sys.argv[1]))
for _ in range(2):
    pipe.recv()
    pipe.send(("ready", None))
"""
# The real window, whose controls are operated. It keeps its priority, for a busy machine's sake.
OPERATED = """
import sys
from gnuradio.underlay.view import child
from PyQt5.QtWidgets import QApplication, QComboBox, QDoubleSpinBox

def operate():
    (window,) = (each for each in QApplication.topLevelWidgets() if each.isVisible())
    for method in ("cvar", "your own"):
        window.findChild(QComboBox).setCurrentText(method)
    for name, value in (("Outage target", 10), ("Limit", -80), ("Weight, user 1", 3)):
        window.findChild(QDoubleSpinBox, name).setValue(value)

child._lower_priority = operate
child.main(child.Connection(int(sys.argv[1])))
"""


@pytest.fixture(autouse=True)
def folder(monkeypatch):
    """For temporary files, of which none may be left. A socket's path must be short."""
    with tempfile.TemporaryDirectory() as name:
        monkeypatch.setattr(tempfile, "tempdir", name)
        monkeypatch.setenv("TMPDIR", name)
        monkeypatch.setenv("XDG_RUNTIME_DIR", name)
        monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
        yield name
        assert os.listdir(name) == []


def children(pid):
    return {int(each) for each in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()}


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def short_loop():
    return Loop(choose_scenario(None, 60, None, None, None, None))


def test_watching_a_run_does_not_change_its_result_even_if_the_window_is_stuck(monkeypatch):
    monkeypatch.setattr(
        process, "_PROGRAM", ("-c", f"{STAND_IN}os.kill(os.getpid(), {signal.SIGSTOP:d})")
    )
    earlier = children(os.getpid())
    watched, plain = (run_loop(short_loop(), how, None, None) for how in (show, Loop.run_slots))
    assert watched["users"] == plain["users"]
    assert watched["users"][0]["packets_delivered"] > 0
    wait_until(lambda: children(os.getpid()) <= earlier)


def test_every_kind_of_message_crosses_the_relay():
    loop = short_loop()
    with tempfile.TemporaryDirectory() as place:
        sender, subscriber = relay(f"ipc://{place}/view"), Subscriber(f"ipc://{place}/view")
    attach_view(loop, sender)
    reader = Reader(readings := Readings(loop.scenario.frame))

    def has_all():
        subscriber.deliver(reader)
        return min(len(readings.interference(0)[0]), len(readings.goodput())) >= 60

    with running(loop):
        wait_until(has_all)
    assert reader.malformed == 0
    assert readings.state["max_interference"] == loop.meters[0].max_interference()
    assert readings.goodput().max() > 0
    assert max(map(len, readings.points)) > 0


def test_a_window_that_reads_nothing_holds_nothing_up_and_messages_are_dropped():
    sent, graph = 12_000, gr.top_block()
    with tempfile.TemporaryDirectory() as place:
        sender, subscriber = relay(f"ipc://{place}/view"), Subscriber(f"ipc://{place}/view")
    graph.msg_connect(blocks.message_strobe(pmt.PMT_NIL, 100), "strobe", sender, "uplink")
    message, port = to_pmt({"delivered_bytes": np.ones(100)}), pmt.intern("in")
    for _ in range(sent):
        sender._sink._post(port, message)
    with running(graph):
        wait_until(lambda: sender._sink.empty_p(port))
    kept = 0
    while subscriber._socket.poll(50):
        kept += bool(subscriber._socket.recv())
    assert 0 < kept < sent / 2


def test_the_separate_window_steers_counts_and_ends_with_its_parent(monkeypatch):
    def own(problem):
        return ul.allocate(problem, "naive")

    monkeypatch.setattr(process, "_PROGRAM", ("-c", OPERATED))
    allocator, meter = ul.allocator(FRAME, 1e-12, method=own), ul.interference_meter(FRAME, 0, 1)
    methods, set_method = [], allocator.set_method
    allocator.set_method = lambda method: (methods.append(method), set_method(method))
    view = ul.live_view(FRAME, allocator, [meter], watts=True, separate=True)
    graph = gr.top_block()
    graph.msg_connect(blocks.message_strobe(pmt.PMT_NIL, 10), "strobe", view, "uplink")
    with running(graph):
        wait_until(view.messages_malformed)
    settings = allocator.settings()
    assert methods == ["cvar", own]
    assert (settings.outage.tolist(), settings.weights.tolist()) == ([0.1], [1, 3])
    assert settings.max_interference[0] == meter.max_interference() == pytest.approx(1e-11, abs=0)
    with pytest.raises(RuntimeError, match="no widget"):
        view.widget()
    with socket.socket(fileno=os.dup(view._process._pipe.fileno())) as pipe:
        pipe.shutdown(socket.SHUT_WR)  # what the window sees of a parent that crashes
    assert view._process.ended.wait(60)
    assert view._process.failure is None


def test_the_separate_window_goes_with_its_block(monkeypatch):
    monkeypatch.setattr(process, "_PROGRAM", ("-c", f"{STAND_IN}pipe.recv()"))
    window = ul.live_view(FRAME, separate=True)._process
    assert window.ended.wait(60)
    assert window.failure is None


def test_closing_the_window_ends_an_endless_run(monkeypatch):
    monkeypatch.setattr(process, "_PROGRAM", ("-c", STAND_IN))
    show(Loop(load_scenario(None), endless=True))


@pytest.mark.parametrize(
    ("program", "cause"),
    [(f"{STAND_IN}os.kill(os.getpid(), 9)", "Killed"), ("raise SystemExit(3)", "exit status 3")],
    ids=["later", "at once"],
)
def test_a_crash_of_the_window_ends_the_run_and_is_named(monkeypatch, program, cause):
    monkeypatch.setattr(process, "_PROGRAM", ("-c", program))
    with pytest.raises(OSError, match=f"the live view crashed: {cause}"):
        show(Loop(load_scenario(None), endless=True))


def test_without_a_display_the_cause_is_named(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(OSError, match="DISPLAY"):
        ul.live_view(FRAME, separate=True)


def test_ctrl_c_ends_the_command_and_its_window_of_low_priority():
    command = [GR_UNDERLAY, "simulate", "--gui", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as parent:
        try:
            wait_until(lambda: len(os.listdir(f"/proc/{parent.pid}/task")) > 15)
            (window,) = children(parent.pid)
            wait_until(lambda: os.sched_getscheduler(window) == os.SCHED_IDLE)
            os.killpg(parent.pid, signal.SIGINT)
            output, _ = parent.communicate(timeout=30)
        finally:
            parent.kill()
    assert parent.returncode == 130 or json.loads(output)["users"]
    assert parent.returncode in (0, 130)
    wait_until(lambda: not is_running(window))
