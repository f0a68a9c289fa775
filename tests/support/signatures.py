# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments and members of public objects, whether written in Python or bound from C++."""

import ast
import dataclasses
import inspect
import re

REQUIRED = "required"


def declared(function):
    """[name, kind, default] for each argument of a `def`, in order."""
    arguments = function.args
    positional = [*arguments.posonlyargs, *arguments.args]
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    groups = [("positional", positional, defaults)]
    groups += [("keyword", arguments.kwonlyargs, arguments.kw_defaults)]
    return [
        [argument.arg, kind, REQUIRED if value is None else repr(ast.literal_eval(value))]
        for kind, names, values in groups
        for argument, value in zip(names, values, strict=True)
        if argument.arg != "self"
    ]


def bound(function):
    """The `def` in the first line of what pybind11 writes as a docstring."""
    line = re.sub(r"^\w*", "def f", function.__doc__.splitlines()[0]).replace("::", ".")
    return ast.parse(f"{line}: ...").body[0]


def parameters(function):
    """As `declared`, for any function, method or class. `**options` are left out."""
    if inspect.isclass(function):
        function = function.__init__
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return declared(bound(function))
    return [
        [
            each.name,
            "keyword" if each.kind is each.KEYWORD_ONLY else "positional",
            REQUIRED if each.default is each.empty else repr(each.default),
        ]
        for each in found
        if each.name != "self" and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]


def own_members(cls):
    """The public methods and properties that this project gives a class."""
    ours = [base for base in reversed(cls.__mro__) if "underlay" in base.__module__]
    fields = (
        {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else ()
    )
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    return {name: getattr(cls, name) for name in sorted(names) if name not in fields}
