import inspect

import pytest

import fairbook
from fairbook import AsyncClient, FairbookError, RelayUnavailable, Result
from fairbook.server.settings import sqlite_url
from tests.support.ports import free_port
from tests.support.server import serving
from tests.support.venue import ALICE, SYMBOL


@pytest.mark.parametrize("name", ["Client", "AsyncClient", "Handle", "AsyncHandle"])
def test_every_public_method_has_a_docstring(name):
    members = inspect.getmembers(getattr(fairbook, name))
    assert [name for name, member in members if not name.startswith("_") and not member.__doc__] == []


def test_a_result_prints_its_name_and_is_still_a_number():
    assert (str(Result.FILLED), f"{Result.OK:>4}", f"{Result.KILLED:02d}") == ("FILLED", "  OK", "05")
    assert Result.FILLED == 1


async def test_an_api_that_names_no_node_needs_an_rpc_url(venue, tmp_path):
    async with serving(venue, sqlite_url(tmp_path)) as api:
        with pytest.raises(FairbookError, match="names no node: give an rpc_url on chain 31337"):
            await AsyncClient.connect(api.url)
        async with await AsyncClient.connect(api.url, ALICE, rpc_url=venue.chain.rpc.url) as client:
            assert (await client.buy(SYMBOL, 1, 100)).id == 1


async def test_a_url_that_is_no_api_is_named(venue):
    for url in (f"http://127.0.0.1:{free_port()}", venue.chain.rpc.url):
        with pytest.raises(RelayUnavailable, match=r"no Fairbook API answers at http://127\.0\.0\.1"):
            await AsyncClient.connect(url)
