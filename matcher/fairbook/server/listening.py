"""Opens the server's port."""

import errno
import socket

from fairbook.errors import FairbookError
from fairbook.server.settings import UNREAD_SECONDS

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8000


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise FairbookError(
                f"the API's port {port} is already in use: choose another, or 0 for any free one"
            ) from None
        raise FairbookError(f"cannot listen on {host}:{port}: {error.strerror}") from None
    except (TypeError, ValueError):
        raise FairbookError(f"cannot listen on {host}:{port}: it is no host's name") from None
    # Connections inherit it. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        # Closing waits for what is unsent, so a peer that never reads would keep its socket for ever.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, UNREAD_SECONDS * 1000)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
