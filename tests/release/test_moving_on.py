"""A team leaves version 1 contracts, by the steps in docs/versions.md."""

import json
from decimal import Decimal

from fairbook import AsyncClient, Deployment, Status
from fairbook.node.dev_keys import dev_account
from fairbook.node.rpc import Rpc
from fairbook.protocol.abi import erc20
from fairbook.protocol.calls import read_all
from fairbook.sandbox.local import OWNER
from tests.release.stored import MAKER, TAKER, events, stored_sandbox
from tests.support.commands import Command, output_of, refusal_of
from tests.support.keys import key_variable
from tests.support.released import released
from tests.support.venue import OPERATOR
from tests.support.venue import SYMBOL as M


def stored_totals(key):
    balances = released("answers.json")[f"/api/v1/accounts/{key.address}/balances"]
    return {balance["token"]: balance["total"] for balance in balances}


async def test_everything_leaves_the_stored_sandbox_and_trades_on_new_contracts(data_dir):
    folder, owner = data_dir.parent, dev_account(OWNER)

    def run(key, *arguments, using=output_of):
        printed = using(*arguments, cwd=folder, env=key_variable(key))
        return json.loads(printed) if "--json" in arguments else printed

    # With no matcher: the traders need nobody's help.
    with stored_sandbox(data_dir, "--no-matcher") as sandbox:
        old = sandbox.deployment
        (market,) = old.markets
        run(owner, "owner", "cancel-only", M, "on")
        assert "cancel" in run(TAKER, "buy", M, 1, "--price", 2001, using=refusal_of)
        for trader, orders in ((MAKER, [2, 3, 4, 5, 6, 7, 8, 9]), (TAKER, [13, 14])):
            left = run(trader, "exit", "--json")
            assert (sorted(left["cancelled"]), left["failed"]) == (orders, {})
            assert left["withdrawn"] == stored_totals(trader)
        for token, fees in (("WETH", "0.001625"), ("USDC", "2")):
            assert run(owner, "owner", "withdraw-fees", token, "--json")["withdrawn"] == fees
        async with Rpc(old.rpc_url) as rpc:
            held = [
                erc20(token)("balanceOf", old.contracts["Account"]) for token in (market.base, market.quote)
            ]
            assert await read_all(rpc, held) == [0, 0]

        (folder / "markets.toml").write_text(
            f'[[markets]]\nsymbol = "{M}"\nbase = "{market.base}"\nquote = "{market.quote}"\n'
        )
        run(owner, "deploy", "markets.toml", "--rpc-url", old.rpc_url, "--deployment", "new.json")
        new = Deployment.load(folder / "new.json")
        assert (old.version, new.version) == (1, 2)

        arguments = "run", "--deployment", "new.json", "--data-dir", "new"
        with Command(*arguments, cwd=folder, env=key_variable(OPERATOR)) as matcher:
            async with (
                await AsyncClient.connect(new, MAKER) as maker,
                await AsyncClient.connect(new, TAKER) as taker,
            ):
                await maker.deposit("WETH", stored_totals(MAKER)["WETH"])
                await taker.deposit("USDC", stored_totals(TAKER)["USDC"])
                await (await maker.sell(M, 1, 2000)).result()
                bought = await (await taker.buy(M, 1)).report()
            assert (bought.type, bought.status, bought.fee) == ("market", Status.FILLED, Decimal("0.001"))
            assert events(matcher.stop().stderr, "warning", "error") == []
