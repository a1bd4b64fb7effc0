"""The page on a chain that takes time over each block, where orders change under the trader's hands."""

import re
import time

import pytest
from playwright.async_api import expect

from fairbook.protocol.abi import erc20
from tests.support.auctions import now, set_time
from tests.support.venue import ALICE, BOB, CAROL, DAVE
from tests.web.audit import LAPTOP
from tests.web.server import server
from tests.web.test_order_form import rest
from tests.web.wallet import TRANSACTION, BrowserWallet

FINISHED = "The order had already finished"


def with_low_v(signature):
    """As a Ledger signs."""
    return signature[:64] + bytes([signature[64] - 27])


def compact(signature):
    """EIP-2098's 64 bytes."""
    return signature[:32] + bytes([signature[32] | (signature[64] - 27) << 7]) + signature[33:64]


@pytest.fixture
def visitor():
    return {"viewport": LAPTOP}


async def test_amendments_race_with_fills_taps_and_reloads(screen, venue, deployment_file):
    page, rpc, rows = screen.page, venue.chain.rpc, screen.rows("Open orders")
    bids = await rest(venue, ALICE, *(("buy", 2000 - step, 1) for step in range(7)))
    wallet = BrowserWallet(ALICE, venue.exchange.deployment.rpc_url)

    def fill_during_the_prompt(price, amount):
        async def fill():
            wallet.while_deciding = None
            await rest(venue, BOB, ("sell", price, amount))

        wallet.while_deciding = fill

    with server(deployment_file) as url:
        await screen.connect(url, wallet)
        await screen.choose("Open orders")
        # The next row is under the finger by the second tap, or else the same row is.
        await screen.double_tap(screen.button(f"Cancel order {bids[6]}"))
        await screen.expect_latest(f"Cancel #{bids[6]}", "Done")
        await expect(rows).to_have_count(6)

        await rpc.call("evm_setAutomine", False)
        await screen.double_tap(screen.button(f"Cancel order {bids[5]}"))
        await expect(screen.activity.first).to_contain_text("to be mined")
        await page.reload()
        await screen.choose("Open orders")
        await expect(rows.filter(has_text="Cancelling")).to_contain_text([f"#{bids[5]}"])
        await expect(screen.button(f"Cancel order {bids[5]}")).to_be_disabled()
        assert wallet.prompts == [TRANSACTION] * 2
        await rpc.call("evm_setIntervalMining", 1)
        await expect(rows).to_have_count(5)

        await screen.button(f"Reduce order {bids[0]}").click()
        await screen.dialog.get_by_label("Take off").fill("0.6")
        await rest(venue, BOB, ("sell", 2000, "0.5"))
        await expect(screen.dialog.get_by_role("alert")).to_have_text("It has only 0.5 left.")
        await screen.dialog.get_by_label("Take off").fill("0.5")
        await expect(screen.button("Remove the order")).to_be_visible()
        await page.keyboard.press("Escape")

        fill_during_the_prompt(2000, "0.5")
        await screen.button(f"Cancel order {bids[0]}").click()
        await screen.expect_latest(f"Cancel #{bids[0]}", FINISHED)
        await expect(page.get_by_role("group", name="Open orders")).to_be_focused()
        fill_during_the_prompt(1999, 1)
        await screen.button("Cancel all").click()
        await screen.expect_latest("Cancel 4 orders", "Cancelled 3 of 4; 1 had already finished")

        await venue.send(ALICE, erc20(venue.market.quote)("mint", ALICE.address, 30 * 10**6))
        await venue.send(ALICE, erc20(venue.market.quote)("approve", venue.exchange.account.address, 0))
        await screen.expect_balance("USDC", "In wallet", "30")
        for amount in ("20", "10"):
            await screen.answer("Deposit USDC", "Amount", amount)
        await screen.expect_latest("Deposit 10", "Done")
        await screen.expect_balance("USDC", "In wallet", "0")

        await rpc.call("evm_setAutomine", True)
        expiry = await now(venue) + 600
        await venue.enqueue(ALICE, venue.order("sell", 2001, 1, expiry=expiry))
        await venue.drain()
        await screen.choose("Open orders")
        await expect(rows).to_contain_text([re.compile("Open, until .* UTC")])
        await set_time(venue, expiry)
        await expect(rows).to_contain_text(["Expired; cancel it to free its funds"])

        await screen.only_queue()
        await screen.place("Buy", "Market", "Queued, position 1", amount="1")
        await expect(rows.first.locator("[data-name=Actions]")).to_have_text("Too late to cancel")
        await expect(screen.button("Process now")).to_be_in_viewport(ratio=1)


async def test_a_gasless_order_is_followed_through_refusals_and_judged_by_the_form(
    screen, venue, deployment_file
):
    page, amount = screen.page, screen.form.get_by_label("Amount", exact=True)
    await rest(venue, BOB, ("sell", 2240, 1), ("sell", 2600, 5))
    await rest(venue, CAROL, ("buy", 2240, 1))
    await page.clock.set_system_time(time.time() - 86_400)

    def refusal(status, code, message):
        error = {"kind": "Problem", "code": code, "message": message, "details": {}}
        return lambda route: route.fulfill(status=status, json={"error": error})

    with server(deployment_file, relay_key=DAVE) as url:
        await screen.connect(url, wallet := BrowserWallet(ALICE, venue.exchange.deployment.rpc_url))
        wallet.reshape_signature = with_low_v
        await screen.choose("Gasless")
        await venue.chain.rpc.call("evm_setIntervalMining", 1)
        await page.route("**/relay/0x*", refusal(429, "RateLimit", "too many requests"))
        await screen.fill_order("Buy", "Limit", price="2235", amount="1")
        await screen.submit.click()
        await expect(screen.activity.first).to_contain_text("may have queued this. Asking again")
        await expect(amount).to_have_value("")
        await page.unroute("**/relay/0x*")
        await screen.expect_latest("Buy 1 WETH at 2,235", "Open")

        wallet.reshape_signature = compact
        await screen.choose("Open orders")
        await page.get_by_role("button", name="Move order").click()
        await screen.dialog.get_by_label("New price").fill("2600")
        await expect(screen.dialog).to_contain_text("Average price2,600.00")
        await page.keyboard.press("Enter")
        await screen.button("Send anyway").click()
        await screen.expect_latest("Move", "Done")
        await expect(screen.activity.last.locator(".note")).to_have_text("Filled 1 at 2,600")
        await expect(screen.activity).to_have_class(["done", "done"])

        await page.route("**/relay", refusal(503, "RelayUnfunded", "the relay has no gas money"))
        await screen.fill_order("Buy", "Limit", price="100", amount="1")
        await screen.submit.click()
        await expect(screen.activity.first).to_contain_text("no gas money. Nothing was queued. Choose Trans")
        await expect(amount).to_have_value("1")
        await screen.button("Use transactions").click()
        await screen.send()
