# SPDX-License-Identifier: GPL-3.0-or-later
"""Typed access to the keys of a document. Every error names the file and the field."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .arrays import check_values, load_array
from .errors import located, quote, suggest
from .quantities import Kind, parse_complex, parse_quantity

T = TypeVar("T")
Default = TypeVar("Default")
_REQUIRED: NoReturn = cast(NoReturn, object())
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Section:
    """A mapping in a document. Call `allow` first, so that a misspelt key is reported as such.

    A getter without a default requires its key. `null` counts as an absent key, but a key with
    nothing after it is an error: a limit must not vanish because its line was cut short.
    """

    def __init__(self, content: Mapping[Any, Any], file: str | Path, field: str = "") -> None:
        self.file = Path(file)
        self._content = content
        self._field = field

    def __contains__(self, key: str) -> bool:
        return self._content.get(key) is not None

    def raw(self, key: str) -> Any:
        """The value as it was parsed, or None: for keys that take several forms."""
        return self._content.get(key)

    def error(self, key: str, reason: str) -> ValueError:
        """An error about a key, or about the whole section if `key` is empty."""
        return ValueError(f"{self._place(key)}: {reason}")

    @contextmanager
    def blame(self, key: str = "") -> Iterator[None]:
        """Name the file and the field in errors raised by other code, such as a constructor."""
        try:
            yield
        except OSError as error:
            raise self.error(key, f"{error.filename}: {error.strerror}") from None
        except ValueError as error:
            if str(error).startswith(f"{self.file}: "):
                raise
            raise self.error(key, str(error)) from None

    def allow(self, *keys: str) -> "Section":
        """Refuse any other key, and suggest the nearest one."""
        for key in self._content:
            if key not in keys:
                raise self.error("", f"unknown key {quote(key)}; {suggest(str(key), keys)}")
        return self

    def check_version(self, newest: int) -> int:
        """The format's `version`, 1 if absent. Call it before `allow`: newer files differ."""
        version = self.integer("version", 1, minimum=1)
        if version > newest:
            raise self.error("version", f"{version} needs a newer gr-underlay; this reads {newest}")
        return version

    def number(
        self,
        key: str,
        default: Default = _REQUIRED,
        *,
        unit: Kind = "number",
        minimum: float | None = None,
        maximum: float | None = None,
        above: float | None = None,
        below: float | None = None,
    ) -> float | Default:
        """A finite quantity. `minimum` and `maximum` are included, `above` and `below` are not."""
        return self._get(
            key, default, lambda v: _within(parse_quantity(v, unit), minimum, maximum, above, below)
        )

    def probability(self, key: str, default: Default = _REQUIRED) -> float | Default:
        """A number or percentage in (0, 1)."""

        def convert(value: object) -> float:
            number = parse_quantity(value, "ratio")
            if not 0 < number < 1:
                raise ValueError(f"must lie in (0, 1), as 0.05 or 5% does, not {quote(value)}")
            return number

        return self._get(key, default, convert)

    def integer(
        self,
        key: str,
        default: Default = _REQUIRED,
        *,
        unit: Kind = "number",
        minimum: int | None = None,
        maximum: int | None = None,
    ) -> int | Default:
        """A whole number, which may be written as `1e6`."""

        def convert(value: object) -> int:
            number = parse_quantity(value, unit)
            if not number.is_integer():
                raise ValueError(f"must be a whole number, not {quote(value)}")
            _within(number, minimum, maximum)
            return value if isinstance(value, int) else int(number)

        return self._get(key, default, convert)

    def flag(self, key: str, default: Default = _REQUIRED) -> bool | Default:
        """True or false; yes, no, on and off are understood too."""
        return self._get(key, default, lambda value: _FLAGS[_match(str(value), _FLAGS)])

    def text(self, key: str, default: Default = _REQUIRED) -> str | Default:
        """A string."""
        return self._get(key, default, _text)

    def choice(
        self, key: str, options: Iterable[str], default: Default = _REQUIRED
    ) -> str | Default:
        """One of `options`, in any case."""
        return self._get(key, default, lambda value: _match(_text(value), options))

    def path(self, key: str, default: Default = _REQUIRED) -> Path | Default:
        """A file name, relative to the document."""
        return self._get(key, default, self._resolve)

    def array(
        self,
        key: str,
        default: Default = _REQUIRED,
        *,
        unit: Kind = "number",
        complex_ok: bool = False,
        negative_ok: bool = False,
    ) -> NDArray[Any] | Default:
        """A number, nested lists of numbers, or the name of a file that holds an array."""

        def convert(value: object) -> NDArray[Any]:
            if isinstance(value, str) and _names_a_file(value):
                path = self._resolve(value)
                array = load_array(path, unit=unit)
                with located(path):
                    return check_values(array, complex_ok=complex_ok, negative_ok=negative_ok)
            array = _inline_array(value, unit)
            return check_values(array, complex_ok=complex_ok, negative_ok=negative_ok)

        return self._get(key, default, convert)

    def section(self, key: str) -> "Section":
        """The mapping under a key; an empty one if the key is absent."""
        return self._child(self.raw(key), key)

    def sections(self, key: str, maximum: int) -> "list[Section]":
        """The list of mappings under a key; a single mapping counts as a list of one."""
        items: object = self._get(key, [], lambda value: value)
        if not isinstance(items, list):
            return [self._child(items, key)]
        if len(items) > maximum:
            raise self.error(key, f"{len(items)} entries are more than the limit of {maximum}")
        return [self._child(item, f"{key}[{i}]") for i, item in enumerate(items)]

    def _get(self, key: str, default: Default, convert: Callable[[Any], T]) -> T | Default:
        if self.raw(key) == "":
            raise self.error(key, "has no value")
        if key in self:
            with self.blame(key):
                return convert(self._content[key])
        if default is _REQUIRED:
            raise self.error(key, "is missing")
        return default

    def _child(self, content: object, key: str) -> "Section":
        if content in (None, ""):
            content = {}
        if not isinstance(content, Mapping):
            raise self.error(key, f"must hold 'key: value' pairs, not {quote(content)}")
        return Section(content, self.file, self._name(key))

    def _resolve(self, value: object) -> Path:
        name = _text(value).replace("\\", "/")
        return self.file.parent / (Path(name).expanduser() if name.startswith("~/") else name)

    def _name(self, key: str) -> str:
        return ".".join(filter(None, (self._field, key)))

    def _place(self, key: str) -> str:
        return ": ".join(filter(None, (str(self.file), self._name(key))))


def _within(
    number: float,
    minimum: float | None,
    maximum: float | None,
    above: float | None = None,
    below: float | None = None,
) -> float:
    for bound, holds, words in (
        (minimum, operator.ge, "at least"),
        (maximum, operator.le, "at most"),
        (above, operator.gt, "above"),
        (below, operator.lt, "below"),
    ):
        if bound is not None and not holds(number, bound):
            raise ValueError(f"must be {words} {bound:.12g}, not {number:.12g}")
    return number


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"must be text, not {quote(value)}")
    if "\ufffd" in value:
        raise ValueError(f"{quote(value)} is in an unknown code page; save the file as UTF-8")
    return value.strip()


def _match(word: str, options: Iterable[str]) -> str:
    by_lower_case = {option.lower(): option for option in options}
    if word.lower() not in by_lower_case:
        raise ValueError(f"{quote(word)} is unknown; {suggest(word, by_lower_case.values())}")
    return by_lower_case[word.lower()]


def _names_a_file(text: str) -> bool:
    return Path(text.rsplit(":", 1)[0].strip()).suffix[1:4].isalpha()


def _inline_array(value: object, unit: Kind, index: tuple[int, ...] = ()) -> NDArray[Any]:
    if len(index) > 3:
        raise ValueError("has more than three dimensions")
    if not isinstance(value, list):
        try:
            return np.array(parse_complex(value, unit))
        except ValueError as error:
            raise ValueError(f"at {list(index)}: {error}" if index else str(error)) from None
    rows = [_inline_array(item, unit, (*index, i)) for i, item in enumerate(value)]
    for i, row in enumerate(rows):
        if row.shape != rows[0].shape:
            raise ValueError(f"row {i} has {row.size} values, but row 0 has {rows[0].size}")
    return np.array(rows)
