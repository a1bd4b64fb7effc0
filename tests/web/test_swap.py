"""A wallet that holds only the chain's coin, on the sandbox."""

from decimal import Decimal

from eth_account import Account
from playwright.async_api import expect

from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import erc20
from fairbook.protocol.calls import read
from tests.web.audit import audit
from tests.web.wallet import TRANSACTION, BrowserWallet

COIN = 10**18


async def test_the_coin_is_swapped_deposited_and_withdrawn(screen, sandbox, maker):
    page, wallet = screen.page, BrowserWallet(Account.create(), sandbox.rpc_url)
    form, owner = page.get_by_role("form", name="New swap"), wallet.key.address
    pay, receive, send = (
        form.get_by_label("You pay"),
        form.get_by_label("You receive"),
        form.locator("[type=submit]"),
    )

    async def rest(place, amount, price):
        await (await place("WETH/USDC", amount, price)).result()

    async def expect_facts(facts):
        for name, text in facts.items():
            await expect(form.locator(f"dt:text-is('{name}') + dd")).to_have_text(text)

    await rest(maker.buy, 1, 1990)
    await rest(maker.buy, 1, 1910)
    async with Rpc(sandbox.rpc_url) as rpc:
        await rpc.call("anvil_setBalance", owner, hex(10 * COIN))
        await wallet.install(page)
        await page.goto(sandbox.api_url)
        await screen.choose("Swap")
        # With no wallet there is no node to ask, so this is from the book.
        await pay.fill("2000")
        await expect(receive).to_have_value("0.999")
        await screen.button("Flip pay and receive").click()
        await expect(pay).to_have_value("0.999")
        await screen.button("Connect wallet").click()
        await screen.button(wallet.NAME).click()
        await expect(form).to_contain_text("Wallet: 10 ETH")
        for typed, cause in [
            ("0.00001", "A swap must sell at least 0.0001 ETH."),
            ("11", "This needs 11 ETH, and you have 10 available."),
            ("10", "Keep some ETH for gas."),
        ]:
            await pay.fill(typed)
            await expect(form.get_by_role("alert")).to_contain_text(cause)

        await pay.fill("3")
        await expect_facts(
            {
                "Minimum received": "3,857.139 USDC",
                "Rate, after fee": "1,948.0500 USDC per WETH",
                "Price impact": "2.01%",
                "Fee": "3.9 USDC (0.10%)",
                "Stays in your wallet": "1 ETH",
            }
        )
        await expect(form).to_contain_text("The book takes only 2 ETH of this.")
        await audit(page)
        await send.click()
        await expect(screen.dialog).to_contain_text("2.01% worse than the best")
        assert wallet.prompts == []
        # The quote follows the book, and what was agreed to does not.
        await rest(maker.buy, 1, 1910)
        await expect(page.get_by_label("You receive")).to_have_value("5,804.19")
        await screen.button("Swap anyway").click()
        await screen.expect_latest(
            "Swap 2 ETH for at least 3,857.139 USDC", "Received 3,896.1 USDC for 2 ETH"
        )
        assert wallet.prompts == [TRANSACTION]
        await expect(form).to_contain_text("Wallet: 3,896.1 USDC")

        # For the new mark price, which the page would otherwise learn only at its next poll.
        await page.reload()
        await screen.choose("Swap")
        await expect(form).to_contain_text("Wallet: 3,896.1 USDC")
        await pay.fill("1000.05")
        await expect(receive).to_have_value("0.4995")

        async def raise_the_ask():
            wallet.while_deciding = None
            await maker.cancel_all()
            await rest(maker.sell, 1, 2500)

        wallet.while_deciding = raise_the_ask
        await send.click()
        await expect(screen.activity.first).to_contain_text("below your minimum of 0.494505 ETH.")
        await expect(pay).to_have_value("1000.05")
        usdc = erc20((await maker.market("WETH/USDC")).quote.address)
        assert await read(rpc, usdc("allowance", owner, sandbox.contracts["Router"])) == 1000 * 10**6

        await rest(maker.sell, 1, 2000)
        await pay.fill("500")
        await expect(receive).to_have_value("0.24975")
        before = await rpc.balance(owner)
        await send.click()
        await screen.expect_latest("Swap 500 USDC", "Received 0.24975 ETH for 500 USDC")
        assert 0.2 * COIN < await rpc.balance(owner) - before < 0.24975 * COIN

        await screen.choose("Balances")
        await screen.button("Deposit WETH").click()
        await expect(screen.dialog.get_by_role("heading")).to_have_text("Deposit ETH")
        await screen.dialog.get_by_role("button", name="Max").click()
        most = await screen.dialog.get_by_label("Amount").input_value()
        await screen.button("Deposit").click()
        await screen.expect_balance("WETH", "Available", most)

        # What Max kept pays for this.
        before = await rpc.balance(owner)
        assert before < COIN
        await screen.button("Withdraw WETH").click()
        await screen.dialog.get_by_label("Token").select_option(label="ETH")
        await screen.dialog.get_by_role("button", name="Max").click()
        await screen.button("Withdraw").click()
        await screen.expect_latest(f"Withdraw {most} ETH", "Done")
        assert 0 < before + Decimal(most) * COIN - await rpc.balance(owner) < COIN // 10
        await screen.expect_balance("WETH", "In wallet", "0")
