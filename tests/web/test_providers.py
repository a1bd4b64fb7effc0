"""The burner behind a provider that differs from Anvil."""

import pytest
from playwright.async_api import expect

from tests.support import provider_habits
from tests.support.proxy import Proxy

# What EIP-7702 puts in an account that delegates to a contract.
DELEGATION = "0xef0100" + "11" * 20


@pytest.fixture
async def proxy(screen, sandbox):
    """Only the page's calls go through it."""

    async def divert(route):
        answer = await route.fetch(url=proxy.url, post_data={"params": [], **route.request.post_data_json})
        await route.fulfill(response=answer, headers={"Access-Control-Allow-Origin": "*"})

    async with Proxy.start(sandbox.rpc_url) as proxy:
        await screen.page.route(f"{sandbox.rpc_url}/", divert)
        yield proxy
        await screen.page.unroute_all(behavior="ignoreErrors")
        await proxy.ask("evm_setAutomine", True)


async def test_steps_work_back_to_back_and_at_once(screen, sandbox, maker, proxy):
    await screen.start_burner(sandbox.api_url)
    await provider_habits.give_receipts_early(proxy)
    provider_habits.ignore_pending(proxy)
    provider_habits.throttle(proxy, every=7)

    await screen.transfer("Deposit", "USDC", "500")
    bid = await screen.place("Buy", "Limit", "Open", price="100", amount="1")
    await screen.choose("Open orders")
    await screen.button(f"Cancel order {bid}").click()
    await screen.expect_latest("Cancel", "Done")
    assert proxy.faults["early receipt"]
    assert proxy.faults["throttled"]

    async def buy_twice(stages, open_orders):
        """Clicks while nothing is mined."""
        await proxy.ask("evm_setAutomine", False)
        for note, count in stages:
            await screen.fill_order("Buy", "Limit", price="100", amount="1")
            await screen.form.locator("[type=submit]").click()
            await expect(screen.activity.filter(has_text=note)).to_have_count(count)
        await proxy.ask("evm_setAutomine", True)
        await proxy.ask("evm_mine")
        await expect(screen.rows("Open orders")).to_have_count(open_orders)
        await expect(screen.activity.filter(has_text="Waiting")).to_have_count(0)

    await buy_twice([("to be mined", 1), ("to be mined", 2)], 2)
    assert not proxy.faults["underpriced"]

    burner = (await proxy.ask("eth_getTransactionByHash", proxy.sent[-1].hash))["from"]
    await proxy.ask("anvil_setCode", burner, DELEGATION)
    await proxy.ask("evm_mine")
    provider_habits.allow_one_in_flight(proxy, burner)
    await buy_twice([("to be mined", 1), ("your earlier transaction", 1)], 4)
    assert not proxy.faults["second in flight"]

    await screen.button("Cancel all").click()
    await expect(screen.region("Your account")).to_contain_text("You have no open orders.")
