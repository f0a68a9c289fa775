# SPDX-License-Identifier: GPL-3.0-or-later
"""The algorithms of the paper's Sec. IV, written to be read and compared with, not to be fast."""
