# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a trace of named columns, whether a table of text or a binary file holds them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compound import as_complex
from . import names
from .columns import NUMBER, Column, first_of
from .families import by_user, one_quantity, without_summaries
from .flags import truth_of, without_invalid
from .placing import place_rows
from .source import AMPLITUDE, DB, GAIN, Source
from .titles import believe
from .values import without_loss


def from_columns(columns: list[Column], users: int | None, sender: str | None = None) -> Source:
    """The columns have their roles. `users` is the number that the caller expects."""
    read, used = _values(columns, users)
    taken = {id(column) for column in used}
    aside = [column for column in columns if id(column) not in taken]
    order, named_users = by_user(used[: read.values.shape[1]])
    values = read.values[:, order]
    for column in aside:
        flags = truth_of(column.cells) if column.is_text else column.numbers
        if (
            column.role == names.FLAG
            and (valid := without_invalid(values, column.name, flags)) is not None
        ):
            values = valid
        elif column.role in (names.VALUE, names.FLAG):
            column.role = names.OTHER
        if column.is_text:
            _believe_cells(read, column)
    source = place_rows(values, aside, sender)
    if named_users > 1 and not first_of(aside, names.SUBCARRIER):
        source.values = source.values.reshape(len(source.values), -1, len(order) // named_users)
        source.ordered = True
        source.notes.append("users as its header names them")
    source.kind, source.is_loss, source.guess = read.kind, read.is_loss, read.guess
    source.doubts += read.doubts
    return source


def _believe_cells(source: Source, column: Column) -> None:
    """A column may hold the values' unit, or the names that their columns once had."""
    if column.name not in (*names.UNIT_KEYS, "variable", "feature", "metric"):
        return
    words = {NUMBER.sub(" ", cell) for cell in set(column.cells)}
    if len({names.kind_of(names.plain(word)) for word in words}) > 1:
        raise ValueError(f"by its column {column.label}, its values are of several kinds")
    believe(source, min(words), f"its column {column.label}")


def _values(columns: list[Column], users: int | None) -> tuple[Source, list[Column]]:
    """A row of values for each of the table's, and their columns, followed by their partners."""
    plain, real, imaginary, phase = (
        [column for column in columns if column.role == role]
        for role in (names.VALUE, names.REAL, names.IMAGINARY, names.PHASE)
    )
    if real or imaginary:
        if len(real) != len(imaginary):
            raise ValueError("its columns of real and imaginary parts do not come in pairs")
        return Source(as_complex(_stack(real), _stack(imaginary).real)), real + imaginary
    if not plain and len(levels := [each for each in columns if each.role == names.RSSI]) == 1:
        plain = levels  # as a sweep's received power
        plain[0].role = names.VALUE
    if not plain:
        raise ValueError("has no column of gains, amplitudes or coefficients")
    plain = without_summaries(plain)
    kinds = [names.kind_of(column.name) for column in plain]
    # A table may hold the same channel twice, as amplitudes and in dB.
    kind = next((each for each in (AMPLITUDE, GAIN) if each in kinds), None)
    if kind:
        plain = [column for column, own in zip(plain, kinds, strict=True) if own == kind]
    plain, doubts = one_quantity(plain, users)
    losses = [column.label for column in plain if names.is_loss(column.name)]
    if 0 < len(losses) < len(plain):
        raise ValueError(f"has the loss {losses[0]} beside other values; keep one of them")
    values, in_db = _stack(plain), np.stack([column.in_db for column in plain], axis=1)
    if in_db.any() and in_db[np.isfinite(values)].all():
        kind = DB
    elif in_db.any():
        values[in_db] = 10 ** (values[in_db] / (20 if kind == AMPLITUDE else 10))
        kind = kind or GAIN
    source = Source(values, kind, bool(losses), doubts=doubts)
    if len(phase) == len(plain) and not np.iscomplexobj(values):
        if losses:
            values, kind = without_loss(source), source.kind
        angles = names.in_radians(_stack(phase).real, phase[0].name)
        if kind is None:
            source.doubts.append("has phases, so its other values may be amplitudes; see --values")
        elif angles is not None and (kind == DB or not (values < 0).any()):
            size = 10 ** (values / 20) if kind == DB else values ** (0.5 if kind == GAIN else 1)
            source.values = size * np.exp(1j * np.nan_to_num(angles))
            return source, plain + phase
    return source, plain


def _stack(columns: list[Column]) -> NDArray[Any]:
    return np.stack([column.checked() for column in columns], axis=1)
