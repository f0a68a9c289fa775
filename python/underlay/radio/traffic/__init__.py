# SPDX-License-Identifier: GPL-3.0-or-later
"""Real traffic: IP through a TUN device, or datagrams through a UDP port.

    application -> gateway -> traffic_source -> user ~~> base station -> traffic_sink -> gateway

The gateway is a second process, which holds gr-network's block. It stays in the network namespace
that a dry run leaves, and a block that aborts there cannot take the station's counters with it.
"""
