"""The form says what an order will do, asks again before a dear one, and sizes "100%" to be admitted."""

import re

from playwright.async_api import expect

from fairbook.engine.model import ONE, Rules
from tests.support.auctions import auction_venue
from tests.support.released import on_both_versions
from tests.support.venue import ALICE, BOB, CAROL
from tests.web.server import server
from tests.web.wallet import BrowserWallet


async def rest(venue, key, *orders):
    ids = await venue.enqueue(key, *(venue.order(*order) for order in orders))
    await venue.drain()
    return ids


async def test_a_dear_order_is_asked_about_and_what_is_confirmed_is_sent(screen, venue, deployment_file):
    banded = await auction_venue(venue, 0, rules=Rules(band_bps=2_000), max_notional=50_000 * ONE)
    await rest(banded, BOB, ("buy", 2000, 2), ("buy", 1700, 1), ("buy", 1, 500), ("sell", 2100, 1))
    wallet = BrowserWallet(ALICE, venue.exchange.deployment.rpc_url)
    submit = screen.form.locator("[type=submit]")

    with server(deployment_file) as url:
        await screen.connect(f"{url}/?market=WETH/USDC-A", wallet)
        await screen.fill_order("Sell", "Market", amount="4", slippage="99")
        await screen.expect_facts(
            {"Average price": "1,900.00", "Price impact": "5.00%", "Worst price": "20.00", "Fee": "5.7 USDC"}
        )
        await expect(screen.form).to_contain_text(
            "only 3 could fill within the price band, which ends at 1,600"
        )
        await submit.click()
        await expect(screen.dialog).to_contain_text("The price impact is 5.00%")
        # Enter goes back, so that a key held down confirms nothing.
        await screen.page.keyboard.press("Enter")
        await expect(screen.dialog).to_have_count(0)
        assert wallet.prompts == []

        await submit.click()
        await rest(banded, CAROL, ("buy", 2050, "0.5"))
        await screen.expect_facts({"Worst price": "20.50"})
        await expect(screen.dialog).to_contain_text("Worst price20.00")
        await screen.button("Send anyway").click()
        await expect(screen.activity.first).to_contain_text("#")
        await banded.drain()
        stopped = "the rest stopped at its worst price or the price band"
        outcome = f"Filled 3.5 of 4 at 1,921.42857142; {stopped}"
        await screen.expect_latest("worst price 20", outcome)
        await expect(screen.activity.first).to_have_class("short")
        await screen.choose("Order history")
        await expect(screen.rows("Order history")).to_contain_text(f"Filled 87%; {stopped}")

        await screen.fill_order("Sell", "Stop limit", stop_price="1800", price="1790", amount="1")
        await submit.click()
        await expect(screen.dialog).to_contain_text("1,700, has already reached the stop price, 1,800")
        await screen.button("Go back").click()

        (own,) = await rest(banded, ALICE, ("sell", 2090, 1))
        await screen.fill_order("Buy", "Immediate or cancel", price="2100", amount="1")
        await expect(screen.form).to_contain_text("none of this could fill before your own order at 2,090")
        await screen.fill_order("Buy", "Limit", price="2000")
        await screen.button("100%").click()
        await expect(screen.form.get_by_label("Amount", exact=True)).to_have_value("25")
        await expect(screen.form).to_contain_text("the most that this market takes")

        await rest(banded, BOB, ("buy", 1700, 1))
        await screen.choose("Open orders")
        await screen.button(f"Move order {own}").click()
        await screen.dialog.get_by_label("New price").fill("209")
        await expect(screen.dialog).to_contain_text("Its limit, 209, is 87.70% below the best bid, 1,700.")
        await screen.page.keyboard.press("Enter")
        await screen.button("Send anyway").click()
        await expect(screen.dialog).to_have_count(0)
        await expect(screen.activity.first).to_contain_text(re.compile(r"Move #\d+ to 209 #"))
        await banded.drain()
        await screen.expect_latest("Move", "Done")


@on_both_versions
async def test_all_of_a_balance_is_admitted_for_each_way_of_sizing(screen, venue, deployment_file):
    await rest(venue, BOB, ("buy", 1990, 1), ("sell", 2000, 1), ("sell", "2010.07", 1), ("sell", 9000, 1))
    amount = screen.form.get_by_label(re.compile("^(Amount|Budget)$"))

    with server(deployment_file) as url:
        await screen.connect(url, BrowserWallet(ALICE, venue.exchange.deployment.rpc_url))
        for side, kind, fields in [
            ("Buy", "Market", {}),
            ("Buy", "Top levels", {}),
            ("Buy", "Market by budget", {}),
            ("Buy", "Stop market", {"stop_price": "9500.01"}),
            ("Sell", "Fill or kill", {"price": "1990"}),
        ]:
            await screen.fill_order(side, kind)
            # The share is chosen first, and follows the prices.
            await screen.button("100%").click()
            await screen.fill_order(side, kind, **fields)
            await expect(amount).to_have_value(re.compile(r"^\d{4}"))
            order_id = await screen.send()
            await expect(amount).to_have_value("")
            await venue.drain()
            await venue.send(ALICE, venue.exchange.sequencer("requestRemoveOrder", order_id))
            await rest(venue, BOB, ("sell", 2000, 1), ("sell", "2010.07", 1))
            token = venue.market.quote if side == "Buy" else venue.market.base
            (balance,) = await venue.exchange.balances([(ALICE.address, token)])
            whole = balance.available // 10 ** (6 if side == "Buy" else 18)
            await expect(screen.fact("Available")).to_contain_text(f"{whole:,}")
            await expect(screen.levels("Asks").first).to_contain_text("2,000.00")
