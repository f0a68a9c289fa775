# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel codes as functions on arrays."""
