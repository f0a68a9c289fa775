# SPDX-License-Identifier: GPL-3.0-or-later
"""The wording of errors about input: where it is, what it was, and what may have been meant."""

import difflib
import reprlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

_brief = reprlib.Repr()
_brief.maxstring = 60
_brief.maxlevel = 2


def quote(value: object) -> str:
    """A value as it appears in a message, shortened to fit a line."""
    return _brief.repr(value)


def suggest(word: str, known: Iterable[str]) -> str:
    """The nearest of the known words, or all of them if none is near."""
    known = list(known)
    nearest = difflib.get_close_matches(word[:100].lower(), known, n=1, cutoff=0.5)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(known)}"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of any ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def listed(items: Collection[object], most: int) -> str:
    """The first few, with dots if there are more."""
    return ", ".join(map(str, list(items)[:most])) + ", ..." * (len(items) > most)
