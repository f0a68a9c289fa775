# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the trace among the arrays of a NumPy, MATLAB or HDF5 file."""

import math
import re

import numpy as np

from ..containers import Container, pick
from . import names
from .columns import find_clocks
from .source import Source

_CHANNEL_NAMES = ("csi", "h", "cfr", "trace")


def read_named_arrays(container: Container, wanted: str | None) -> Source:
    """The wanted array or the only matrix, with any imaginary part and RSSI that lie beside it."""
    shapes = container.shapes
    leaves = {key: names.plain(re.split(r"[/.]", key)[-1]) for key in shapes}
    roles = {key: names.role_of(leaf) for key, leaf in leaves.items()}
    arrays = [key for key, shape in shapes.items() if math.prod(shape) > 1]
    matrices = [key for key in arrays if sum(size > 1 for size in shapes[key]) > 1]
    beside = (names.RSSI, names.PHASE, names.IMAGINARY, names.TIME, names.COUNTER)
    channels = [key for key in matrices if roles[key] not in beside and leaves[key] != "perm"]
    if len(arrays) > 1 and matrices and not channels and not wanted:
        raise ValueError(
            f"by their names, {', '.join(matrices)} hold no channels; pick one, as in FILE:NAME"
        )
    # Labels and positions have other shapes; a second channel would have the same.
    known = [key for key in channels if leaves[key] in _CHANNEL_NAMES]
    if len(known) == 1 and [shapes[key] for key in channels].count(shapes[known[0]]) == 1:
        channels = known
    chosen = pick(shapes if wanted else channels or arrays or shapes, wanted)
    described = names.plain(f"{leaves[chosen]} {container.describe(chosen)}")
    source = Source(container.read(chosen), names.kind_of(described))
    if len(arrays) > 1:
        source.notes.append(f"the array {chosen}")
    rows = source.values
    if rows.ndim == 2 and len(rows) > rows.shape[1] and (clocks := find_clocks(list(rows.T))):
        source.values = np.delete(rows, clocks, axis=1)
        source.doubts.append(f"left out the columns {clocks}, which rise as times or counters do")
    group = re.sub(r"[^/.]*$", "", chosen)
    siblings = [key for key in arrays if key != chosen and re.sub(r"[^/.]*$", "", key) == group]

    if roles[chosen] in (names.PHASE, names.IMAGINARY) and not np.iscomplexobj(source.values):
        source.doubts.append(f"by its name, the array {chosen} holds no gains")
    if roles[chosen] == names.REAL and not np.iscomplexobj(source.values):
        partner = re.sub(r"re(al)?|^i$", "", leaves[chosen])
        for key in siblings:
            fits = roles[key] == names.IMAGINARY and shapes[key] == shapes[chosen]
            if fits and re.sub(r"im(ag(inary)?)?|^q$", "", leaves[key]) == partner:
                source.values = source.values + 1j * container.read(key)
                source.notes.append(f"imaginary parts from {key}")
                break
    levels = [key for key in siblings if roles[key] == names.RSSI or leaves[key] == "agc"]
    fields = {leaves[key]: container.read(key).real.astype(float).squeeze() for key in levels}
    if len({field.shape for field in fields.values()}) > 1:
        fields = {name: field for name, field in fields.items() if name == "rssi"}
    source.rssi = names.total_rssi(fields)
    return source
