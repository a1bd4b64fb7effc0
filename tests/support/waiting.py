"""Waits for what another task or process does. A wait that fails says what it was waiting for."""

import asyncio
import inspect
import time
import traceback
from pathlib import Path

PATIENCE_SECONDS = 30
"""The limit for something that takes a moment. It only turns a hang into a failure."""

LONG_WORK_SECONDS = 120
"""The limit for real work on a loaded machine, such as a deployment, a replay or starting another node."""

_WAITING_FILES = "waiting.py", "commands.py"


def eventually(probe, seconds=PATIENCE_SECONDS, check=lambda: None):
    """Returns the first true value that `probe` gives. `check` runs before each try, and may fail early."""
    __tracebackhide__ = True
    deadline = time.monotonic() + seconds
    while True:
        check()
        if value := probe():
            return value
        if time.monotonic() > deadline:
            raise _gave_up(probe, seconds, repr(value))
        time.sleep(0.02)


async def until(probe, seconds=PATIENCE_SECONDS):
    """`eventually` for a test in an event loop. `probe` may be a coroutine function."""
    __tracebackhide__ = True
    last = "none, since it has not returned"
    try:
        async with asyncio.timeout(seconds) as limit:
            while True:
                value = probe()
                if value := await value if inspect.isawaitable(value) else value:
                    return value
                last = repr(value)
                await asyncio.sleep(0.02)
    except TimeoutError:
        if not limit.expired():
            raise
    raise _gave_up(probe, seconds, last)


def _gave_up(probe, seconds, last):
    frames = reversed(traceback.extract_stack())
    caller = next(frame for frame in frames if Path(frame.filename).name not in _WAITING_FILES)
    return AssertionError(
        f"gave up after {seconds} s\n"
        f"waiting for: {_describe(probe)}\n"
        f"called from: {caller.filename}:{caller.lineno}: {caller.line}\n"
        f"last value: {last}"
    )


def _describe(probe):
    """A lambda or a function by its source; anything else, such as `path.exists`, by its repr."""
    if not inspect.isfunction(probe):
        return repr(probe)
    code = probe.__code__
    return f"{code.co_filename}:{code.co_firstlineno}: {inspect.getsource(probe).strip()}"
