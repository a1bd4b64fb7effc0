"""The page on a market that trades in rounds and counts its base by the thousand."""

import re
import time

from playwright.async_api import expect

from tests.support.auctions import end_round, request_clear
from tests.support.scaled_base import SCALED as M
from tests.support.scaled_base import scaled_venue
from tests.support.venue import ALICE, BOB
from tests.web.server import server
from tests.web.wallet import BrowserWallet


async def test_a_trader_follows_a_round_and_sells_all_of_a_scaled_base(screen, venue, deployment_file):
    pepe = await scaled_venue(venue, opens_in=3_600)
    await pepe.enqueue(BOB, pepe.order("buy", 5, 12_000), pepe.order("buy", 2, 300))
    await pepe.enqueue(BOB, pepe.order("sell", 4, 1_000), pepe.order("sell", 6, 700))
    await pepe.drain()
    summary, book = screen.region("Market summary"), screen.region("Order book")
    types = screen.form.get_by_label("Type", exact=True)

    present = screen.region("This round")
    # This computer's clock is a day ahead.
    await screen.page.clock.set_system_time(time.time() + 86_400)

    with server(deployment_file) as url:
        await screen.connect(url, BrowserWallet(ALICE, venue.exchange.deployment.rpc_url))
        await screen.fill_order("Sell", "Fill or kill")
        await screen.choose_market(M)
        await expect(summary).to_contain_text(
            re.compile(r"Auction.*Round ends.*\d:\d\d.*Indicative price5\.00")
        )
        await expect(book).to_contain_text(re.compile(r"Clears1,000[.0]*at 5\.00"))
        await expect(book).not_to_contain_text("Spread")
        await expect(types.locator("option")).to_have_text(["Market", "Limit", "Immediate or cancel"])
        await expect(types).to_have_value("limit")

        await expect(present.get_by_role("timer")).to_have_text(re.compile(r"in 5\d:\d\d"))
        await expect(present).to_contain_text("1,000 1000PEPE at 5.00")

        await screen.fill_order("Sell", "Limit", price="5", amount="12000")
        await expect(screen.form.get_by_role("alert")).to_contain_text("This needs 12,000,000 PEPE")
        await screen.fill_order("Buy", "Limit", price="6", amount="2000")
        await screen.expect_facts(
            {"Would fill in this round": "1,700 1000PEPE", "Price with this order": "6.00"}
        )
        await expect(screen.form).to_contain_text(
            "only 1,700 would fill, and the rest would stay in the book"
        )

        await screen.fill_order("Sell", "Market", slippage="10")
        await screen.button("100%").click()
        await expect(screen.form.get_by_label("Amount", exact=True)).to_have_value("10000")
        await screen.expect_facts(
            {"Available": "10,000,000 PEPE", "Worst price": "4.50", "Value at worst price": "45,000.00 USDC"}
        )
        await expect(screen.fact("Would fill now")).to_have_count(0)
        order_id = await screen.send()
        await pepe.drain()
        await screen.expect_latest("Sell 10,000 1000PEPE, worst price 4.5", "Waiting for its round")
        order = await (await screen.page.request.get(f"{url}/api/v1/orders/{order_id}")).json()
        assert (order["type"], order["price"]) == ("ioc", "4.5")
        await screen.expect_balance("PEPE", "Available", "0")
        await expect(present).to_contain_text(f"#{order_id} Sell at 4.50Would fill whole")
        # Bob's bid at 5 came first, and leaves her nothing.
        (late,) = await pepe.enqueue(ALICE, pepe.order("buy", 5, 10))
        await pepe.drain()
        await expect(present).to_contain_text(f"#{late} Buy at 5.00Would not fill")

        await end_round(pepe)
        await request_clear(pepe)
        await expect(summary).to_contain_text("to be cleared")
        await screen.page.set_viewport_size({"width": 390, "height": 1400})
        assert await screen.overflow() == 0
        await pepe.drain()
        await screen.expect_latest("Sell", "Filled 10,000 at 5")
        await expect(summary).not_to_contain_text("Auction")
        await expect(types.locator("option")).to_have_count(9)
