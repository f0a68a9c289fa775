# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces of channels over time, from the files that measuring tools and people write."""

from .axes import parse_axes
from .reader import Trace, load_trace, read_trace
from .source import VALUES

__all__ = ["VALUES", "Trace", "load_trace", "parse_axes", "read_trace"]
