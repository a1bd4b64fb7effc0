"""A wallet in a phone's browser that keeps changing, and a wallet that is a contract."""

import asyncio
import re
from dataclasses import replace
from functools import partial

from playwright.async_api import expect

from fairbook.node.dev_keys import DEV_CHAIN_ID
from fairbook.protocol.abi import erc20
from tests.support.venue import ALICE, BOB
from tests.support.waiting import eventually
from tests.web.multisig import Multisig
from tests.web.server import server
from tests.web.wallet import ADD, SWITCH, TRANSACTION, BrowserWallet


async def test_an_in_app_wallet_adds_the_chain_and_changes_in_mid_prompt(screen, venue, deployment_file):
    page, private = screen.page, venue.exchange.deployment
    # Another name for the same node.
    public = private.rpc_url.replace("127.0.0.1", "localhost")
    described = {"chain_name": "Example", "coin_symbol": "EX", "explorer_url": "https://explorer.example"}
    replace(private, public_rpc_url=public, **described).save(deployment_file)
    await venue.send(ALICE, erc20(venue.market.quote)("mint", ALICE.address, 100 * 10**6))
    await venue.send(ALICE, erc20(venue.market.quote)("approve", venue.exchange.account.address, 0))
    wallet = BrowserWallet(ALICE, None, chain_id=1)
    header = page.get_by_role("banner")

    async def deposit_while(change):
        """The change comes while the wallet asks for the approval."""
        wallet.prompts.clear()
        wallet.while_deciding = change
        await screen.choose("Balances")
        await screen.answer("Deposit USDC", "Amount", "10")

    with server(deployment_file) as url:
        answer = await (await page.request.get(f"{url}/api/v1/deployment")).text()
        assert public in answer
        assert "127.0.0.1" not in answer

        await wallet.install(page, is_in_app=True)
        await page.goto(url)
        await screen.button("Connect wallet").click()
        await expect(screen.dialog).to_contain_text("This browser has no wallet extension.")
        await page.evaluate("injectWallet()")
        wallet.declines = True
        await screen.button("Browser wallet").click()
        await expect(screen.dialog).to_contain_text("You declined it in your wallet.")
        wallet.declines = False
        await screen.button("Browser wallet").click()
        await header.get_by_role("button", name="Wrong chain").click()
        await screen.dialog.get_by_role("button", name="Switch to Example").click()
        await expect(screen.dialog).to_have_count(0)
        assert wallet.prompts == [SWITCH, ADD, SWITCH]
        assert wallet.added == [
            {
                "chainId": hex(DEV_CHAIN_ID),
                "chainName": "Example",
                "nativeCurrency": {"name": "EX", "symbol": "EX", "decimals": 18},
                "rpcUrls": [public],
                "blockExplorerUrls": ["https://explorer.example"],
            }
        ]

        await deposit_while(partial(wallet.change_account, BOB))
        await expect(header).to_contain_text(BOB.address[:6])
        await expect(screen.activity).to_have_count(0)
        await screen.expect_balance("USDC", "In wallet", "0")
        # The page has seen the approval mined, and checks the account for the second step.
        steps = f"{TRANSACTION}.*eth_estimateGas.*eth_accounts"
        await asyncio.to_thread(eventually, lambda: re.search(steps, " ".join(wallet.asked)))
        await screen.button("Withdraw USDC").click()
        await wallet.change_account(ALICE)
        await expect(screen.dialog).to_have_count(0)
        await screen.expect_latest("Deposit 10", "Your wallet changed account, so this went no further.")
        assert wallet.prompts == [TRANSACTION]

        await deposit_while(partial(wallet.change_chain, 1))
        await screen.expect_latest(
            "Deposit 10", "Switch your wallet back to follow the deposit of USDC, which was sent."
        )
        await wallet.change_chain(DEV_CHAIN_ID)
        await screen.expect_latest("Deposit 10", "Done")
        await screen.expect_balance("USDC", "In wallet", "90")

        await wallet.lock()
        await expect(screen.button("Connect wallet")).to_be_visible()
        await expect(screen.activity).to_have_count(0)
        await expect(screen.rows("Balances")).to_have_count(0)
        await wallet.lock(False)
        await expect(screen.activity).to_have_count(2)
        await wallet.drop_connection()
        await expect(screen.button("Connect wallet")).to_be_visible()

        wallet.declines = True
        await page.reload()
        await page.evaluate("injectWallet()")
        await expect(header).to_contain_text(ALICE.address[:6])


async def test_a_contract_wallet_trades_by_every_route(screen, sandbox):
    wallet = Multisig(sandbox.rpc_url)
    await wallet.install(screen.page)
    await screen.page.goto(sandbox.api_url)
    await screen.button("Connect wallet").click()
    await expect(screen.dialog.get_by_role("button", name="wallet")).to_have_text(
        [wallet.NAME, "Start with a funded burner wallet"]
    )
    await screen.button(wallet.NAME).click()
    await screen.button("Get test funds").click()
    await screen.expect_latest("Get test funds", "Done")

    async def bid(price):
        await screen.fill_order("Buy", "Limit", price=price, amount="0.1")
        await screen.form.locator("[type=submit]").click()
        await expect(screen.activity.first).to_contain_text(f"at {price}")

    # Only in a test can it have deposited before it has code.
    wallet.answer = "impersonation"
    await screen.transfer("Deposit", "USDC", "100")
    await wallet.reset_nonce()
    await screen.choose("Gasless")
    await bid("100")
    await expect(screen.activity.first).to_contain_text("a contract that is not on this chain yet")
    await screen.button("Use transactions").click()

    wallet.answer = "proposal"
    await screen.choose("Balances")
    await screen.answer("Deposit USDC", "Amount", "800")
    await wallet.execute()
    await expect(screen.activity.first).to_contain_text("Waiting for your wallet to carry out the deposit")
    await wallet.execute()
    await screen.expect_latest("Deposit 800", "Done")

    # The same order twice: each is followed to its own end.
    for count in (1, 2):
        await bid("101")
        await expect(screen.activity.filter(has_text="to carry out")).to_have_count(count)
    await wallet.execute(starved=True)
    await expect(screen.activity.nth(1)).to_contain_text("The transaction failed on the chain.")
    await wallet.execute()
    await screen.expect_latest("at 101", "Open")

    for wallet.answer, price in (("opaque", "102"), ("nothing", "103")):
        await bid(price)
        await wallet.execute()
        await screen.expect_latest(f"at {price}", "Open")

    wallet.answer = "transaction"
    await screen.choose("Gasless")
    await bid("104")
    await screen.expect_latest("at 104", "Open")
    await screen.choose("One-click")
    await screen.button("Turn on").click()
    await expect(screen.button("Revoke")).to_be_visible()
    wallet.prompts.clear()
    await bid("105")
    await screen.expect_latest("at 105", "Open")
    assert wallet.prompts == []

    await screen.choose("Transaction")
    await screen.choose("Open orders")
    await expect(screen.rows("Open orders")).to_have_count(5)
    await screen.button("Cancel all").click()
    await screen.expect_latest("Cancel", "Done")
    await screen.transfer("Withdraw", "USDC", "900")
    await screen.expect_balance("USDC", "In wallet", "50,000")
