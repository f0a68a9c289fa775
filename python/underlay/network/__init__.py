# SPDX-License-Identifier: GPL-3.0-or-later
"""Authenticated messages between the hosts of a base station and its users."""
