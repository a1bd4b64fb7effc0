"""A pytest plugin that fails a hung async test early, and shows where each of its tasks was waiting."""

import asyncio
import functools
import inspect
import traceback

import pytest

from tests.support.waiting import LONG_WORK_SECONDS, PATIENCE_SECONDS

HUNG_SECONDS = LONG_WORK_SECONDS + PATIENCE_SECONDS
"""Longer than any one wait, so that a wait's own message comes first. Fixtures do not count."""


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    if inspect.iscoroutinefunction(getattr(item, "obj", None)):
        item.obj = watched(item.obj, _limit_of(item))
    return (yield)


def _limit_of(item):
    """It ends before pytest-timeout's, which would show only the event loop's own stack."""
    given = item.config.getoption("timeout")
    outer = float(item.config.getini("timeout")) if given is None else given
    if not outer or item.config.getoption("usepdb"):
        return None
    return min(0.8 * outer, outer if item.get_closest_marker("long") else HUNG_SECONDS)


def watched(test, seconds):
    """Returns the coroutine function `test`, made to fail once it has run for that long."""
    if seconds is None:
        return test

    @functools.wraps(test)
    async def watched_test(*args, **kwargs):
        task, stacks = asyncio.current_task(), []

        def give_up():
            # Before the cancellation unwinds them. The test's own task goes first.
            stacks.extend(map(_stack_of, [task, *asyncio.all_tasks() - {task}]))
            task.cancel()

        alarm = asyncio.get_running_loop().call_later(seconds, give_up)
        try:
            return await test(*args, **kwargs)
        finally:
            alarm.cancel()
            if stacks:
                raise AssertionError("\n".join([f"still running after {seconds:g} s", *stacks])) from None

    return watched_test


def _stack_of(task):
    """Follows the chain of awaits, of which `Task.get_stack` gives only the first link."""
    frames, awaited = [], task.get_coro()
    while frame := getattr(awaited, "cr_frame", None):
        frames.append((frame, frame.f_lineno))
        awaited = awaited.cr_await
    return f"{task.get_name()} waits at:\n" + "".join(traceback.StackSummary.extract(frames).format())
