# SPDX-License-Identifier: GPL-3.0-or-later
"""YAML and JSON documents, as plain lists, dictionaries, strings and numbers."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar

import yaml

from .errors import located, quote
from .limits import MAX_DOCUMENT_BYTES, MAX_DOCUMENT_VALUES, MAX_NESTING, read_bytes
from .section import Section
from .text import decode

_TAG = "tag:yaml.org,2002:"
_TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING} levels"


def load_document(path: str | Path) -> Section:
    """Read a YAML or JSON file of keys and values. Nothing in it is evaluated."""
    path = Path(path)
    with located(path):
        text = decode(read_bytes(path, MAX_DOCUMENT_BYTES))
        content = parse_json(text) if path.suffix.lower() == ".json" else _parse_yaml(text)
        if content is None:
            raise ValueError("is empty")
        if not isinstance(content, dict):
            raise ValueError(f"must hold lines of 'key: value', not {quote(content)}")
    return Section(content, path)


def parse_json(text: str) -> Any:
    """The value of a JSON text in which no key is repeated."""
    if not text.strip():
        raise ValueError("is empty")
    try:
        content = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        reason = "the file ends too early; is it truncated?" if cut else error.msg
        raise ValueError(f"line {error.lineno}, column {error.colno}: {reason}") from None
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    level = [content]
    for _ in range(MAX_NESTING + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return content
        level = [v for c in containers for v in (c.values() if isinstance(c, dict) else c)]
    raise ValueError(_TOO_DEEP)


def _unique(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    mapping = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"the key {quote(key)} is given twice")
        mapping[key] = value
    return mapping


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Reads scalars as YAML 1.2 does: `1e6` is a number, `010` is ten, and `no` is a word."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        keys = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in keys:
                    line = key.start_mark.line + 1
                    raise ValueError(f"line {line}: the key {quote(key.value)} is given twice")
                keys.add(key.value)
        return super().construct_mapping(node, deep)


for _name, _pattern in {
    "null": r"~|null|Null|NULL",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,30}",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(?i:inf)|\.(?i:nan)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda loader, node: int(loader.construct_scalar(node)))


def _parse_yaml(text: str) -> Any:
    try:
        _check_structure(text)
        documents = [item for item in yaml.load_all(text, _Loader) if item not in (None, "")]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        reason = f"{error.problem} {error.context or ''}".strip()
        if "stream" in reason or line >= text.rstrip().count("\n") + 1:
            reason += "; is the file truncated?"
        elif re.match(r" *\t", text.split("\n")[line]):
            reason = "YAML is indented with spaces, not tabs"
        raise ValueError(f"line {line + 1}: {reason}") from None
    except yaml.YAMLError as error:
        raise ValueError(str(error).splitlines()[0]) from None
    if len(documents) > 1:
        raise ValueError(f"holds {len(documents)} documents, divided by '---'; keep one")
    return documents[0] if documents else None


def _check_structure(text: str) -> None:
    """Refuse tags, deep nesting and aliases that multiply, before any value is built."""
    count = 0
    anchored: dict[str | None, int] = {}
    open_collections: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_collections):
                raise ValueError(f"the alias *{event.anchor} contains itself")
            count += anchored.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent):
            if event.tag not in (None, *(_TAG + name for name in ("str", "seq", "map"))):
                raise ValueError(f"the tag {quote(event.tag)} is not read; give plain values")
            if isinstance(event, yaml.CollectionStartEvent):
                open_collections.append((event.anchor, count))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = open_collections.pop()
            anchored[anchor] = count - start
        if len(open_collections) > MAX_NESTING:
            raise ValueError(_TOO_DEEP)
        if count > MAX_DOCUMENT_VALUES:
            raise ValueError(f"holds more than the limit of {MAX_DOCUMENT_VALUES} values")
