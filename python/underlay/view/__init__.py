# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view of a running link. Only `plot`, `controls` and `dashboard` import Qt at once."""
