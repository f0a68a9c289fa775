# SPDX-License-Identifier: GPL-3.0-or-later
import errno
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio.underlay.files.output import atomic_output
from support.command import refusal


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / "notes").write_text("mine")
    return tmp_path


def test_a_result_appears_only_when_it_is_whole(folder):
    with atomic_output(folder / "a") as draft:
        draft.write_text("new")
        assert (folder / "a").read_text() == "old"
    assert contents(folder) == {"a": "new", "notes": "mine"}


@pytest.mark.parametrize("directory", [False, True])
def test_an_interruption_leaves_the_earlier_result_and_nothing_else(folder, directory):
    target = folder if directory else folder / "a"
    with pytest.raises(KeyboardInterrupt), atomic_output(target, directory=directory) as draft:
        (draft / "a" if directory else draft).write_text("half")
        raise KeyboardInterrupt
    assert contents(folder) == {"a": "old", "notes": "mine"}


def test_a_disk_that_turns_out_full_is_reported_under_the_name_of_the_result(folder, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError) as failure, atomic_output(folder / "a") as draft:
        draft.write_text("new")
    assert failure.value.filename == str(folder / "a")
    assert contents(folder) == {"a": "old", "notes": "mine"}


def test_a_folder_keeps_what_the_new_result_does_not_replace(folder):
    with atomic_output(folder, directory=True) as draft:
        (draft / "a").write_text("new")
        (draft / "b").write_text("new")
    assert contents(folder) == {"a": "new", "b": "new", "notes": "mine"}


@pytest.mark.parametrize("failing", range(3))
def test_a_folder_is_never_left_half_replaced(folder, monkeypatch, failing):
    calls, rename = iter(range(100)), Path.rename

    def unreliable(source, destination):
        if next(calls) == failing:
            raise KeyboardInterrupt
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", unreliable)
    with pytest.raises(KeyboardInterrupt), atomic_output(folder, directory=True) as draft:
        (draft / "a").write_text("new")
        (draft / "b").write_text("new")
    assert contents(folder) == {"a": "old", "notes": "mine"}


def test_a_link_and_the_permissions_survive(folder):
    (folder / "a").chmod(0o600)
    (folder / "link").symlink_to("a")
    with atomic_output(folder / "link") as draft:
        draft.write_text("new")
    assert (folder / "link").is_symlink()
    assert ((folder / "a").read_text(), (folder / "a").stat().st_mode & 0o777) == ("new", 0o600)


def test_an_unusable_destination_is_refused_before_the_work(folder):
    for target, directory in ((folder, False), (folder / "a", True), (folder / "a" / "b", False)):
        with pytest.raises(OSError, match=str(target)), atomic_output(target, directory=directory):
            pytest.fail("the work began")


def test_no_command_writes_over_its_own_input(tmp_path):
    path, link = tmp_path / "a.npz", tmp_path / "link.npz"
    np.savez(path, h=np.random.default_rng(0).exponential(size=(30, 2, 4)))
    np.savez(tmp_path / "b.npz", h=np.ones((30, 2, 4)))
    link.symlink_to(path)
    content = path.read_bytes()
    for command in (
        ("replay", path),
        ("replay", tmp_path / "b.npz", "--uplink", f"{link}:h"),
        ("estimate", f"{path}:h"),
        ("estimate", tmp_path / "b.npz", "--pilot", link),
    ):
        assert "is also an input" in refusal(*command, "--save", path)
    assert path.read_bytes() == content
