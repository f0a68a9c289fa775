# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph that is sure to be stopped."""

from collections.abc import Iterator
from contextlib import contextmanager

from gnuradio import gr


@contextmanager
def running(flowgraph: gr.top_block) -> Iterator[None]:
    """Runs it for the length of the block, and stops it even if Ctrl-C comes while it starts.

    One that is destroyed while running waits for its Python blocks with the GIL held, for ever.
    """
    try:
        flowgraph.start()
        yield
    finally:
        flowgraph.stop()
        flowgraph.wait()
