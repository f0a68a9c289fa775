# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as people write them: `1e6`, `0,05`, `1+2i`, `-90 dBm`, `2.4 GHz`, `5%`."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Literal

from ..model.decibels import DBM_OF_ONE_WATT
from .errors import quote

Kind = Literal["number", "ratio", "decibels", "power", "frequency", "time", "bit_rate", "bytes"]
_Conversion = Callable[[Decimal], float]


def _shifted(exponent: int) -> _Conversion:
    """Scaling in decimal makes `2.4 GHz` the very same float as `2.4e9`."""
    return lambda value: float(value.scaleb(exponent))


def _from_decibels(reference: int) -> _Conversion:
    return lambda value: 10 ** float((value + reference) / 10)


def _prefixed(units: str, prefixes: str) -> dict[str, _Conversion]:
    exponents = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
    return {p + unit: _shifted(exponents[p]) for unit in units.split() for p in ["", *prefixes]}


_UNITS: dict[Kind, dict[str, _Conversion]] = {
    "number": {},
    "ratio": {"dB": _from_decibels(0), "%": _shifted(-2)},
    "decibels": {"dB": float},
    "power": {
        "dBm": _from_decibels(-DBM_OF_ONE_WATT),
        "dBW": _from_decibels(0),
        **_prefixed("W", "munpfk"),
    },
    "frequency": _prefixed("Hz S/s sps", "kMG"),
    "time": _prefixed("s", "mun"),
    "bit_rate": _prefixed("bit/s bps", "kMG"),
    "bytes": {
        **_prefixed("B", "kM"),
        "bytes": float,
        "KiB": lambda value: float(value * 2**10),
        "MiB": lambda value: float(value * 2**20),
    },
}
_QUANTITY = re.compile(r"([+-]?) ?([\d.,][\d.,_' ]*)([eEdD][+-]?\d+)? *(.*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,_' ])\d{3}(?:\1\d{3})*")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00b5\u03bc\u2019\u00a0\u202f", "--uu'  ")
_LONGEST = 100  # characters


def parse_quantity(value: object, kind: Kind = "number") -> float:
    """A finite number in the base unit of its kind: W, Hz, s, bit/s, bytes, dB or a linear ratio.

    A number without a unit is in the base unit already.
    """
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"must be a number, not {'empty' if value is None else quote(value)}")
    try:
        number = _parse_text(value, kind) if isinstance(value, str) else float(value)
    except ArithmeticError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"must be finite, not {'NaN' if math.isnan(number) else quote(value)}")
    return number


def parse_complex(value: object, kind: Kind = "number") -> float | complex:
    """A quantity, or a complex number in the spelling of MATLAB or Python."""
    if not isinstance(value, str) or not value.rstrip(" )").endswith(("i", "j", "I", "J")):
        return parse_quantity(value, kind)
    text = value.translate(_TYPOGRAPHY).lower().replace("i", "j").replace("*j", "j")
    text = re.sub(r" ?([+-]) ?", r"\1", " ".join(text.split())).replace("+-", "-").replace(",", ".")
    try:
        number = complex(text)
    except ValueError:
        raise ValueError(f"{quote(value)} is not a number") from None
    return complex(parse_quantity(number.real), parse_quantity(number.imag))


def _parse_text(text: str, kind: Kind) -> float:
    try:
        return float(text)
    except ValueError:
        plain = text.translate(_TYPOGRAPHY).strip()
        match = _QUANTITY.fullmatch(plain) if len(plain) <= _LONGEST else None
    if "\ufffd" in text:
        raise ValueError(f"{quote(text)} is in an unknown code page; save the file as UTF-8")
    if not match:
        raise ValueError(f"{quote(text)} is not a number")
    sign, digits, exponent, unit = match.groups("")
    exponent = exponent.lower().replace("d", "e")
    number = Decimal(sign + _plain_digits(digits.strip(), text, bool(exponent)) + exponent)
    return _conversion(unit, kind, text)(number) if unit else float(number)


def _plain_digits(digits: str, text: str, scientific: bool) -> str:
    """Drop the separators of thousands, and turn a decimal comma into a point."""
    grouped = _GROUPED.fullmatch(digits)
    if grouped and digits.count(",") == 1 and not scientific:
        options = f"{digits.replace(',', '.')} or {digits.replace(',', '')}"
        raise ValueError(f"{quote(text)} is ambiguous: write {options}")
    if re.fullmatch(r"\d+[.,]?\d*|[.,]\d+", digits):
        return digits.replace(",", ".")
    if grouped:
        return digits.replace(grouped[1], "")
    parts = re.fullmatch(r"(.*)([.,])(\d*)", digits)
    grouped = _GROUPED.fullmatch(parts[1]) if parts else None
    if parts and grouped and grouped[1] != parts[2]:
        return f"{parts[1].replace(grouped[1], '')}.{parts[3]}"
    raise ValueError(f"{quote(text)} is not a number")


def _conversion(unit: str, kind: Kind, text: str) -> _Conversion:
    units = _UNITS[kind]
    for name, conversion in units.items():
        # Case is free, except where it tells milli from mega or bits from bytes.
        strict = name[0] in "mM" or kind in ("bit_rate", "bytes")
        same_prefix = name[0] == unit[0] and ("B" in name) == ("B" in unit)
        if name.lower() == unit.lower() and (same_prefix or not strict):
            return conversion
    if not units:
        raise ValueError(f"{quote(text)} is not a plain number")
    raise ValueError(f"{quote(text)} has the wrong unit; use {', '.join(units)} or none")
