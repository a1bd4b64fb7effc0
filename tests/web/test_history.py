"""The account's total value, its history back to the start, and its export."""

import csv
from decimal import Decimal

from playwright.async_api import expect

from fairbook.engine.model import Action
from fairbook.protocol.client_ids import pack_client_id
from tests.support.scaled_base import scaled_venue
from tests.support.venue import ALICE, BOB
from tests.web.server import server
from tests.web.wallet import BrowserWallet

CUT_OFF = """panel => [...panel.querySelectorAll('td, dd, .tabs, .scroll')]
    .filter(element => element.scrollWidth > element.clientWidth + 1).map(element => element.innerText)"""


async def test_a_trader_pages_to_the_start_through_news_and_a_reorg_and_exports_it(
    screen, venue, deployment_file
):

    async def trade(count):
        asks = [venue.order("sell", 100, "0.1", client_id=pack_client_id(f"=1+{n}")) for n in range(10)]
        for _ in range(count // 10):
            await venue.enqueue(ALICE, *asks)
            asks = [venue.order("sell", 100, "0.1")] * 10
        await venue.enqueue(BOB, venue.order("buy", 100, count // 10))
        await venue.drain()

    async def expect_orders(table, column, ids):
        cells = screen.rows(table).locator(f"[data-name='{column}']")
        await expect(cells).to_have_text([f"#{number}" for number in sorted(ids, reverse=True)])

    async def assert_nothing_is_cut_off():
        for width in (360, 1440):
            await screen.page.set_viewport_size({"width": width, "height": 900})
            assert (await panel.evaluate(CUT_OFF), await screen.overflow()) == ([], 0)

    await scaled_venue(venue)
    await trade(60)
    panel, first = screen.region("Your account"), range(1, 61)
    with server(deployment_file) as url:
        await screen.connect(url, wallet := BrowserWallet(ALICE, venue.exchange.deployment.rpc_url))
        held = await (await screen.page.request.get(f"{url}/api/v1/accounts/{ALICE.address}/balances")).json()
        total = sum(Decimal(b["total"]) * {"USDC": 1, "WETH": 100, "PEPE": 0}[b["token"]] for b in held)
        await expect(panel).to_contain_text(f"Total value{total:,.2f} USDCwithout PEPE: no price")
        await screen.expect_balance("PEPE", "Value in USDC", "No price")

        await screen.choose("Order history")
        await expect_orders("Order history", "Id", first[-50:])
        await screen.button("Show older").press("Enter")
        await expect_orders("Order history", "Id", first)
        await expect(screen.button("Nothing older")).to_be_focused()

        snapshot = await venue.chain.rpc.call("evm_snapshot")
        await trade(10)
        await expect_orders("Order history", "Id", [*first, *range(62, 72)])
        await venue.chain.rpc.call("evm_revert", snapshot)
        await venue.enqueue(ALICE, venue.order("buy", 1, 10, Action.IOC))
        await venue.drain()
        await venue.chain.rpc.call("anvil_mine", 3)
        await expect_orders("Order history", "Id", [*first, 62])
        await assert_nothing_is_cut_off()

        await screen.choose("Fills")
        await expect_orders("Fills", "Order", first[-50:])
        await screen.button("Show older").click()
        await expect_orders("Fills", "Order", first)

        await screen.button("Export CSV").click()
        await screen.dialog.get_by_label("History").select_option("orders")
        await screen.dialog.get_by_label("Last day").fill("2001-01-01")
        await screen.button("Download").click()
        await expect(screen.dialog).to_contain_text("There are no such orders.")
        await screen.dialog.get_by_label("Last day").fill("")
        async with screen.page.expect_download() as started:
            await screen.button("Download").click()
        download = await started.value
        assert download.suggested_filename == f"fairbook-orders-{ALICE.address}.csv"
        rows = list(csv.DictReader((await download.path()).read_text().splitlines()))
        assert ([int(row["id"]) for row in rows], rows[1]["client_id"]) == ([*first, 62], "'=1+1")

        await wallet.change_account(BOB)
        await expect_orders("Fills", "Order", [61] * 50)
        await venue.enqueue(BOB, venue.order("sell", "2100.25", 113, expiry=2**32 - 1))
        await venue.send(BOB, venue.exchange.account("withdraw", venue.market.base, 1))
        await venue.drain()
        await screen.expect_balance("WETH", "In wallet", "0.000000000000000001")
        await assert_nothing_is_cut_off()
        await screen.choose("Open orders")
        await expect(screen.rows("Open orders")).to_contain_text(["Open, until"])
        await assert_nothing_is_cut_off()
