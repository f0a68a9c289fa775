# SPDX-License-Identifier: GPL-3.0-or-later
"""Chance-constrained OFDMA uplinks that share a band with a primary user."""

from ._frame import Frame

__all__ = ["Frame"]
