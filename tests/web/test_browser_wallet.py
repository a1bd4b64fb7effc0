"""A trader with a wallet extension, on the sandbox."""

from eth_account import Account
from playwright.async_api import expect

from tests.web.wallet import ADD, SIGNATURE, SWITCH, TRANSACTION, BrowserWallet


async def fund(screen):
    await screen.button("Get test funds").click()
    await screen.expect_latest("Get test funds", "Done")
    await screen.expect_balance("USDC", "In wallet", "50,000")
    await screen.transfer("Deposit", "USDC", "900")
    await screen.expect_balance("USDC", "Available", "900")


async def test_a_wallet_switches_chain_and_trades_by_every_route(screen, sandbox, maker):
    wallet = BrowserWallet(Account.create(), None, chain_id=1)

    def prompts():
        asked, wallet.prompts = wallet.prompts, []
        return asked

    async def grant_of(signer):
        url = f"{sandbox.api_url}/api/v1/accounts/{wallet.key.address}/signing?signer={signer}"
        return await (await screen.page.request.get(url)).json()

    await screen.connect(sandbox.api_url, wallet)
    await screen.button("Switch to Fairbook sandbox").click()
    await fund(screen)
    assert prompts() == [SWITCH, ADD, SWITCH, TRANSACTION, TRANSACTION]

    await screen.place("Buy", "Market", "Filled 0.1 at 2,000", amount="0.1")
    assert prompts() == [TRANSACTION]

    await screen.choose("Gasless")
    bid = await screen.place("Buy", "Limit", "Open", price="1500.50", amount="0.2")
    assert prompts() == [SIGNATURE]
    shown = {"market": "WETH/USDC", "side": "buy", "price": "1500.5", "amount": "0.2"}
    assert shown.items() <= wallet.signed[-1]["message"]["requests"][0].items()

    await screen.choose("One-click")
    await screen.button("Turn on").click()
    await expect(screen.button("Revoke")).to_be_visible()
    assert prompts() == [TRANSACTION]
    await screen.page.reload()
    await expect(screen.button("Revoke")).to_be_visible()
    owner = wallet.key
    for account, offer in ((Account.create(), "Turn on"), (owner, "Revoke")):
        await wallet.change_account(account)
        await expect(screen.button(offer)).to_be_visible()
    await screen.choose("Open orders")
    async with screen.page.expect_request("**/relay") as relayed:
        await screen.answer(f"Move order {bid}", "New price", "1600")
    key = (await relayed.value).post_data_json["signer"]
    await expect(screen.rows("Open orders")).to_contain_text("1,600.00")
    await screen.button(f"Cancel order {bid}").click()
    await screen.expect_latest(f"Cancel #{bid}", "Done")
    assert prompts() == []
    grant = await grant_of(key)
    assert grant["time"] < grant["delegate_expiry"] <= grant["time"] + 86_400

    await screen.button("Revoke").click()
    await expect(screen.page.get_by_role("radio", name="Transaction")).to_be_checked()
    assert (await grant_of(key))["delegate_expiry"] is None

    await screen.transfer("Withdraw", "USDC", "700")
    await screen.expect_balance("USDC", "In wallet", "49,800")
    assert min(wallet.spare_gas) >= 100_000

    await wallet.change_account(Account.create())
    await screen.expect_balance("USDC", "In wallet", "0")


async def test_refusals_come_in_plain_words_before_the_wallet_is_asked(screen, sandbox, maker):
    wallet = BrowserWallet(Account.create(), sandbox.rpc_url)
    await screen.connect(sandbox.api_url, wallet)
    await fund(screen)
    bid = await screen.place("Buy", "Limit", "Open", price="800", amount="1")
    await expect(screen.levels("Asks")).to_have_count(1)
    wallet.prompts.clear()

    for kind, price, amount, cause in [
        ("Limit", "1900.005", "0.01", "The price must be a multiple of 0.01: try 1900 or 1900.01."),
        ("Limit", "1900", "1", "This needs 1,900 USDC, and you have 100 available."),
        ("Post only", "2000", "0.01", "A post-only buy must be below the best ask, 2,000"),
    ]:
        await screen.fill_order("Buy", kind, price=price, amount=amount)
        await screen.button("Buy WETH").click()
        await expect(screen.form.get_by_role("alert")).to_contain_text(cause)

    await screen.choose("Open orders")
    for verb, label, text, cause in [
        ("Move", "New price", "1000", "This needs 200 USDC, and you have 100 available."),
        ("Reduce", "Take off", "0.9999", "The order is worth 0.08, below the market's minimum of 1."),
    ]:
        await screen.answer(f"{verb} order {bid}", label, text)
        await expect(screen.dialog.get_by_role("alert")).to_have_text(cause)
        await screen.page.keyboard.press("Escape")
    await screen.choose("Gasless")
    assert wallet.prompts == []

    for wallet.declines, outcome in ((True, "You declined it in your wallet."), (False, "Done")):
        await screen.button(f"Cancel order {bid}").click()
        await screen.expect_latest("Cancel", outcome)
