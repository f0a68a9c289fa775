# SPDX-License-Identifier: GPL-3.0-or-later
"""How one user's channel on one subcarrier goes with its channel on another."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import ArrayLike

from . import arguments
from .arguments import ComplexArray

# Admits a matrix that was computed or stored in single precision.
_TOLERANCE = 1e-5


class Correlation:
    """The N x N correlation matrix R of one user's channel, or of the error in its estimate.

    Build one with `taps`, `independent`, `from_delay_profile` or `from_matrix`. Different users
    are independent of each other. Where a channel takes `correlation=None`, that means unknown,
    not independent.

    Attributes:
        size: N, the number of subcarriers.
        factor: F of shape (N, rank) with R = F F^H, or None if the subcarriers are independent.
    """

    def __init__(self, size: int, factor: ComplexArray | None) -> None:
        self.size = size
        self.factor = None if factor is None else arguments.complex_array("factor", factor)

    @classmethod
    def independent(cls, subcarriers: int) -> Correlation:
        """Subcarriers that fade independently of each other."""
        return cls(arguments.count("subcarriers", subcarriers), None)

    @classmethod
    def taps(cls, subcarriers: int, taps: int) -> Correlation:
        """Eq. (19): `taps` paths of equal power, one sample of an N-point FFT apart."""
        subcarriers = arguments.count("subcarriers", subcarriers)
        taps = arguments.count("taps", taps)
        if taps > subcarriers:
            raise ValueError(f"taps must be at most the {subcarriers} subcarriers, but is {taps}")
        return _equal_taps(subcarriers, taps)

    @classmethod
    def from_delay_profile(
        cls, subcarriers: int | ArrayLike, delays: ArrayLike, powers: ArrayLike, spacing: float
    ) -> Correlation:
        """Independent paths of any delay and power.

        Args:
            subcarriers: their number if they are adjacent, or else the FFT index of each,
                negative below the carrier.
            delays: of each path, in seconds.
            powers: of each path, linear (not dB). Only their ratios matter.
            spacing: between adjacent subcarriers, in Hz. For delays in samples, give 1 / FFT size.
        """
        indices = arguments.real_array("subcarriers", subcarriers, 1)
        if indices.ndim == 0:
            indices = np.arange(float(arguments.count("subcarriers", subcarriers)))
        delays = np.atleast_1d(arguments.real_array("delays", delays, 1))
        powers = arguments.nonnegative_array("powers", powers, 1)
        powers = arguments.broadcast("powers", powers, delays.shape)
        if not powers.any():
            raise ValueError("powers are all 0")
        cycles = np.outer(indices * arguments.positive_number("spacing", spacing), delays)
        factor = np.exp(-2j * np.pi * cycles) * np.sqrt(powers / powers.sum())
        if delays.size >= indices.size:
            return cls.from_matrix(factor @ factor.conj().T)
        return cls(indices.size, factor)

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Correlation:
        """R itself, with R[m, n] = E[e_m conj(e_n)]: Hermitian, semidefinite, of unit diagonal."""
        matrix = arguments.complex_array("matrix", matrix)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"matrix must be square, but has shape {matrix.shape}")
        size = len(matrix)
        if np.abs(matrix.diagonal() - 1).max() > _TOLERANCE:
            raise ValueError(
                "matrix must have ones on its diagonal: divide a covariance by its standard "
                "deviations, and give the variances to the channel"
            )
        if np.abs(matrix - matrix.conj().T).max() > _TOLERANCE:
            raise ValueError("matrix must be Hermitian")
        if np.abs(matrix - np.eye(size)).max() < 1e-12:
            return cls(size, None)
        powers, modes = np.linalg.eigh(matrix)
        if powers[0] < -_TOLERANCE * powers[-1]:
            raise ValueError(
                f"matrix must be positive semidefinite, but has the eigenvalue {powers[0]:.3g}"
            )
        kept = powers > 1e-13 * powers[-1]
        factor = modes[:, kept] * np.sqrt(powers[kept])
        return cls(size, factor / np.linalg.norm(factor, axis=1, keepdims=True))

    @property
    def is_independent(self) -> bool:
        """Whether R is the identity."""
        return self.factor is None

    @property
    def rank(self) -> int:
        """The number of independent modes that make up the channel."""
        return self.size if self.factor is None else self.factor.shape[1]

    @property
    def matrix(self) -> ComplexArray:
        """R, of shape (N, N)."""
        if self.factor is None:
            return np.eye(self.size, dtype=np.complex128)
        return self.factor @ self.factor.conj().T

    def __repr__(self) -> str:
        kind = "independent" if self.is_independent else f"rank {self.rank}"
        return f"<Correlation of {self.size} subcarriers, {kind}>"


@functools.lru_cache(maxsize=8)
def _equal_taps(subcarriers: int, taps: int) -> Correlation:
    if taps == subcarriers:
        return Correlation.independent(subcarriers)
    return Correlation.from_delay_profile(subcarriers, np.arange(taps), 1.0, 1 / subcarriers)
