"""No order from the page trades past the worst price that the page showed."""

from urllib.parse import urljoin

import pytest
from playwright.async_api import expect

from tests.support.released import on_both_versions, on_first_contracts
from tests.support.venue import ALICE, BOB, CAROL, DAVE
from tests.web.server import server
from tests.web.wallet import BrowserWallet

STOPPED = "Nothing was bought: the price was beyond its worst price or the price band"
REST_STOPPED = "the rest stopped at its worst price or the price band"
NOTHING_MORE = "there was no more to take"


@pytest.fixture
async def wallet(screen, venue, deployment_file):
    """Alice's, connected to a page with a relay. The book holds only a bid at 1 and an ask at 9,000."""
    await rest(venue, ("buy", 1, 500), ("sell", 9000, 1))
    wallet = BrowserWallet(ALICE, venue.exchange.deployment.rpc_url)
    with server(deployment_file, relay_key=DAVE) as url:
        await screen.connect(url, wallet)
        await expect(screen.fact("Available")).to_have_text("20,000,000 USDC")
        yield wallet


async def rest(venue, *orders):
    await venue.enqueue(BOB, *(venue.order(*order) for order in orders))
    await venue.drain()


async def settle(screen, venue, title, outcome):
    """Sends the order in the form, and returns it as the API gives it."""
    order_id = await screen.send()
    # The relay processes what it queues.
    if await screen.page.get_by_role("radio", name="Transaction").is_checked():
        await venue.drain()
    await screen.expect_latest(title, outcome)
    return await (await screen.page.request.get(urljoin(screen.page.url, f"api/v1/orders/{order_id}"))).json()


@on_both_versions
async def test_a_market_sell_into_thin_bids_stops_at_the_worst_price_by_every_route(screen, venue, wallet):
    kind, end = ("market", REST_STOPPED) if venue.exchange.version.worst_prices else ("ioc", NOTHING_MORE)
    # Signatures must then name an epoch that only the chain knows.
    await venue.send(ALICE, venue.exchange.gateway("revokeAll"))
    for route in ("Transaction", "Gasless", "One-click"):
        await screen.choose(route)
        if route == "One-click":
            await screen.button("Turn on").click()
            await expect(screen.button("Revoke")).to_be_visible()
        await rest(venue, ("buy", 2000, 30), ("buy", 1980, "43.6"))
        await screen.fill_order("Sell", "Market", amount="120")
        await screen.expect_facts(
            {
                "Worst price": "1,980.00",
                "Would fill now": "73.6 WETH",
                "Average price": "1,988.15",
                "Total before fee": "146,328.00 USDC",
            }
        )
        await expect(screen.form).to_contain_text(
            "only 73.6 could fill" + (", and the rest" if kind == "ioc" else " within the worst price")
        )
        title = "Sell 120 WETH, worst price 1,980"
        order = await settle(screen, venue, title, f"Filled 73.6 of 120 at 1,988.15217391; {end}")
        assert (order["type"], order["stp"]) == (kind, "cancel_maker")
        await expect(screen.levels("Bids")).to_have_text(["1.00500.0000500.0000"])

    await expect(screen.page.get_by_label("About these contracts")).to_have_count(1 if kind == "ioc" else 0)


async def test_each_type_keeps_the_price_on_screen_though_the_book_changes_during_the_prompt(
    screen, venue, wallet
):
    async def take_the_best_ask():
        await venue.enqueue(CAROL, venue.order("buy", 2000, 1))
        await venue.drain()
        await expect(screen.fact("Worst price")).not_to_have_text("2,010.00")

    wallet.while_deciding = take_the_best_ask
    await rest(venue, ("sell", "2010.01", 50))
    partly = f"Filled 2 of 5 at 2,010; {REST_STOPPED}"
    for route, kind, fields, would_fill, outcome in [
        ("Transaction", "Market", {"amount": "5"}, 3, partly),
        ("Gasless", "Market by budget", {"budget": "10000"}, 3, partly.replace(" of 5", "")),
        ("Transaction", "Top levels", {"amount": "5"}, 3, partly),
        ("Gasless", "Best opposite", {"amount": "5"}, 1, STOPPED),
    ]:
        await rest(venue, ("sell", 2000, 1), *([("sell", 2010, 2)] if outcome != STOPPED else []))
        await screen.choose(route)
        await screen.fill_order("Buy", kind, slippage="0.5", **fields)
        await screen.expect_facts({"Worst price": "2,010.00", "Would fill now": f"{would_fill} WETH"})
        await settle(screen, venue, "worst price 2,010", outcome)
    assert wallet.signed[-1]["message"]["requests"][0]["worstPrice"] == "2010"

    # The contracts' own default for a stop, 10%, would let it sell to the bid at 1,880.
    wallet.while_deciding = None
    await rest(venue, ("buy", 1900, 2), ("buy", 1880, 5))
    await screen.fill_order("Sell", "Stop market", stop_price="1900", amount="3", slippage="1")
    await settle(screen, venue, "stop 1,900, worst price 1,881", "Waiting for its stop price")
    await screen.choose("Open orders")
    await expect(screen.rows("Open orders")).to_contain_text("Worst 1,881.00")
    await venue.enqueue(CAROL, venue.order("sell", 1900, 1))
    await venue.drain()
    await screen.expect_latest("stop 1,900", f"Filled 1 of 3 at 1,900; {REST_STOPPED}")

    wallet.prompts.clear()
    for slippage in ("", "-1", "100"):
        await screen.fill_order("Sell", "Market", amount="1", slippage=slippage)
        await screen.button("Sell WETH").click()
        await expect(screen.form.get_by_role("alert")).to_contain_text("a percentage from 0 to 99.99")
        await expect(screen.fact("Worst price")).to_have_text("—")
    assert wallet.prompts == []


@on_first_contracts
async def test_version_1_contracts_get_limits_in_place_of_worst_prices_and_one_warning(screen, venue, wallet):
    warning = screen.page.get_by_label("About these contracts")
    await expect(warning).to_contain_text("These are version 1 contracts.")
    await expect(screen.page.get_by_label("Match in the same transaction")).to_have_count(0)
    await screen.choose("Swap")
    await expect(screen.page.get_by_text("version 1 contracts, which take no swap")).to_be_visible()
    await screen.button("Dismiss").click()
    await expect(warning).to_have_count(0)
    await screen.page.reload()
    await expect(screen.fact("Available")).to_have_text("20,000,000 USDC")
    await expect(warning).to_have_count(0)

    await rest(venue, ("sell", 2000, 20))
    for name, kind, size in [
        ("market_budget", "Market by budget", {"budget": "2000"}),
        ("top_n", "Top levels", {"amount": "1"}),
        ("opponent", "Best opposite", {"amount": "1"}),
    ]:
        await screen.fill_order("Buy", kind, **size)
        await expect(screen.form).to_contain_text("this type has no worst price")
        await expect(screen.form.get_by_label("Slippage")).to_have_count(0)
        assert (await settle(screen, venue, "Buy", "Filled 1 at 2,000"))["type"] == name

    await screen.fill_order("Sell", "Stop market", stop_price="1900", amount="3")
    await expect(screen.form).to_contain_text("it goes as a stop limit")
    order = await settle(screen, venue, "worst price 1,881", "Waiting for its stop price")
    assert (order["type"], order["stop_price"], order["price"]) == ("stop_limit", "1900", "1881")

    # 4,010 is left, which covers 2 at no more than 2,005.
    await screen.transfer("Withdraw", "USDC", "19,989,990")
    await screen.fill_order("Buy", "Market", amount="2")
    await expect(screen.fact("Worst price")).to_have_text("2,005.00")
    order = await settle(screen, venue, "worst price 2,005", "Filled 2 at 2,000")
    assert (order["type"], order["price"]) == ("ioc", "2005")
