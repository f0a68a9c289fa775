# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a library's native reader in a child process, since a damaged file can crash it."""

import faulthandler
import multiprocessing
import os
import resource
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar, cast

from . import limits

T = TypeVar("T")
# A reader holds an array as it is stored, as it is returned, and on its way to the parent.
_COPIES = 4
# Ends a reader that a damaged file sends round in circles. The largest array takes a tenth of it.
_CPU_SECONDS = 300


class Refusal(ValueError):
    """A reader's own verdict on a file, which reaches the user as it is."""


def isolated(damaged: str, reader: Callable[..., T], *arguments: Any) -> T:
    """The result of `reader`. If it fails or crashes, a ValueError with the message `damaged`."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(receiver, sender, damaged, reader, arguments))
    with receiver:
        with warnings.catch_warnings(), sender:
            warnings.simplefilter("ignore")
            child.start()
        try:
            fault, result = receiver.recv()
        except (EOFError, OSError):
            fault = damaged
        finally:
            child.kill()
            child.join()
    if fault:
        raise ValueError(fault)
    return cast(T, result)


def _serve(
    unused: Connection,
    parent: Connection,
    damaged: str,
    reader: Callable[..., object],
    arguments: tuple[Any, ...],
) -> None:
    unused.close()  # so that sending fails, and this process ends, if the parent has gone
    _confine()
    try:
        parent.send(("", reader(*arguments)))
    except Refusal as refusal:
        parent.send((str(refusal), None))
    except MemoryError:
        most = limits.MAX_ARRAY_BYTES // 2**20
        parent.send((f"unpacks to more than the limit of {most} MiB", None))
    except Exception:  # where these readers survive, they raise nearly every type
        parent.send((damaged, None))


def _confine() -> None:
    """Bounds what no header tells beforehand, and keeps the child's last words off the terminal."""
    faulthandler.disable()
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in (1, 2):
        os.dup2(nowhere, descriptor)
    _limit(resource.RLIMIT_CORE, 0)
    _limit(resource.RLIMIT_CPU, _CPU_SECONDS)
    with suppress(OSError):  # Linux only
        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        _limit(resource.RLIMIT_AS, in_use + _COPIES * limits.MAX_ARRAY_BYTES)


def _limit(kind: int, most: int) -> None:
    with suppress(ValueError, OSError):  # it is lower already
        resource.setrlimit(kind, (most, most))
