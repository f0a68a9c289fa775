# SPDX-License-Identifier: GPL-3.0-or-later
"""Results appear under their name whole, or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .containers import split_name

_unfinished: set[Path] = set()


@contextmanager
def atomic_output(path: str | Path, *, directory: bool = False) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` if the block succeeds.

    It has the same name as `path`, in a hidden folder beside it. Enter the block before a long
    computation, and an unusable destination is reported at once. With `directory`, it is a folder;
    if `path` exists, entries of the same name are replaced, all or none, and the others are kept.
    """
    if not directory and Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir()):
        yield Path(path)  # a pipe or a device must stay what it is
        return
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and target.is_dir() != directory:
            code = errno.ENOTDIR if directory else errno.EISDIR
            raise OSError(code, os.strerror(code))
        merge = directory and target.exists()
        parent = target if merge else target.parent
        parent.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=parent))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    _unfinished.add(staging)
    try:
        draft = staging / Path(os.path.abspath(path)).name
        if directory:
            draft.mkdir()
        yield draft
        for written in [draft, *draft.rglob("*")] if directory else [draft]:
            _flush(written)
        _unfinished.discard(staging)
        if directory and target.exists():
            _merge(draft, target, Path(tempfile.mkdtemp(dir=staging)))
        else:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        if error.filename is None or str(error.filename).startswith(str(staging)):
            raise OSError(error.errno, error.strerror or str(error), str(path)) from None
        raise
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        _unfinished.discard(staging)


def refuse_overwriting(output: Path | None, inputs: Iterable[str | Path | None]) -> None:
    """Raise ValueError if a result would replace one of the files, which may be `FILE:NAME`."""
    files = (split_name(each)[0] for each in inputs if each)
    if (
        output
        and output.is_file()
        and any(each.exists() and output.samefile(each) for each in files)
    ):
        raise ValueError(f"{output}: is also an input, and would be replaced; choose another name")


def discard_unfinished() -> None:
    """Remove every draft, for a process that is about to end without unwinding."""
    for staging in list(_unfinished):
        shutil.rmtree(staging, ignore_errors=True)


def _flush(path: Path) -> None:
    """A full disk may show only now."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _merge(draft: Path, target: Path, earlier: Path) -> None:
    names = [entry.name for entry in draft.iterdir()]
    moves = [(target / name, earlier / name) for name in names if os.path.lexists(target / name)]
    moves += [(draft / name, target / name) for name in names]
    try:
        for source, destination in moves:
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(moves):
            if os.path.lexists(destination) and not os.path.lexists(source):
                destination.rename(source)
        raise
