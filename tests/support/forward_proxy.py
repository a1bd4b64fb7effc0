"""An HTTP proxy on loopback, as a company's or a bot's would be. It reaches only loopback."""

import asyncio
import re
from contextlib import asynccontextmanager, suppress

from tests.support.ports import HOST

REMOTE = "fairbook.invalid"
"""A name that only this proxy knows, which takes it for loopback."""

_TUNNEL = re.compile(rb"CONNECT [^: ]+:(\d+) ")
_ABSOLUTE = re.compile(rb"(\w+) http://[^:/ ]+:(\d+)(\S*) ")


class ForwardProxy:
    """`seen` has the method, port and path of each request."""

    def __init__(self):
        self.seen = []
        self._writers = []

    @classmethod
    @asynccontextmanager
    async def start(cls):
        proxy = cls()
        server = await asyncio.start_server(proxy._serve, HOST, 0)
        proxy.url = f"http://{HOST}:{server.sockets[0].getsockname()[1]}"
        try:
            yield proxy
        finally:
            server.close()
            for writer in proxy._writers:
                writer.transport.abort()

    async def _serve(self, reader, writer):
        first = await reader.readuntil(b"\r\n\r\n")
        tunnel = _TUNNEL.match(first)
        port = int(tunnel[1] if tunnel else _ABSOLUTE.match(first)[2])
        answers, requests = await asyncio.open_connection(HOST, port)
        self._writers += writer, requests
        if tunnel:
            self.seen.append(("CONNECT", port, ""))
            writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        else:
            requests.write(self._relative(first))
        await asyncio.gather(self._pass_on(reader, requests), self._pass_on(answers, writer))

    async def _pass_on(self, source, sink):
        with suppress(ConnectionError):
            while data := await source.read(1 << 16):
                sink.write(self._relative(data))
        sink.close()

    def _relative(self, data):
        if not (request := _ABSOLUTE.match(data)):
            return data
        path = request[3] or b"/"
        self.seen.append((request[1].decode(), int(request[2]), path.decode().partition("?")[0]))
        return b"%s %s %s" % (request[1], path, data[request.end() :])


def remote(url):
    """The same address under a name that works only through the proxy."""
    return url.replace(HOST, REMOTE)
