# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, and the links between their hosts."""
