# SPDX-License-Identifier: GPL-3.0-or-later
"""A Sphinx extension that adds the site's menu, the API reference and the commands' options."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import click
from gnuradio import gr, underlay
from gnuradio.underlay.cli.main import group
from sphinx.application import Sphinx

_SCHEDULER_HOOKS = {"start", "stop"}  # GNU Radio calls these; a user does not
_ARRAY_LIKE = r"(?:[~\w.]*Buffer \| )?[~\w.]*_SupportsArray\[.*?_NestedSequence\[bool[^]]*\]"
_GROUPS = ("Blocks", "Classes", "Functions", "Constants")


def _menu(readme: str) -> Iterator[str]:
    """The README's tables of pages. Sphinx warns of a page that they leave out."""
    for part in readme.partition("\n## Documentation\n")[2].split("\n### ")[1:]:
        caption = part.splitlines()[0]
        pages = re.findall(r"^\| \[([^]]+)\]\((\S+)\.md\)", part, re.MULTILINE)
        entries = "\n".join(f"{title} <{page}>" for title, page in pages)
        yield f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```"


def _members(cls: type) -> list[str]:
    """The documented members that are not GNU Radio's, and that the class's docstring lacks."""
    own = [base for base in cls.__mro__ if base.__module__.startswith(underlay.__name__)]
    listed = re.findall(r"^    (\w+)(?:\(\))?:", _state_sections(cls), re.MULTILINE)
    members = []
    for name in dict.fromkeys(name for base in own for name in vars(base)):
        member = inspect.getattr_static(cls, name)
        if name.startswith("_") or name in _SCHEDULER_HOOKS or not hasattr(member, "__get__"):
            continue
        text = inspect.getdoc(getattr(cls, name)) or ""
        text = re.sub(rf"^{name}\(.*", "", text).strip()  # pybind11 begins with the signature
        if text and (name not in listed or "\n\n" in text):
            members.append(name)
    return members


def _state_sections(cls: type) -> str:
    pattern = r"^(?:Counters|Attributes):\n(?:    .*\n?)+"
    return "".join(re.findall(pattern, inspect.getdoc(cls) or "", re.MULTILINE))


def _class_entry(name: str, cls: type) -> str:
    # pybind11 gives the constructor's signature only as the first line of its docstring.
    constructor = re.match(
        r"__init__(\(.*\)) -> None", inspect.getdoc(vars(cls).get("__init__")) or ""
    )
    lines = [f".. autoclass:: {name}{_shorten(constructor[1]) if constructor else ''}"]
    for member in _members(cls):
        kind = "method" if callable(getattr(cls, member)) else "property"
        lines.append(f"   .. auto{kind}:: {name}.{member}")
    return "\n\n".join(lines)


def _entry(name: str) -> tuple[str, str]:
    """The group of a public name, and the reStructuredText that describes it."""
    value = getattr(underlay, name)
    if inspect.isclass(value):
        is_block = hasattr(value, "to_basic_block") or issubclass(value, gr.hier_block2)
        return "Blocks" if is_block else "Classes", _class_entry(name, value)
    if callable(value):
        return "Functions", f".. autofunction:: {name}"
    return "Constants", f".. py:data:: {name}\n\n   ``{value!r}``"


def _api_reference() -> Iterator[str]:
    entries = {name: _entry(name) for name in sorted(underlay.__all__, key=str.lower)}
    yield f"```{{eval-rst}}\n.. py:module:: {underlay.__name__}\n```"
    for title in _GROUPS:
        yield f"## {title}"
        for name, (kind, text) in entries.items():
            if kind == title:
                yield f"### `{name}`\n\n```{{eval-rst}}\n{text}\n```"


def _commands(parent: click.Context) -> Iterator[str]:
    if not isinstance(parent.command, click.Group):
        return
    for name in parent.command.list_commands(parent):
        command = parent.command.get_command(parent, name)
        assert command is not None
        context = click.Context(command, parent, name, terminal_width=88)
        yield f"## {context.command_path}\n\n```\n{command.get_help(context)}\n```"
        yield from _commands(context)


def _extend_page(app: Sphinx, page: str, source: list[str]) -> None:
    additions = {
        "README": _menu(source[0]),
        "docs/api": _api_reference(),
        "docs/commands": _commands(click.Context(group, info_name="gr_underlay")),
    }
    source[0] = "\n\n".join([source[0], *additions.get(page, ())])


def _keep_plain(app: Sphinx, what: str, name: str, _: Any, options: Any, lines: list[str]) -> None:
    """Keeps the plain text of a docstring from being read as markup."""
    # |x| is a magnitude, and no substitution.
    lines[:] = [re.sub(r"(`+[^`]*`+)|\|", lambda m: m[1] or r"\|", line) for line in lines]
    if what == "property" and lines:  # napoleon takes what precedes the first colon for a type
        lines[0] = f": {lines[0]}"


def _shorten(signature: str) -> str:
    """Leaves out pybind11's `self`, private modules, and the expansions of NumPy's types."""
    signature = re.sub(r"^\(self: [\w.]+(?:, )?", "(", signature)
    signature = re.sub(_ARRAY_LIKE, "ArrayLike", signature)
    signature = re.sub(r"ndarray\[.*?dtype\[(.*?)\]\]", r"NDArray[\1]", signature)
    return re.sub(r"~?gnuradio\.underlay\.(?:\w+\.)*", "", signature)


def _shorten_signature(
    app: Sphinx, what: str, name: str, _: Any, options: Any, *parts: str | None
) -> tuple[str | None, ...]:
    return tuple(part and _shorten(part) for part in parts)


def setup(app: Sphinx) -> None:
    app.connect("source-read", _extend_page)
    app.connect("autodoc-process-docstring", _keep_plain, priority=400)  # before napoleon
    app.connect("autodoc-process-signature", _shorten_signature)
