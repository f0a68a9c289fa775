# SPDX-License-Identifier: GPL-3.0-or-later
"""What the controls may change in the allocator and the meters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from gnuradio import gr

from ..methods.allocate import METHODS

_OWN_METHOD = "your own"


@dataclass(frozen=True)
class Choices:
    """Where the controls start, as plain values that can go to another process."""

    methods: list[str]
    method: str
    outage: list[float]
    max_interference: list[float]
    weights: list[float]


class Steering:
    """A user's function stays here, and the controls know it only by a name."""

    def __init__(self, allocator: Any, meters: Sequence[Any]) -> None:
        self._allocator, self._meters = allocator, list(meters)
        self._own_method = None

    def choices(self) -> Choices:
        settings = self._allocator.settings()
        methods, method = [name for name in METHODS if _allows(settings, name)], settings.method
        if callable(method):
            self._own_method = method
            methods, method = [_OWN_METHOD, *methods], _OWN_METHOD
        vectors = (settings.outage, settings.max_interference, settings.weights)
        return Choices(methods, method, *(vector.tolist() for vector in vectors))

    def change(self, name: str, value: Any, index: int = 0) -> None:
        """Sets a field of Choices: the method, or the entry of one user or PU."""
        try:
            self._set(name, value, index)
        except ValueError as error:  # a refused value must not end the view
            gr.logger("live_view").warn(f"{name} stays as it is: {error}")

    def _set(self, name: str, value: Any, index: int) -> None:
        if name == "method":
            self._allocator.set_method(self._own_method if value == _OWN_METHOD else value)
            return
        values = list(getattr(self._allocator.settings(), name))
        values[index] = value
        getattr(self._allocator, f"set_{name}")(values)
        if name == "max_interference" and index < len(self._meters):
            self._meters[index].set_max_interference(value)


def _allows(settings: Any, method: str) -> bool:
    try:
        replace(settings, method=method)
    except ValueError:
        return False
    return True
