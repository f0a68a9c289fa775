# SPDX-License-Identifier: GPL-3.0-or-later
"""Where an array lies among the groups or structures of its file."""

import re
from collections.abc import Mapping

from . import names

# An array of such a name goes by that of its group.
_NAMELESS = re.compile(r"data|values?|array|matrix|table")


def path_of(key: str) -> list[str]:
    return re.split(r"[/.]", key)


def _parts(key: str) -> list[str]:
    parts = path_of(key)
    return parts[:-1] if len(parts) > 1 and _NAMELESS.fullmatch(parts[-1].lower()) else parts


def leaf_of(key: str) -> str:
    """The `plain` name that an array goes by."""
    parts, own = _parts(key), names.plain(path_of(key)[-1])
    role = names.role_of(leaf := names.plain(parts[-1]))
    return own if role in (names.TIME, names.COUNTER) else leaf


def group_of(key: str) -> list[str]:
    """The same for arrays that belong together."""
    parts = path_of(key)
    is_part = names.role_of(leaf_of(key)) in (names.REAL, names.IMAGINARY)
    return _parts(key)[:-1] if is_part else parts[:-1]


def is_matrix(shape: tuple[int, ...]) -> bool:
    return sum(size > 1 for size in shape) > 1


def texts_about(chosen: str, texts: Mapping[str, str]) -> list[tuple[str, str]]:
    """The name and text of each that is the array's own or its groups', the nearest first."""
    path = path_of(chosen)
    found = [(path_of(key), text) for key, text in texts.items()]
    return [
        (names.plain(parts[-1]).removeprefix(names.plain(path[-1]) + "_"), text)
        for parts, text in sorted(found, key=lambda each: -len(each[0]))
        if parts[:-1] == path[: len(parts) - 1]
    ]
