# SPDX-License-Identifier: GPL-3.0-or-later
"""The live view of a running link. Only `block` and `readings` can be imported without Qt."""
