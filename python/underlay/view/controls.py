# SPDX-License-Identifier: GPL-3.0-or-later
"""Controls for the allocator's target, limit, weights and method."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QWidget

from .pictures import Decibels
from .steering import Choices


class Controls(QWidget):
    """A box changes only the value that it shows. `change` is called as Steering.change is."""

    def __init__(self, choices: Choices, change: Callable[..., None], decibels: Decibels) -> None:
        super().__init__()
        self._change, self._decibels = change, decibels
        self._form = QFormLayout(self)
        self._add_method(choices)
        for primary, target in enumerate(choices.outage):
            whose = f", PU {primary}" if len(choices.outage) > 1 else ""
            set_target = partial(self._set_target, primary)
            box = self._add_box(f"Outage target{whose}", 100 * target, (0.01, 99), 1, set_target)
            box.setSuffix(" %")
            level = float(decibels.of(choices.max_interference[primary]))
            set_limit = partial(self._set_limit, primary)
            box = self._add_box(f"Limit{whose}", level, (-300, 300), 1, set_limit)
            box.setSuffix(f" {decibels.unit}")
        for user, weight in enumerate(choices.weights):
            set_weight = partial(self._set_weight, user)
            self._add_box(f"Weight, user {user}", weight, (0, max(1000, weight)), 0.1, set_weight)

    def _add_method(self, choices: Choices) -> None:
        box = QComboBox()
        box.setObjectName("Method")
        box.addItems(choices.methods)
        box.setCurrentText(choices.method)
        box.currentTextChanged.connect(lambda name: self._change("method", name))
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
        self._change("outage", percent / 100, primary)

    def _set_limit(self, primary: int, level: float) -> None:
        self._change("max_interference", self._decibels.to_power(level), primary)

    def _set_weight(self, user: int, weight: float) -> None:
        self._change("weights", weight, user)
