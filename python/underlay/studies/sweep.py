# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs independent tasks on local cores or a Dask cluster, and resumes where it was stopped."""

from __future__ import annotations

import concurrent.futures
import contextlib
import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

Tasks = Mapping[str, Callable[[], Any]]
_Results = Generator[tuple[str, Any], None, None]

_JOURNAL_VERSION = 1
_CONNECT_SECONDS = 10


def sweep(
    tasks: Tasks, journal: Path, *, jobs: int | None = None, scheduler: str | None = None
) -> dict[str, Any]:
    """The result of every task, in the order of `tasks`, however the work was split.

    A task is picklable, draws its own random numbers, and returns what JSON can hold. Its key
    stands for all that its result depends on. Each result is appended to `journal` at once, and
    those that are found there are not computed again.
    """
    done = _read(journal)
    missing = {key: task for key, task in tasks.items() if key not in done}
    if missing:
        results = _on_cluster(missing, scheduler) if scheduler else _on_cores(missing, jobs)
        resumed = len(tasks) - len(missing)
        with (
            contextlib.closing(results),
            journal.open("a", encoding="utf-8") as file,
            tqdm(total=len(tasks), initial=resumed, unit="task", disable=None) as bar,
        ):
            for key, result in results:
                line = json.dumps({"version": _JOURNAL_VERSION, "key": key, "result": result})
                # The line break comes first, to close a line that a crash has left unfinished.
                file.write("\n" + line)
                file.flush()
                done[key] = json.loads(line)["result"]
                bar.update()
    return {key: done[key] for key in tasks}


def discard_journal(journal: Path, tasks: Tasks) -> None:
    """Remove it once the results of `tasks` are safe, unless another sweep's work is in it too."""
    if _read(journal).keys() <= tasks.keys():
        journal.unlink(missing_ok=True)


def _read(journal: Path) -> dict[str, Any]:
    done = {}
    if journal.exists():
        for line in journal.read_bytes().splitlines():
            with contextlib.suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                if entry["version"] == _JOURNAL_VERSION:
                    done[entry["key"]] = entry["result"]
    return done


def _on_cores(tasks: Tasks, jobs: int | None) -> _Results:
    jobs = min(jobs or len(os.sched_getaffinity(0)), len(tasks))
    if jobs == 1:
        yield from ((key, task()) for key, task in tasks.items())
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    others = set(multiprocessing.active_children())
    pool = concurrent.futures.ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), initializer=_end_with_parent
    )
    try:
        # Workers inherit the mask, so Ctrl-C reaches only this process, which then ends them.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            keys = {pool.submit(task): key for key, task in tasks.items()}
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        for future in concurrent.futures.as_completed(keys):
            yield keys[future], future.result()
    except concurrent.futures.BrokenExecutor:
        raise OSError("a worker process died; run the command again to resume") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()


def _end_with_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(tasks: Tasks, scheduler: str) -> _Results:
    try:
        import distributed
    except ImportError:
        raise ImportError(
            "--scheduler needs Dask: pip install 'dask[distributed]', holding NumPy at its version"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        keys = {client.submit(task, pure=False): key for key, task in tasks.items()}
        try:
            for future in distributed.as_completed(keys, loop=client.loop):
                yield keys[future], future.result()
        except (distributed.KilledWorker, concurrent.futures.CancelledError):
            raise OSError(
                f"the cluster at {scheduler} lost a task; run the command again to resume"
            ) from None
