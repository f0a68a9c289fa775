# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments of `gr_underlay reproduce`, and the sweeps that run them."""
