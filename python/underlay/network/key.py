# SPDX-License-Identifier: GPL-3.0-or-later
"""The key that the hosts of one link share: 32 random bytes, as hexadecimal digits."""

import os
import secrets
import tempfile
from pathlib import Path

from ..files.limits import read_bytes
from ..files.text import decode

_LENGTH = 32
_ADVICE = "make one with `gr_underlay radio key FILE`, and copy it to every host"


def create_key(path: Path) -> None:
    """Writes a new key that only its owner can read. Never replaces a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
        print(secrets.token_hex(_LENGTH), file=draft, flush=True)
        try:
            os.link(draft.name, path)
        except FileExistsError:
            raise FileExistsError(f"{path} exists; remove it first to change the key") from None


def read_key(path: str | Path) -> bytes:
    if not Path(path).is_file():
        raise ValueError(f"key_file: there is no file '{path}'; {_ADVICE}")
    try:
        key = bytes.fromhex(decode(read_bytes(Path(path), 2**20)))
    except ValueError:
        key = b""
    if len(key) < _LENGTH:
        raise ValueError(f"key_file: {path} is not {2 * _LENGTH} hexadecimal digits; {_ADVICE}")
    return key
