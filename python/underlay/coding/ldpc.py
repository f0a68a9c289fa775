# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code of 5G NR: 3GPP TS 38.212, sections 5.3.2 and 5.4.2, for one code block."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._ldpc import Code
from ..model import arguments

# Far beyond certainty, and small enough that sums of repeated bits stay finite in single precision.
_LARGEST_LLR = 1e6
_LARGEST_COUNT = 2**31 - 1


def ldpc_encode(
    bits: ArrayLike,
    base_graph: int,
    length: int | None = None,
    *,
    redundancy_version: int = 0,
    bits_per_symbol: int = 1,
) -> NDArray[np.uint8]:
    """Encodes one block with the LDPC code of 5G NR, and returns the bits to send.

    It adds no CRC and no scrambling. The lifting size follows from the number of bits.

    Args:
        bits: the information, as zeros and ones: at most 8,448 for base graph 1, or 3,840 for 2.
        base_graph: 1, for long blocks and rates from 1/3; or 2, for short ones and rates from 1/5.
        length: how many bits to send, a multiple of `bits_per_symbol`. Beyond the codeword's
            length they repeat. None gives the whole codeword, with its punctured and filler bits.
        redundancy_version: 0 to 3; where in the codeword the bits are taken from.
        bits_per_symbol: of the modulation, for which the bits are interleaved.
    """
    values = np.asarray(bits)
    if values.ndim != 1 or values.dtype.kind not in "biuf" or not np.isin(values, (0, 1)).all():
        raise ValueError("bits must be a one-dimensional array of zeros and ones")
    code = Code(_whole("base_graph", base_graph), values.size)
    codeword = code.encode(values)
    if length is None:
        if (redundancy_version, bits_per_symbol) != (0, 1):
            raise ValueError("redundancy_version and bits_per_symbol need a length")
        return codeword
    version = _whole("redundancy_version", redundancy_version)
    width = _whole("bits_per_symbol", bits_per_symbol)
    return code.select(codeword, _whole("length", length), version, width)


def ldpc_decode(
    llrs: ArrayLike | Sequence[ArrayLike],
    base_graph: int,
    info_bits: int,
    *,
    redundancy_version: int | Sequence[int] = 0,
    bits_per_symbol: int | Sequence[int] = 1,
    max_iterations: int = 20,
) -> tuple[NDArray[np.uint8], bool]:
    """Decodes what `ldpc_encode` gave for some `length`, by layered approximate-min*.

    To combine several transmissions of one block, as hybrid ARQ does, give a list of arrays, and a
    list of their redundancy versions.

    Args:
        llrs: ``log(P(0) / P(1))`` for each bit that was sent. Their scale matters.
        base_graph: as for encoding.
        info_bits: the number of bits that were encoded.
        redundancy_version: as for encoding, or a list with one for each transmission.
        bits_per_symbol: as for encoding, or such a list.
        max_iterations: decoding stops sooner once every parity check holds.

    Returns:
        The information bits, and whether every parity check holds. That is no proof that they are
        right, least of all for short blocks, so send a CRC with them.
    """
    code = Code(_whole("base_graph", base_graph), _whole("info_bits", info_bits))
    transmissions: object
    if isinstance(redundancy_version, Sequence):
        versions, transmissions = list(redundancy_version), llrs
    else:
        versions, transmissions = [redundancy_version], [llrs]
    widths = (
        bits_per_symbol
        if isinstance(bits_per_symbol, Sequence)
        else [bits_per_symbol] * len(versions)
    )
    if not isinstance(transmissions, Sequence | np.ndarray) or not (
        0 < len(transmissions) == len(versions) == len(widths)
    ):
        raise ValueError(
            "llrs, redundancy_version and bits_per_symbol must list the same transmissions"
        )
    combined = np.zeros(code.codeword_bits, np.float32)
    for received, version, width in zip(transmissions, versions, widths, strict=True):
        values = arguments.real_array("llrs", received, 1).clip(-_LARGEST_LLR, _LARGEST_LLR)
        combined += code.place(
            values, _whole("redundancy_version", version), _whole("bits_per_symbol", width)
        )
    return code.decode(combined, _whole("max_iterations", max_iterations, 1))


def _whole(name: str, value: int, minimum: int = 0) -> int:
    if arguments.count(name, value, minimum) > _LARGEST_COUNT:
        raise ValueError(f"{name} is too large: {value}")
    return int(value)
