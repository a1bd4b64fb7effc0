"""The page with no matcher at all."""

from playwright.async_api import expect

from tests.support.venue import ALICE, BOB
from tests.web.server import server
from tests.web.wallet import BrowserWallet


async def test_a_trader_needs_no_matcher(screen, venue, deployment_file):
    async def rest(*orders):
        await venue.enqueue(BOB, *(venue.order(*order) for order in orders))
        await venue.drain()

    async def crowd_the_best_ask():
        await rest(*[("sell", 1999, "0.1")] * 5)

    async def queue_a_crowd():
        await venue.enqueue(BOB, *[venue.order("sell", 2500, 1)] * 40)

    async def queue_before_the_swap():
        # The first prompt is for the approval, which comes before the swap's estimate.
        if len(wallet.prompts) == 2:
            await venue.enqueue(BOB, *[venue.order("sell", 2500, 1)] * 10)

    # More levels than an instant call walks without a hint.
    await rest(*(("buy", 1990 - step, 1) for step in range(80)), *[("sell", 2000, 1)] * 12)
    wallet = BrowserWallet(ALICE, venue.exchange.deployment.rpc_url)
    left = screen.page.get_by_role("status", name="Left in the queue")
    with server(deployment_file) as url:
        await screen.connect(url, wallet)
        # A stranger's order goes first, and needs a hint too.
        await venue.enqueue(BOB, venue.order("buy", 1905, 1))
        bid = await screen.place("Buy", "Limit", "Open", price="1900", amount="1")
        await screen.choose("Open orders")
        # The level before its new place is the one that it leaves.
        await screen.answer(f"Move order {bid}", "New price", "1899")
        await screen.expect_latest(f"Move #{bid}", "Done")
        await screen.place("Buy", "Market", "Filled 10 at 2,000", amount="10")

        wallet.while_deciding = crowd_the_best_ask
        await screen.place("Buy", "Limit", "Filled 1 at 1,999.5", price="2000", amount="1")
        assert not await venue.exchange.queue_bounds()

        wallet.while_deciding = None
        await screen.transfer("Withdraw", "WETH", "1")
        await screen.choose("Swap")
        await screen.button("Flip pay and receive").click()
        await screen.page.get_by_label("You pay").fill("1")
        await expect(screen.page.get_by_label("You receive")).to_have_value("1,988.01")
        await screen.expect_balance("WETH", "In wallet", "1")
        wallet.prompts.clear()
        wallet.while_deciding = queue_before_the_swap
        await screen.button("Swap WETH for USDC").click()
        await screen.expect_latest("Swap 1 WETH", "Received 1,988.01 USDC for 1 WETH")
        assert not await venue.exchange.queue_bounds()

        wallet.while_deciding = queue_a_crowd
        await screen.choose("Open orders")
        await screen.button(f"Cancel order {bid}").click()
        await expect(screen.activity.first).to_contain_text("Queued, position")
        await expect(left).to_contain_text("1 request of yours is still in the queue, behind")
        wallet.while_deciding = None
        await screen.page.reload()
        await screen.button("Process now").click()
        await screen.expect_latest("Process the queue", "Done")
        await expect(left).to_have_count(0)
        await screen.choose("Open orders")
        await expect(screen.region("Your account")).to_contain_text("You have no open orders.")
        assert not await venue.exchange.queue_bounds()


async def test_a_charged_gas_limit_is_at_most_twice_the_need_and_a_swap_is_in_the_history(
    screen, venue, deployment_file
):
    await venue.enqueue(BOB, *[venue.order("sell", 2000, 1)] * 6)
    await venue.drain()
    wallet = BrowserWallet(ALICE, venue.exchange.deployment.rpc_url)
    wallet.charges_gas_limit = True
    with server(deployment_file) as url:
        await screen.connect(url, wallet)
        # Its receipt shows what the chain charges, and the page remembers.
        await screen.transfer("Withdraw", "USDC", "200")
        await screen.page.reload()
        wallet.gas_overpaid.clear()
        await expect(screen.fact("Available")).to_contain_text("USDC")

        await screen.place("Buy", "Market", "Filled 4 at 2,000", amount="4")
        bid = await screen.place("Buy", "Limit", "Open", price="1990", amount="1")
        await screen.choose("Open orders")
        await screen.button(f"Cancel order {bid}").click()
        await screen.expect_latest("Cancel", "Done")
        await screen.choose("Swap")
        await screen.page.get_by_label("You pay").fill("200")
        await screen.button("Swap USDC for WETH").click()
        await screen.expect_latest("Swap 200 USDC", "Received 0.0999 WETH for 200 USDC")

        await screen.choose("Swaps")
        await expect(screen.rows("Swaps")).to_contain_text(["200 USDC0.0999 WETH2,000.000.0001 WETH"])
        await screen.button("Export CSV").click()
        await screen.dialog.get_by_label("Market").select_option(label="WETH/USDC")
        await screen.dialog.get_by_label("First day").fill("2020-02-03")
        async with screen.page.expect_download() as started:
            await screen.button("Download").click()
        download = await started.value
        assert download.suggested_filename == f"fairbook-swaps-{ALICE.address}-WETH-USDC-from-2020-02-03.csv"
        assert ",USDC,200,WETH,0.0999," in (await download.path()).read_text()
    assert len(wallet.gas_overpaid) >= 5
    assert max(wallet.gas_overpaid) <= 2
