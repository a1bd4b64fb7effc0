"""A local Anvil node that lives no longer than the code that started it."""

import ctypes
import http.client
import json
import os
import re
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import closing
from typing import Any, Self

from fairbook.errors import FairbookError
from fairbook.sandbox.binary import find_anvil

HOST = "127.0.0.1"
BLOCK_GAS_LIMIT = 1_000_000_000
# Else Anvil writes each older state to the user's home, leaves it there, and loses it in a reorg.
RECENT_STATES_ONLY = ("--prune-history", "256")

_START_SECONDS = 60
_STOP_SECONDS = 120
_PR_SET_PDEATHSIG = 1
_LISTENING = re.compile(r"Listening on \S+:(\d+)")


class Anvil:
    """An Anvil process, as a context manager.

    Port 0 takes any free port; with no `block_time`, each transaction is a block.

    Anvil enforces the 16,777,216 gas cap on a transaction only from the "osaka" hardfork on.
    """

    rpc_url: str
    ws_url: str
    chain_id: int

    def __init__(
        self,
        port: int = 0,
        block_time: float | None = None,
        extra_args: Sequence[str] = (),
        gas_limit: int = BLOCK_GAS_LIMIT,
        hardfork: str = "prague",
    ) -> None:
        self.port = port
        self._arguments = [
            *("--host", HOST, "--port", str(port), "--color", "never"),
            *("--hardfork", hardfork, "--enable-tx-gas-limit", "--gas-limit", str(gas_limit)),
            *(() if block_time is None else ("--block-time", str(block_time))),
            *extra_args,
        ]
        self._process: subprocess.Popen[str] | None = None

    def __enter__(self) -> Self:
        listening: Future[int] = Future()
        command = [find_anvil(), *self._arguments]
        threading.Thread(target=self._supervise, args=(command, listening), name="anvil", daemon=True).start()
        try:
            self._connect(listening)
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def pid(self) -> int | None:
        """The node's process id, or None when it is not running."""
        return self._process.pid if self._process and self._process.poll() is None else None

    def stop(self) -> None:
        if self._process is None:
            return
        try:
            # SIGTERM first, so that a node started with --state saves it.
            self._process.terminate()
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _connect(self, listening: Future[int]) -> None:
        try:
            self.port = listening.result(_START_SECONDS)
            self.chain_id = int(self._call("eth_chainId"), 16)
            # Its line for every request would cost both processes time, and nobody reads it.
            self._call("anvil_setLoggingEnabled", False)
        except OSError as error:
            raise FairbookError(f"anvil did not start: {str(error) or 'it timed out'}") from error
        self.rpc_url = f"http://{HOST}:{self.port}"
        self.ws_url = f"ws://{HOST}:{self.port}"

    def _supervise(self, command: list[str], listening: Future[int]) -> None:
        """Starts the node and drains its output until it ends.

        Linux signals a child when the *thread* that started it ends, so this thread must be that one.
        """
        end_with_parent = _parent_death_hook()
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                preexec_fn=end_with_parent,
                # Where it cannot be orphaned, keep Ctrl-C from it, so that its clients stop first.
                start_new_session=end_with_parent is not None,
            )
        except (OSError, subprocess.SubprocessError) as error:
            listening.set_exception(FairbookError(f"cannot run {command[0]}: {error}"))
            return

        assert self._process.stdout is not None
        last_lines: deque[str] = deque(maxlen=50)
        with self._process.stdout as output:
            for line in output:
                last_lines.append(line.strip())
                if not listening.done() and (announced := _LISTENING.match(line)):
                    listening.set_result(int(announced[1]))
        if not listening.done():
            listening.set_exception(self._start_failure(last_lines))

    def _start_failure(self, output: Sequence[str]) -> FairbookError:
        if any("Address already in use" in line for line in output):
            return FairbookError(f"port {self.port} is already in use: choose another, or 0 for any free one")
        cause = next((line for line in output if line.lower().startswith("error")), "it gave no reason")
        return FairbookError(f"anvil did not start: {cause}")

    def _call(self, method: str, *params: object) -> Any:
        request = json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
        with closing(http.client.HTTPConnection(HOST, self.port, timeout=_START_SECONDS)) as connection:
            connection.request("POST", "/", request, {"Content-Type": "application/json"})
            return json.load(connection.getresponse())["result"]


def _parent_death_hook() -> Callable[[], None] | None:
    """Returns what the child runs before `exec` so that it ends even when we are killed.

    Only Linux offers this.
    """
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    parent = os.getpid()

    def end_with_parent() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
        if os.getppid() != parent:
            os._exit(1)

    return end_with_parent
