# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps give the same numbers on one core, on several, after an interruption and on Dask."""

import functools
import operator
import os
import signal
import subprocess
import sys
import time

import pytest
from gnuradio.underlay.studies.sweep import discard_journal, sweep
from support.command import GR_UNDERLAY, gr_underlay

REPRODUCE = ("reproduce", "fig2", "--realisations", "60")


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.005)


def finished_tasks(folder):
    journal = folder / ".progress.jsonl"
    return journal.read_text().count("\n") if journal.exists() else 0


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    assert gr_underlay(*REPRODUCE, "--out", folder, "--jobs", 1).returncode == 0
    return (folder / "fig2.csv").read_text()


def test_finished_tasks_are_not_run_again_and_a_torn_line_is(tmp_path):
    journal, calls = tmp_path / "journal", []
    tasks = {name: functools.partial(lambda n: calls.append(n) or n * 2, name) for name in "abc"}
    sweep(tasks, journal, jobs=1)
    journal.write_text(journal.read_text()[:-3])
    assert sweep(tasks, journal, jobs=1) == {"a": "aa", "b": "bb", "c": "cc"}
    discard_journal(journal, {"a": tasks["a"]})
    sweep(tasks, journal, jobs=1)
    assert calls == ["a", "b", "c", "c"]


@pytest.mark.parametrize(
    ("task", "error"),
    [
        (functools.partial(operator.truediv, 1, 0), ZeroDivisionError),
        (functools.partial(os._exit, 1), OSError),
    ],
)
def test_a_task_that_fails_or_dies_ends_the_sweep(tmp_path, task, error):
    with pytest.raises(error):
        sweep({"a": task, "b": task}, tmp_path / "journal", jobs=2)


def test_ctrl_c_leaves_no_result_and_the_next_run_resumes(tmp_path, undisturbed):
    command = [GR_UNDERLAY, *REPRODUCE, "--out", str(tmp_path), "--jobs"]
    with subprocess.Popen(
        [*command, "2"], stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        try:
            wait_until(lambda: finished_tasks(tmp_path) >= 3, process)
        finally:
            os.killpg(process.pid, signal.SIGINT)
        # The workers share this pipe, so it closes only when they have ended too.
        assert process.communicate(timeout=20)[1] == b"gr_underlay: interrupted\n"
    assert 3 <= finished_tasks(tmp_path) < 60
    assert not list(tmp_path.glob("fig2.*"))
    subprocess.run([*command, "1"], check=True, capture_output=True)
    assert (tmp_path / "fig2.csv").read_text() == undisturbed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fig2.csv", "fig2.png"]


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_numbers(tmp_path, undisturbed):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        address = cluster.scheduler_address
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-dashboard"]
        worker += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-nanny"]
        worker += ["--nthreads", "1", "--local-directory", str(tmp_path / "workers")]
        processes = [subprocess.Popen([*worker, "--name", name]) for name in ("first", "second")]
        try:
            with distributed.Client(address) as client:
                client.wait_for_workers(2, timeout=120)
            out = tmp_path / "out"
            command = [GR_UNDERLAY, *REPRODUCE, "--out", str(out), "--scheduler", address]
            processes.append(subprocess.Popen(command))
            wait_until(lambda: finished_tasks(out) >= 5, processes[2])
            processes[0].kill()
            assert finished_tasks(out) < 60
            assert processes[2].wait(timeout=120) == 0
        finally:
            for process in processes:
                process.kill()
                process.wait()
    assert (out / "fig2.csv").read_text() == undisturbed
