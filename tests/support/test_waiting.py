"""A wait or a test that never ends must say where it stood."""

import asyncio

import pytest

from tests.support.commands import Command
from tests.support.hangs import watched
from tests.support.waiting import eventually, until


def test_a_failed_wait_names_its_probe_its_caller_and_the_last_value():
    def no_orders():
        return []

    with pytest.raises(AssertionError, match=r"(?s)def no_orders.*eventually\(no_orders, 0\).*value: \[\]"):
        eventually(no_orders, 0)


async def test_a_probe_that_never_returns_is_named():
    with pytest.raises(AssertionError, match=r"(?s)Event.wait.*await until.*has not returned"):
        await until(asyncio.Event().wait, 0.01)


async def test_a_probes_own_timeout_passes_as_it_is():
    with pytest.raises(TimeoutError):
        await until(lambda: asyncio.wait_for(asyncio.Event().wait(), 0))


def test_a_wait_for_a_command_shows_its_stderr(tmp_path):
    with Command("nonsense", cwd=tmp_path) as command, pytest.raises(AssertionError) as caught:
        command.until(lambda: False)
    assert "nonsense" in caught.value.__notes__[-1]


async def test_a_hung_test_shows_where_each_task_waits():
    async def background():
        await asyncio.sleep(3600)

    async def hung():
        await asyncio.create_task(background())

    with pytest.raises(AssertionError, match=r"(?s)in hung\n.*in background\n +await asyncio.sleep"):
        await asyncio.create_task(watched(hung, 0.01)())
