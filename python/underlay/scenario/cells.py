# SPDX-License-Identifier: GPL-3.0-or-later
"""The keys of a primary user with `knowledge: lte`; docs/lte-loop.md lists them."""

from dataclasses import fields

from .._phy import CELL_IDS, CELL_WIDTHS, UPLINK_CONFIGS
from ..files.section import Section
from .model import CellSpec, PrimarySpec, SimulatedCell

LTE = "lte"
CELL_KEYS = (
    "cell_id",
    "ports",
    "uplink_config",
    "reference_power",
    "reference_uncertainty",
    "simulated",
)
_SHARED_KEYS = ("knowledge", "max_interference", "outage", "base_station_gain")
# The ranges of TS 36.211.
_PORTS = (1, 2, 4)
_LAST_SPECIAL_SUBFRAME = 8
_MOST_CHANGES, _MOST_DECIBELS = 256, 60


def read_cell(section: Section, shared: PrimarySpec, first_primary: int) -> list[PrimarySpec]:
    """A PU for each antenna port. `shared` has the values of the keys that all PUs take."""
    section.allow(*_SHARED_KEYS, *CELL_KEYS)
    uncertainty = section.number(
        "reference_uncertainty", unit="decibels", minimum=0, maximum=_MOST_DECIBELS
    )
    ports = _one_of(section, "ports", _PORTS)
    if ports is None:
        raise section.error("ports", "is missing")
    cell = CellSpec(
        section.integer("cell_id", minimum=0, maximum=CELL_IDS - 1),
        ports,
        first_primary,
        _config(section),
        uncertainty,
        _read_simulated(section.section("simulated"), uncertainty),
    )
    power = section.number("reference_power", unit="power", minimum=1e-24, maximum=1e12)
    port = PrimarySpec(
        shared.max_interference, shared.outage, power, 0.0, shared.base_station_gain, cell=cell
    )
    return [port] * cell.ports


def _read_simulated(section: Section, uncertainty_db: float) -> SimulatedCell:
    section.allow(*(field.name for field in fields(SimulatedCell)))
    usual = SimulatedCell()
    changes = tuple(map(_read_change, section.sections("changes", _MOST_CHANGES)))
    return SimulatedCell(
        duplex=section.choice("duplex", ("tdd", "fdd"), usual.duplex),
        resource_blocks=_one_of(section, "resource_blocks", CELL_WIDTHS),
        extended_prefix=section.flag("extended_prefix", usual.extended_prefix),
        special_subframe=section.integer(
            "special_subframe", usual.special_subframe, minimum=0, maximum=_LAST_SPECIAL_SUBFRAME
        ),
        load=section.number("load", usual.load, unit="ratio", minimum=0, maximum=1),
        uplink_config=_config(section),
        changes=tuple(sorted(changes, key=lambda change: change[0])),
        # Weak reference signals make every channel seem weak, so that is the case to rehearse.
        power_error=section.number(
            "power_error",
            -uncertainty_db,
            unit="decibels",
            minimum=-_MOST_DECIBELS,
            maximum=_MOST_DECIBELS,
        ),
    )


def _read_change(section: Section) -> tuple[int, int | None]:
    section.allow("slot", "uplink_config", "silent")
    if section.flag("silent", False) == ("uplink_config" in section):
        raise section.error("", "needs either an uplink_config or 'silent: true'")
    return section.integer("slot", minimum=0, maximum=2**31 - 1), _config(section)


def _config(section: Section) -> int | None:
    return section.integer("uplink_config", None, minimum=0, maximum=UPLINK_CONFIGS - 1)


def _one_of(section: Section, key: str, allowed: tuple[int, ...]) -> int | None:
    value = section.integer(key, None)
    if value not in (*allowed, None):
        raise section.error(key, f"must be one of {', '.join(map(str, allowed))}, not {value}")
    return value
