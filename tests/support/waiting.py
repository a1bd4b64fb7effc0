"""Waits for what another process does. The limit only turns a hang into a failure."""

import time

PATIENCE_SECONDS = 120


def eventually(probe):
    """The first true value that `probe` gives."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value
