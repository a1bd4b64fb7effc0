"""The page as `fairbook serve` gives it: no sandbox, no relay, and no matcher but the test."""

from urllib.parse import urlsplit

from playwright.async_api import expect

from fairbook.deploy.deployer import register
from fairbook.deploy.listings import Listing
from tests.support.venue import ALICE, BOB
from tests.web.audit import PHONE, audit
from tests.web.server import server
from tests.web.wallet import BrowserWallet

MARKUP = "<img src=x onerror=document.title=1>"


async def test_an_order_is_followed_through_the_queue_and_a_server_restart(screen, venue, deployment_file):
    with server(deployment_file) as url:
        await screen.connect(url, BrowserWallet(ALICE, venue.exchange.deployment.rpc_url))
        await expect(screen.region("Order book")).to_contain_text("No asks")
        await expect(screen.region("Price chart")).to_contain_text("The chart starts with the first trade.")
        await expect(screen.region("Public queue")).to_contain_text("Nothing is waiting.")

        await screen.only_queue()
        await venue.enqueue(BOB, venue.order("sell", 2000, 1), venue.order("sell", 2100, 3))
        await screen.place("Buy", "Limit", "Queued, position 3", price="2000", amount="1")
        await expect(screen.rows("Queued requests")).to_contain_text(["Sell 1.0000", "Sell 3.0000", "You"])
        head = (await venue.exchange.queue_bounds()).start
        await venue.chain.owner.transact(venue.exchange.process(head, [0]))
        await screen.expect_latest("Buy", "Queued, position 2")

    await expect(screen.connection).to_have_text("Disconnected")
    await expect(screen.page.get_by_text("What you see may be out of date.")).to_be_visible()
    await venue.drain()

    with server(deployment_file, urlsplit(url).port):
        await expect(screen.connection).to_have_text("Live")
        await screen.expect_latest("Buy", "Filled 1 at 2,000")
        await expect(screen.levels("Asks")).to_have_text(["2,100.003.00003.0000"])
        await expect(screen.region("Price chart")).to_contain_text("C2,000.00")
        await screen.expect_balance("WETH", "Available", "10,000.999")

        await venue.enqueue(BOB, venue.order("buy", 1950, 2))
        await venue.drain()
        await expect(screen.levels("Bids")).to_have_text(["1,950.002.00002.0000"])
        await expect(screen.page.get_by_text("out of date")).to_have_count(0)


async def test_a_fill_that_a_reorg_undoes_leaves_the_page(screen, venue, deployment_file):
    await venue.enqueue(BOB, venue.order("sell", 2000, 3))
    await venue.drain()
    with server(deployment_file) as url:
        await screen.connect(url, BrowserWallet(ALICE, venue.exchange.deployment.rpc_url))
        await screen.only_queue()
        await screen.place("Buy", "Limit", "Queued, position 1", price="2000", amount="1")
        queued_in = await venue.chain.rpc.block_number()
        await venue.drain()
        await screen.expect_latest("Buy", "Filled 1 at 2,000")
        await expect(screen.rows("Recent trades")).to_have_count(1)

        await venue.reorg_to(queued_in)
        await screen.expect_latest("Buy", "Queued, position 1")
        await expect(screen.region("Trades")).to_contain_text("Nothing has traded yet.")
        await expect(screen.region("Price chart")).to_contain_text("The chart starts with the first trade.")
        await expect(screen.levels("Asks")).to_have_text(["2,000.003.00003.0000"])
        await screen.choose("Fills")
        await expect(screen.rows("Fills")).to_have_count(0)


async def test_an_order_that_a_reorg_undoes_is_not_taken_for_the_next_with_its_id(
    screen, venue, deployment_file
):
    with server(deployment_file) as url:
        await screen.connect(url, BrowserWallet(ALICE, venue.exchange.deployment.rpc_url))
        await screen.only_queue()
        before = await venue.chain.rpc.block_number()
        undone = await screen.place("Buy", "Limit", "Queued, position 1", price="2000", amount="1")
        await venue.reorg_to(before)
        await expect(screen.activity.first).to_contain_text("A reorg undid this.")
        await expect(screen.region("Public queue")).to_contain_text("Nothing is waiting.")

        assert await venue.enqueue(ALICE, venue.order("sell", 2100, 3)) == [undone]
        await screen.choose("Open orders")
        await expect(screen.rows("Open orders")).to_contain_text(["Sell"])
        await expect(screen.activity.first).to_contain_text("A reorg undid this.")


async def test_a_symbol_that_holds_html_stays_text(screen, venue, deployment_file):
    token, exchange = await venue.chain.token(MARKUP, 18), venue.exchange
    listing = Listing(f"{MARKUP}/USDC", token, venue.market.quote)
    await register(venue.chain.owner, exchange.account, exchange.sequencer, listing)
    with server(deployment_file) as url:
        await screen.connect(url, BrowserWallet(ALICE, exchange.deployment.rpc_url))
        await screen.choose_market(listing.symbol)
        await screen.only_queue()
        await screen.place("Buy", "Limit", "Queued, position 1", price="5", amount="1")
        await screen.expect_latest(f"Buy 1 {MARKUP} at 5", "Queued, position 1")
        await screen.expect_balance(MARKUP, "Available", "0")
        await screen.button(f"Deposit {MARKUP}").click()
        await expect(screen.dialog.get_by_role("heading")).to_have_text(f"Deposit {MARKUP}")
        await expect(screen.page).to_have_title(f"{listing.symbol} · Fairbook")
        await expect(screen.page.locator("[onerror]")).to_have_count(0)
        await audit(screen.page, [PHONE])
        await screen.page.keyboard.press("Escape")
        await audit(screen.page, [PHONE])
        await screen.page.set_viewport_size({"width": 320, "height": 640})
        assert await screen.overflow() == 0


async def test_the_header_holds_its_text_on_a_phone_whatever_the_font(screen, venue, deployment_file):
    await screen.page.set_viewport_size({"width": 320, "height": 640})
    with server(deployment_file) as url:
        await screen.connect(url, BrowserWallet(ALICE, venue.exchange.deployment.rpc_url))
        header = screen.page.get_by_role("banner")
        wallet = header.get_by_role("button", name=ALICE.address[:6])
        await header.evaluate("header => header.style.fontSize = '16px'")
        assert await wallet.evaluate("button => button.scrollWidth - button.clientWidth") == 0
        assert await screen.overflow() == 0


async def test_off_the_sandbox_there_is_no_burner_and_no_other_origin(screen, deployment_file):
    with server(deployment_file) as url:
        policy = (await screen.page.goto(url)).headers["content-security-policy"]
        assert "default-src 'none'; script-src 'self';" in policy
        assert "connect-src 'self';" in policy
        await screen.button("Connect a wallet to trade").click()
        await expect(screen.dialog).to_contain_text("This browser has no wallet extension.")
        await expect(screen.page.get_by_text("burner")).to_have_count(0)
