"""Moves that name their order, replaces, void orders and the dead man's switch."""

import re

import pytest
from playwright.async_api import expect

from fairbook.protocol.instructions import cancel_after
from tests.support.auctions import now, set_time
from tests.support.released import on_every_version
from tests.support.venue import ALICE, BOB, DAVE
from tests.web.audit import LAPTOP, PHONE, audit
from tests.web.server import server
from tests.web.test_order_form import rest
from tests.web.wallet import BrowserWallet


@pytest.fixture
def visitor():
    return {"viewport": LAPTOP}


async def test_a_maker_resizes_and_stops_by_every_route(screen, venue, deployment_file):
    page, rows, notice = screen.page, screen.rows("Open orders"), screen.page.locator("aside.notice")
    bid, ask = await rest(venue, ALICE, ("buy", 1990, 2), ("sell", 2010, 2))
    wallet = BrowserWallet(ALICE, venue.exchange.deployment.rpc_url)

    async def resize(order, amount, promise):
        await screen.button(f"Move order {order}").click()
        await screen.dialog.get_by_label("New amount").fill(amount)
        await expect(screen.dialog).to_contain_text(re.compile(promise))
        await page.keyboard.press("Enter")

    async def expect_left(order, amount):
        await expect(rows.filter(has_text=f"#{order}").locator("[data-name=Left]")).to_have_text(amount)

    async def fill_during_the_prompt():
        wallet.while_deciding = None
        await rest(venue, BOB, ("sell", 1990, 1))

    with server(deployment_file, relay_key=DAVE) as url:
        await screen.connect(url, wallet)
        await screen.choose("Open orders")
        wallet.while_deciding = fill_during_the_prompt
        await resize(bid, "1.5", r"takes off 0\.5 WETH.* It keeps its place")
        await screen.expect_latest(f"Change #{bid} to 1.5 WETH at 1,990", "Done")
        await expect_left(bid, "0.5000")

        await screen.only_queue()
        await resize(ask, "1", "takes off 1 WETH")
        await expect(screen.activity.first).to_contain_text("Queued, position 1")
        await resize(ask, "1", "An earlier change of its size is still on its way")
        await page.keyboard.press("Escape")
        await venue.drain()
        await screen.expect_latest("Change", "Done")

        # The relay processes its own bundles while the queue is empty.
        await screen.choose("Gasless")
        await resize(ask, "3", "adds 2 WETH.* It goes last at 2,010")
        await screen.expect_latest("to 3 WETH", "Done")
        await expect_left(ask, "3.0000")

        # A bot arms the switch, and the trader renews it.
        await venue.enqueue(ALICE, cancel_after(await now(venue) + 86_400))
        await venue.drain()
        await expect(notice).to_contain_text("Your dead man's switch runs out on")
        await screen.button("Dead man's switch").click()
        await audit(page, (PHONE, LAPTOP))
        await screen.button("Renew").click()
        await screen.expect_latest("run out in 10 minutes", "Done")
        await expect(page.locator(".book .own")).to_have_count(2)
        await set_time(venue, await now(venue) + 600)
        await expect(notice).to_contain_text("Your dead man's switch fired on")
        await expect(rows).to_contain_text(["Void; remove it to free its funds"] * 2)
        await expect(rows.get_by_role("button")).to_have_text(["Remove"] * 2)
        await expect(page.locator(".book .own")).to_have_count(0)
        await screen.button("Change the switch").click()
        await screen.button("Turn off").click()
        await screen.expect_latest("Turn off", "Done")
        await expect(notice).to_have_count(0)
        await screen.button(f"Remove order {ask}").click()
        await screen.expect_latest("Remove", "Done")

        await screen.choose("One-click")
        await screen.button("Turn on").click()
        await screen.expect_latest("Turn on one-click", "Done")
        (other,) = await rest(venue, ALICE, ("buy", 1980, 1))
        await resize(other, "0.5", "It keeps its place")
        await screen.expect_latest("to 0.5 WETH", "Done")
        await screen.button("Cancel all").click()
        await screen.expect_latest("Cancel 2 orders", "Done")
        first = await page.request.get(f"{url}/api/v1/amendments/{other + 2}")
        assert (await first.json())["type"] == "void_all"
        await expect(screen.region("Your account")).to_contain_text("You have no open orders.")


@on_every_version
async def test_a_move_never_reaches_an_order_of_another_side(screen, venue, deployment_file):
    bid, ask = await rest(venue, ALICE, ("buy", 1990, 1), ("sell", 2010, 1))
    wallet = BrowserWallet(ALICE, venue.exchange.deployment.rpc_url)

    async def show_the_ask_as_a_bid(route):
        """As a server does that has not yet seen the reorg which gave this id to an ask."""
        answer = await (await route.fetch()).json()
        items = [order | {"side": "buy", "price": "1990"} for order in answer["items"]]
        await route.fulfill(json=answer | {"items": items})

    await screen.page.route(re.compile(r"/orders\?status=open"), show_the_ask_as_a_bid)
    with server(deployment_file) as url:
        await screen.connect(url, wallet)
        await screen.choose("Open orders")
        await expect(screen.levels("Asks")).to_have_count(1)
        await screen.answer(f"Move order {ask}", "New price", "1900")
        await expect(screen.activity.first).to_contain_text(
            f"Order #{ask} is not in the market or on the side"
        )
        assert wallet.prompts == []

        await screen.answer(f"Move order {bid}", "New price", "1900")
        await expect(screen.activity.first).to_contain_text(re.compile(r"to 1,900 #\d+"))
        await venue.drain()
        await screen.expect_latest(f"Move #{bid}", "Done")
