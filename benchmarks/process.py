"""The real `fairbook run`, watched through its own metrics."""

import asyncio
import os
import socket
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from fairbook.node.dev_keys import dev_account
from fairbook.protocol.deployment import Deployment
from fairbook.sandbox.anvil import HOST
from fairbook.sandbox.local import MATCHER

_RETRY_SECONDS = 120


class MatcherProcess:
    def __init__(self, pid: int, port: int) -> None:
        self._status = Path(f"/proc/{pid}/status")
        self._url = f"http://{HOST}:{port}/metrics"

    def allocated_bytes(self) -> int:
        """On Linux. Resident memory would count mapped files too, whose pages the kernel drops at will."""
        sizes = dict(line.split(":", 1) for line in self._status.read_text().splitlines())
        return sum(1024 * int(sizes[name].removesuffix("kB")) for name in ("RssAnon", "VmSwap"))

    async def metrics(self) -> dict[str, float]:
        """By name, followed by the labels' values: "fairbook_audits_total agrees"."""
        async with aiohttp.request("GET", self._url) as response:
            families = text_string_to_metric_families(await response.text())
        return {" ".join((s.name, *s.labels.values())): s.value for f in families for s in f.samples}

    async def until(self, condition: Callable[[dict[str, float]], object]) -> None:
        async with asyncio.timeout(_RETRY_SECONDS):
            while True:
                with suppress(aiohttp.ClientConnectionError):
                    if condition(await self.metrics()):
                        return
                await asyncio.sleep(0.2)


@asynccontextmanager
async def matcher_process(deployment: Deployment, **settings: float) -> AsyncIterator[MatcherProcess]:
    """Yields once it has caught up and passed its first audit."""
    with socket.create_server((HOST, 0)) as probe:
        port = probe.getsockname()[1]
    chosen = {"private_key": bytes(dev_account(MATCHER).key).hex(), "status_port": port, **settings}
    environment = {name: value for name, value in os.environ.items() if not name.startswith("FAIRBOOK_")}
    environment |= {f"FAIRBOOK_{name.upper()}": str(value) for name, value in chosen.items()}
    with TemporaryDirectory() as folder:
        deployment.save(Path(folder, "deployment.json"))
        command = Path(sys.executable).with_name("fairbook"), "run", "--data-dir", "data"
        with (log := Path(folder, "log")).open("w") as file:
            process = await asyncio.create_subprocess_exec(*command, cwd=folder, env=environment, stderr=file)
        try:
            matcher = MatcherProcess(process.pid, port)
            await matcher.until(lambda metrics: metrics.get("fairbook_audits_total agrees"))
            yield matcher
        except Exception as error:
            error.add_note("The matcher's log ends:\n" + "\n".join(log.read_text().splitlines()[-30:]))
            raise
        finally:
            with suppress(ProcessLookupError):
                process.terminate()
            await process.wait()
