"""Loopback ports that belong to the test."""

import socket
from contextlib import contextmanager

HOST = "127.0.0.1"


@contextmanager
def closed_port():
    """Bound and not listening, so that it refuses connections and nobody else can take it."""
    with socket.socket() as holder:
        holder.bind((HOST, 0))
        yield holder.getsockname()[1]


@contextmanager
def busy_port():
    with socket.create_server((HOST, 0)) as server:
        yield server.getsockname()[1]


def free_port():
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
