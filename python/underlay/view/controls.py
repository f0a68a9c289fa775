# SPDX-License-Identifier: GPL-3.0-or-later
"""Controls for the allocator's target, limit, weights and method."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PyQt5.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QWidget

from ..methods.allocate import METHODS
from .pictures import Decibels


class Controls(QWidget):
    """Starts from the allocator's settings. A box changes only the value that it shows."""

    def __init__(self, allocator: Any, meters: Sequence[Any], decibels: Decibels) -> None:
        super().__init__()
        self._allocator, self._meters, self._decibels = allocator, meters, decibels
        self._form = QFormLayout(self)
        settings = allocator.settings()
        self._add_method(settings.method)
        for primary, target in enumerate(settings.outage):
            whose = f", PU {primary}" if len(settings.outage) > 1 else ""
            set_target = partial(self._set_target, primary)
            box = self._add_box(f"Outage target{whose}", 100 * target, (0.01, 99), 1, set_target)
            box.setSuffix(" %")
            level = float(decibels.of(settings.max_interference[primary]))
            set_limit = partial(self._set_limit, primary)
            box = self._add_box(f"Limit{whose}", level, (-300, 300), 1, set_limit)
            box.setSuffix(f" {decibels.unit}")
        for user, weight in enumerate(settings.weights):
            set_weight = partial(self._set_weight, user)
            self._add_box(f"Weight, user {user}", weight, (0, max(1000, weight)), 0.1, set_weight)

    def _add_method(self, method: Any) -> None:
        choices: dict[str, Any] = {"your own": method} if callable(method) else {}
        choices |= {name: name for name in METHODS}
        box = QComboBox()
        box.setObjectName("Method")
        box.addItems(choices)
        box.setCurrentIndex(list(choices.values()).index(method))
        box.currentTextChanged.connect(lambda name: self._allocator.set_method(choices[name]))
        self._form.addRow("Method", box)

    def _add_box(
        self,
        label: str,
        value: float,
        limits: tuple[float, float],
        step: float,
        change: Callable[[float], None],
    ) -> QDoubleSpinBox:
        box = QDoubleSpinBox()
        box.setObjectName(label)
        box.setRange(*limits)
        box.setSingleStep(step)
        box.setValue(value)
        box.setKeyboardTracking(False)  # on the way to -90, -9 must not take effect
        box.valueChanged.connect(change)
        self._form.addRow(label, box)
        return box

    def _set_target(self, primary: int, percent: float) -> None:
        self._allocator.set_outage(self._with("outage", primary, percent / 100))

    def _set_limit(self, primary: int, level: float) -> None:
        limit = self._decibels.to_power(level)
        self._allocator.set_max_interference(self._with("max_interference", primary, limit))
        if primary < len(self._meters):
            self._meters[primary].set_max_interference(limit)

    def _set_weight(self, user: int, weight: float) -> None:
        self._allocator.set_weights(self._with("weights", user, weight))

    def _with(self, name: str, index: int, value: float) -> list[float]:
        values = list(getattr(self._allocator.settings(), name))
        values[index] = value
        return values
