"""An event loop in a thread, so that blocking code can use the asyncio client."""

import asyncio
import os
import selectors
import threading
import weakref
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar

from fairbook.errors import FairbookError
from fairbook.protocol.wallet import NotMined
from fairbook.tasks import notes_of

_Value = TypeVar("_Value")

_CHECK_SECONDS = 0.5
_UNWINDING_SECONDS = 5


class Closed(FairbookError):
    def __init__(self) -> None:
        super().__init__("the client is closed")


class LoopThread:
    """Runs coroutines on a background thread, and blocks for their results.

    The thread ends when this is stopped or dropped. A forked child, which has no threads, gets its own.
    """

    def __init__(self) -> None:
        self.is_running = True
        self._start()

    def run(self, work: Coroutine[Any, Any, _Value]) -> _Value:
        if not self.is_running:
            work.close()
            raise Closed
        if self._worker.process != os.getpid():
            self._start()
        return self._worker.run(work)

    def iterate(self, stream: AsyncGenerator[_Value]) -> Generator[_Value]:
        async def step() -> _Value:
            return await anext(stream)

        async def end() -> None:
            # An interrupted step may be closing the stream already.
            if not getattr(stream, "ag_running", False):
                await stream.aclose()

        try:
            while True:
                yield self.run(step())
        finally:
            # The garbage collector may get here on the loop's own thread, so this must not wait.
            self._worker.submit(end())

    def stop(self) -> None:
        """Ends the thread. Calls that are under way raise."""
        self.is_running = False
        self._worker.stop()
        self._worker.join()

    def _start(self) -> None:
        self._worker = _Worker()
        # The program's own exit handlers may still want to cancel its orders.
        weakref.finalize(self, self._worker.stop).atexit = False


class _Worker:
    def __init__(self) -> None:
        self.process = os.getpid()
        self._is_stopping = False
        # A forked child would share an epoll object, and at its exit take our sockets out of it.
        selector = getattr(selectors, "PollSelector", selectors.SelectSelector)()
        self._loop = asyncio.SelectorEventLoop(selector)
        self._loop.set_default_executor(_Executor())
        self._thread = threading.Thread(target=self._serve, name="fairbook", daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, _Value]) -> _Value:
        outcome: Future[_Value] = Future()
        tasks: list[asyncio.Task[_Value]] = []

        def began(task: asyncio.Task[_Value]) -> None:
            tasks.append(task)
            task.add_done_callback(end)

        def end(task: asyncio.Task[_Value]) -> None:
            try:
                outcome.set_result(task.result())
            except BaseException as error:
                outcome.set_exception(error)

        try:
            self.submit(work, began)
            while not wait([outcome], _CHECK_SECONDS).done and self._thread.is_alive():
                pass
        except BaseException as interruption:
            # After a Ctrl-C the work must not go on unseen.
            if self._call_soon(lambda: [task.cancel() for task in tasks]):
                wait([outcome], _UNWINDING_SECONDS)
            for note in _known_of(outcome) if outcome.done() else ():
                interruption.add_note(note)
            raise
        if not outcome.done():
            raise Closed
        if not isinstance(outcome.exception(), asyncio.CancelledError):
            return outcome.result()
        if known := _known_of(outcome):
            raise NotMined(f"the client is closed; {'; '.join(known)}")
        raise Closed

    def submit(
        self,
        work: Coroutine[Any, Any, _Value],
        began: Callable[[asyncio.Task[_Value]], None] = lambda _: None,
    ) -> None:
        def begin() -> None:
            began(task := self._loop.create_task(work))
            if self._is_stopping:
                task.cancel()

        if not self._call_soon(begin):
            work.close()

    def stop(self) -> None:
        if not self._is_stopping:
            self._call_soon(self._end)

    def join(self) -> None:
        self._thread.join()

    def _call_soon(self, callback: Callable[[], object]) -> bool:
        if self.process == os.getpid():
            with suppress(RuntimeError):
                self._loop.call_soon_threadsafe(callback)
                return True
        return False

    def _end(self) -> None:
        if not self._is_stopping:
            self._is_stopping = True
            self._loop.stop()

    def _serve(self) -> None:
        self._loop.run_forever()
        self._loop.run_until_complete(_wind_down())
        self._loop.close()


class _Executor(ThreadPoolExecutor):
    """Looks up host names, even from an exit handler, when Python gives no more work to threads."""

    def submit(self, function: Callable[..., _Value], /, *args: Any, **kwargs: Any) -> Future[_Value]:
        with suppress(RuntimeError):
            return super().submit(function, *args, **kwargs)
        done: Future[_Value] = Future()
        done.set_result(function(*args, **kwargs))
        return done


def _known_of(outcome: Future[Any]) -> list[str]:
    try:
        return [f"the call had succeeded: {outcome.result()!r}"]
    except asyncio.CancelledError as cancellation:
        return notes_of(cancellation)
    except Exception as error:
        return [f"the call had failed: {error}"]


async def _wind_down() -> None:
    while others := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in others:
            task.cancel()
        await asyncio.wait(others)
    await asyncio.get_running_loop().shutdown_asyncgens()
