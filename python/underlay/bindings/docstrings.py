# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the comments of the public headers into the docstrings of their bindings.

    docstrings.py HEADER_FOLDER OUTPUT_FOLDER

NAME.h gives NAME_pydoc.h, in which D(class) and D(class, method) are strings, as in GNU Radio's
own modules. A class's docstring gathers its comment, its arguments and its counters.

Beyond Doxygen's `brief`, `param` and `throws`, a comment may hold `python NAME text` for an
argument that only the binding has. The members of a settings struct count as arguments.
"""

import re
import sys
import textwrap
from pathlib import Path

_WIDTH = 92
_COMMENT = r"(?P<comment>/\*!(?:(?!\*/).)*\*/\s*|(?:[ \t]*///[^\n]*\n)+)?"
_CLASS = re.compile(_COMMENT + r"\s*class \w+_API (?P<name>\w+)(?P<body>.*)};", re.S)
_DECLARATION = r"^[ \t]+(?!return)(?:[\w:<>&]+ )+(?P<name>\w+)\((?P<arguments>.*?)\)"
_METHOD = re.compile(_COMMENT + _DECLARATION + r"(?: const)?(?:;| = 0;| {)", re.S | re.M)
_MEMBER = re.compile(r"(?P<comment>(?:[ \t]*///[^\n]*\n)+)[^\n]*? (?P<name>\w+)(?: = |{|;)")

Entries = list[tuple[str, str]]


def _plain(comment: str | None) -> str:
    """The text of a comment, with its indentation but without its markers."""
    text = re.sub(r"^[ \t]*(?:/\*!|\*/|\*|///) ?", "", comment or "", flags=re.M)
    text = re.sub(r"\\p (\w+)", r"`\1`", text.replace("*/", ""))
    return re.sub(r"\\(?:brief|ingroup \w+) ?", "", text).strip()


def _commands(text: str) -> tuple[str, dict[str, Entries]]:
    """The text before the first command, and each command's (first word, rest)."""
    lead, *parts = re.split(r"\\(param|python|throws) (\S+)", text)
    found: dict[str, Entries] = {}
    for command, word, rest in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        found.setdefault(command, []).append((word, rest))
    return lead.strip(), found


def _section(title: str, entries: Entries) -> str:
    lines = [
        textwrap.fill(f"    {name}: {' '.join(text.split())}", _WIDTH, subsequent_indent=" " * 8)
        for name, text in entries
    ]
    return "\n".join([f"{title}:", *lines]) if lines else ""


def _settings(arguments: str, headers: list[str]) -> Entries:
    """The members of the struct that a maker takes, from the first header that defines it."""
    entries: Entries = []
    for name in re.findall(r"const (\w*Settings)&", arguments):
        pattern = re.compile(rf"struct {name} {{(.*?)^\s*}};", re.S | re.M)
        body = next(match[1] for text in headers if (match := pattern.search(text)))
        for member in _MEMBER.finditer(body):
            text, commands = _commands(_plain(member["comment"]))
            entries += [(member["name"], text), *commands.get("python", [])]
    return entries


def docstrings(header: str, others: list[str]) -> dict[str, str]:
    """Those of the class in `header`, under the keys CLASS and CLASS_METHOD."""
    block = _CLASS.search(header)
    if block is None:
        return {}
    name, result = block["name"], {}
    sections: dict[str, Entries] = {"Args": [], "Raises": [], "Counters": [], "Attributes": []}
    # A block shows its state through methods, and a plain class through properties.
    state = "Counters" if "virtual public" in block["body"] else "Attributes"
    for method in _METHOD.finditer(block["body"]):
        text, commands = _commands(_plain(method["comment"]))
        result[f"{name}_{method['name']}"] = text = " ".join(text.split())
        if method["name"] in ("make", name):
            sections["Args"] += commands.get("param", [])
            sections["Args"] += _settings(method["arguments"], [header, *others])
            sections["Raises"] += [("ValueError", why) for _, why in commands.get("throws", [])]
        elif text and not method["arguments"]:
            sections[state].append((method["name"] + "()" * (state == "Counters"), text))
    parts = [_plain(block["comment"]), *(_section(*each) for each in sections.items())]
    return result | {name: "\n\n".join(filter(None, parts))}


def main(headers: Path, output: Path) -> None:
    texts = {path.stem: path.read_text() for path in sorted(headers.glob("*.h"))}
    for stem, text in texts.items():
        template = Path(__file__).with_name("docstrings") / f"{stem}_pydoc_template.h"
        listed = template.read_text() if template.exists() else ""
        strings = dict.fromkeys(re.findall(r"__doc_gr_underlay_(\w+)", listed), "")
        strings |= docstrings(text, list(texts.values()))
        lines = ['#include "pydoc.h"', "namespace gr::underlay::pydoc {"]
        lines += [f'constexpr auto {key} = R"doc({doc})doc";' for key, doc in strings.items()]
        content, path = "\n".join([*lines, "}\n"]), output / f"{stem}_pydoc.h"
        if not path.exists() or path.read_text() != content:  # spares a recompilation
            path.write_text(content)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
