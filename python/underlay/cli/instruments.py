# SPDX-License-Identifier: GPL-3.0-or-later
"""The prompts of `gr_underlay radio calibrate`."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from ..files.quantities import parse_quantity


class ManualInstruments:
    """Instruments that a person connects and reads."""

    def connect_meter(self) -> None:
        click.confirm(
            "Connect the antenna port, through an attenuator, to a power meter. Transmit?",
            abort=True,
        )

    def read_meter(self) -> float:
        return _ask_power("A tone is on. Its power at the antenna port (reading plus attenuation)")

    def connect_generator(self) -> None:
        click.confirm(
            "The transmitter is off. Connect a signal generator, with its output off. Ready?",
            abort=True,
        )

    @contextmanager
    def generate(self, frequency: float) -> Iterator[float]:
        yield _ask_power(f"Send a tone at {frequency / 1e6:.3f} MHz. Its power at the antenna port")


def _ask_power(question: str) -> float:
    while True:
        answer = click.prompt(f"{question}, such as -40 dBm")
        try:
            watts = parse_quantity(answer, "power")
            # A bare number would be watts, where a meter shows dBm.
            if watts <= 0 or not answer.strip()[-1].isalpha():
                raise ValueError("give a power above 0 W, with its unit")
            return watts
        except ValueError as error:
            click.echo(f"Try again: {error}")
