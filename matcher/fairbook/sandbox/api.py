"""The sandbox's server, in a process of its own so that it never delays matching."""

import asyncio
import json
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

import aiohttp

from fairbook.errors import FairbookError
from fairbook.protocol.deployment import Deployment
from fairbook.server.listening import LOOPBACK, listen, url_of
from fairbook.server.settings import sqlite_url
from fairbook.tasks import until_first_ends

RELAY = 99
"""The index of the development account that pays for bundles."""

DEPLOYMENT_FILE = "deployment.json"

_STOP_SECONDS = 10
_WATCH_SECONDS = 0.2


class ApiProcess:
    """The child process that serves the sandbox's API.

    It gets one line of options on its standard input, and ends when that closes, so it ends even if we are
    killed. It starts before the exchange exists, to get its imports done meanwhile.
    """

    def __init__(self, process: "subprocess.Popen[bytes]", url: str, descriptor: int, scratch: Path) -> None:
        self._process = process
        self._url = url
        self._descriptor = descriptor
        self._scratch = scratch

    @classmethod
    @contextmanager
    def start(cls, command: Sequence[str], port: int) -> Iterator[Self]:
        with TemporaryDirectory(prefix="fairbook-") as scratch:
            with listen(LOOPBACK, port) as listener:
                url, descriptor = url_of(listener), listener.fileno()
                # In a session of its own, Ctrl-C reaches it only through us, in good order.
                process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, bufsize=0, pass_fds=[descriptor], start_new_session=True
                )
            try:
                yield cls(process, url, descriptor, Path(scratch))
            finally:
                _stop(process)

    async def serve(self, deployment: Deployment, folder: Path, processes: bool) -> Deployment:
        """Has the child serve a deployment, and returns that with its `api_url` once the API answers."""
        deployment.save(self._scratch / DEPLOYMENT_FILE)
        options = {
            "scratch": str(self._scratch),
            "database_url": sqlite_url(folder),
            "socket": self._descriptor,
            "processes": processes,
        }
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps(options).encode() + b"\n")
        await until_first_ends(self._until_healthy(), self.watch())
        return replace(deployment, api_url=self._url)

    async def watch(self) -> None:
        while self._process.poll() is None:
            await asyncio.sleep(_WATCH_SECONDS)
        raise FairbookError(f"the API's process ended, with code {self._process.returncode}")

    async def _until_healthy(self) -> None:
        async with aiohttp.ClientSession() as http:
            while True:
                with suppress(aiohttp.ClientError):
                    async with http.get(f"{self._url}/api/v1/health") as answer:
                        if answer.ok:
                            return
                await asyncio.sleep(0.03)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.communicate(timeout=_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
