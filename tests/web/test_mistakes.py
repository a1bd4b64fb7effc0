"""The page asks before a slip costs money, and says what is so, for a trader abroad on a small laptop."""

import asyncio
import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

import pytest
from playwright.async_api import expect

from fairbook.engine.model import Rules
from tests.support.auctions import auction_venue, now, set_time
from tests.support.proxy import Proxy
from tests.support.venue import ALICE, BOB, CAROL, DAVE
from tests.support.waiting import eventually
from tests.web.audit import LAPTOP
from tests.web.server import server, server_beside
from tests.web.test_order_form import rest
from tests.web.wallet import TRANSACTION, BrowserWallet

ABROAD = {"locale": "de-DE", "timezone_id": "Pacific/Auckland", "viewport": LAPTOP}


@pytest.mark.parametrize("visitor", [ABROAD], ids=["German"])
async def test_numbers_prices_and_leftover_settings_are_asked_about(screen, venue, deployment_file):
    page, alert = screen.page, screen.form.get_by_role("alert")
    await rest(venue, BOB, ("buy", 1, 500), ("sell", 2001, 5))
    wallet = BrowserWallet(ALICE, venue.exchange.deployment.rpc_url)
    with server(deployment_file, relay_key=DAVE) as url:
        await screen.connect(f"{url}/?market=weth/usdc", wallet)
        await expect(screen.levels("Asks")).to_have_text(["2.001,005,00005,0000"])
        await expect(page.get_by_label("About this link")).to_have_count(0)
        await page.get_by_label("Group by").select_option(label="10")
        await expect(screen.levels("Bids")).to_contain_text(["1,00500"])
        await expect(screen.rows("Balances").last).to_contain_text(re.compile(r"^ETH.*\d.*Pays for gas"))

        await screen.fill_order("Sell", "Market", amount="1,5")
        await screen.submit.click()
        await expect(screen.dialog).to_contain_text("99,95% below the best ask, 2.001.")
        await screen.button("Go back").click()

        await screen.form.get_by_text("Expiry and self-trade").click()
        await screen.form.get_by_label("Expires").select_option(label="In 1 minute")
        await screen.fill_order("Sell", "Stop market", stop_price="1.900", slippage="99,99")
        await expect(alert).to_have_text(
            "Is 1.900 in the thousands, or under 2? Type 1900 for the first, or 1,9 for the second."
        )
        await screen.fill_order("Sell", "Stop market", stop_price="1.950,50")
        await screen.expect_facts({"Expiry": "In 1 minute"})
        await screen.submit.click()
        await expect(screen.dialog).to_contain_text("sell as low as 0,2. This stop expires in 1 minute")
        assert wallet.prompts == []
        wallet.declines = True
        await screen.button("Send anyway").click()
        await expect(page.get_by_text("You declined it in your wallet.")).to_be_in_viewport(ratio=1)
        await expect(screen.region("Trades")).to_be_in_viewport(ratio=1)
        wallet.declines = False
        await screen.form.get_by_label("Expires").select_option(label="Never")
        await screen.fill_order("Sell", "Stop market", slippage="1")
        order = await (await page.request.get(f"{url}/api/v1/orders/{await screen.send()}")).json()
        assert (order["stop_price"], order["amount"], order["expiry"]) == ("1950.5", "1.5", None)

        await screen.choose("One-click")
        await page.locator(".ticket").evaluate("ticket => ticket.scrollTo(0, 0)")
        await expect(screen.button("Turn on")).to_be_in_viewport(ratio=1)
        wallet.prompts.clear()
        await screen.double_tap(screen.button("Turn on"))
        await screen.expect_latest("Turn on one-click", "Done")
        await expect(screen.button("Revoke")).to_be_visible()
        assert len(wallet.prompts) == 1

        await screen.answer("Withdraw USDC", "Amount", "5.000")
        await expect(screen.dialog).to_contain_text("Type 5000 for the first, or 5 for the second.")
        await screen.dialog.get_by_label("Amount").fill("5000")
        await page.keyboard.press("Enter")
        await screen.expect_balance("USDC", "In wallet", "5.000")

        # The stop gaps while the trader is away from the form, with no entry left from placing it.
        await page.reload()
        await screen.choose("Open orders")
        await expect(screen.rows("Open orders")).to_contain_text(["Waiting for its stop price"])
        await rest(venue, CAROL, ("sell", 1, 1))
        await expect(screen.activity.first).to_contain_text("Nothing was sold: the price was beyond")
        (trade,) = (await (await page.request.get(f"{url}/api/v1/trades?market=WETH/USDC")).json())["items"]
        traded = datetime.fromtimestamp(trade["time"], UTC)
        await expect(screen.rows("Recent trades")).to_contain_text([f"{traded:%H:%M}"])
        await set_time(venue, await now(venue) + 20 * 86_400)
        await expect(screen.rows("Recent trades")).to_contain_text(
            [f"{traded:%b} {traded.day}, {traded:%H:%M}"]
        )
        await rest(venue, CAROL, ("buy", "1.2", 1))
        await rest(venue, DAVE, ("sell", "1.2", 1))
        await expect(screen.region("Market summary")).to_contain_text("24h change+0,20 / +20,00%")


async def test_swaps_rebates_and_a_hung_node_are_told_truly(screen, venue, deployment_file):
    page, form = screen.page, screen.page.get_by_role("form", name="New swap")
    pay, deployment = form.get_by_label("You pay"), venue.exchange.deployment
    market = await auction_venue(venue, 0, rules=Rules(maker_fee_bps=-2))
    await rest(market, ALICE, ("sell", 2000, 2))
    await rest(market, BOB, ("buy", 2000, 1))
    wallet = BrowserWallet(ALICE, deployment.rpc_url)

    async with Proxy.start(deployment.rpc_url) as proxy:
        replace(deployment, rpc_url=proxy.url, ws_url=None).save(deployment_file)
        async with server_beside(deployment_file) as url:
            await screen.connect(f"{url}/?market=WETH/USDC-A", wallet)
            await screen.choose("Fills")
            await expect(screen.rows("Fills").locator("[data-name=Rebate]")).to_have_text(["0.0002 WETH"])
            await screen.transfer("Withdraw", "USDC", "900")
            await screen.expect_balance("USDC", "In wallet", "900")

            await screen.choose("Swap")
            await form.get_by_label("Slippage").fill("0.3")
            await page.get_by_role("radio", name="Order", exact=True).check()
            await screen.choose("Swap")
            await expect(form.get_by_label("Slippage")).to_have_value("0.3")
            await pay.fill("9" * 81)
            await expect(form.get_by_role("alert")).to_have_text("The amount is too large.")

            await pay.fill("200")
            await expect(form).to_contain_text("You may trade with yourself, and pay both fees.")
            wallet.while_deciding = partial(wallet.change_account, BOB)
            await form.locator("[type=submit]").click()
            await screen.button("Swap anyway").click()
            await expect(page.get_by_role("banner")).to_contain_text(BOB.address[:6])
            steps = f"{TRANSACTION}.*{TRANSACTION}.*eth_estimateGas.*eth_accounts"
            await asyncio.to_thread(eventually, lambda: re.search(steps, " ".join(wallet.asked)))
            await expect(form).to_contain_text("Wallet: 0 USDC")
            await expect(pay).to_have_value("")

            is_back = asyncio.Event()

            async def hang(_, forward):
                await is_back.wait()
                return await forward()

            proxy.rules = dict.fromkeys(["eth_blockNumber", "eth_call", "eth_getBlockByNumber"], hang)
            try:
                await expect(page.get_by_text("What you see may be out of date.")).to_be_visible()
                await expect(screen.connection).not_to_have_text("Live")
            finally:
                is_back.set()
            await expect(screen.connection).to_have_text("Live")

    # A revert is put in words with nothing more from the server.
    await screen.choose("Balances")
    await venue.send(BOB, venue.exchange.account("withdraw", venue.market.quote, 10**13))
    wallet.while_deciding = None
    await screen.answer("Withdraw USDC", "Amount", "15000000")
    await expect(screen.activity.first).to_contain_text("This needs 15,000,000 USDC, and you have 9,998,000")
