"""The blocking class and the async one: how they are set up, and that they are the same."""

import asyncio
import copy
import inspect
import json

import ccxt
import pytest

from fairbook import Deployment
from fairbook.ccxt import AsyncFairbook, Fairbook
from fairbook.ccxt.trading import Trading
from tests.ccxt.structures import fields
from tests.support.venue import ALICE
from tests.support.venue import SYMBOL as M


def test_every_coroutine_has_a_blocking_form_under_both_of_its_names():
    blocking, asynchronous = Fairbook(), AsyncFairbook()
    assert isinstance(blocking, ccxt.Exchange)
    assert isinstance(asynchronous, ccxt.async_support.Exchange)
    for name, method in inspect.getmembers(Trading, inspect.iscoroutinefunction):
        if not name.startswith("_"):
            first, *rest = name.split("_")
            alias = (first + "".join(word.title() for word in rest)).replace("Ohlcv", "OHLCV")
            assert method.__doc__
            for spelling in (name, alias):
                assert getattr(blocking, spelling).__wrapped__ is method
                assert getattr(asynchronous, spelling).__func__ is method


async def test_a_missing_deployment_is_named_on_first_use():
    with pytest.raises(ccxt.ArgumentsRequired, match="deployment"):
        Fairbook().fetch_balance()
    async with AsyncFairbook() as exchange:
        with pytest.raises(ccxt.ArgumentsRequired, match="deployment"):
            await exchange.load_markets()


def test_instances_share_nothing_through_their_config():
    config = {"deployment": "http://127.0.0.1:1", "urls": {}, "options": {"mine": {"list": []}}}
    before = copy.deepcopy(config)
    first, second = Fairbook(config), AsyncFairbook(config)
    first.options["mine"]["list"].append(1)
    first.urls["api"] = first.has["spot"] = None
    assert config == before
    assert (second.options["mine"], second.urls["api"]) == ({"list": []}, config["deployment"])
    assert second.has["spot"]


async def test_the_async_class_trades_from_any_form_of_deployment(venue, api, play, deployment_file):
    forms = deployment_file, Deployment.load(deployment_file), json.loads(deployment_file.read_text())
    configs = [{"deployment": form, "urls": {"api": api.url}} for form in forms]
    configs.append({"deployment": api.url, "options": {"rpcUrl": venue.exchange.deployment.rpc_url}})

    async def trade(config, price):
        async with AsyncFairbook(config | {"timeout": 120_000}) as exchange:
            exchange.privateKey = ALICE.key.hex()
            order = await exchange.create_limit_sell_order(M, 2, price)
            edited = await exchange.edit_order(order["id"], M, "limit", "sell", 1)
            cancelled = await exchange.cancelOrder(order["id"])
            return [*fields(edited, "price remaining"), cancelled["status"]]

    found = await asyncio.gather(*(trade(config, 100 + n) for n, config in enumerate(configs)))
    assert found == [[100 + n, 1, "canceled"] for n in range(4)]


async def test_a_bot_cancels_its_orders_after_our_exit_handler_has_run(play):
    def bot(alice, _):
        order = alice.create_limit_sell_order(M, 1, 100)
        alice._worker.close()
        assert [fields(o, "id status") for o in alice.cancel_all_orders()] == [[order["id"], "canceled"]]

    await play(bot)
