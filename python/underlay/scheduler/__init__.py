# SPDX-License-Identifier: GPL-3.0-or-later
"""The allocator's work in a slot. scheduler.py calls the rest."""
