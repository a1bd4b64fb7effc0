"""What each release stored opens whole, and trades."""

import json
from decimal import Decimal

import pytest

from fairbook import Client, Level, Result, Status
from fairbook.protocol.versions import FIRST
from tests.release.stored import MAKER, TAKER, TRADING_KEY, events, stored_sandbox, warnings_of
from tests.support.commands import output_of
from tests.support.released import for_each_release, released
from tests.support.venue import SYMBOL as M
from tests.support.waiting import eventually

STOP_MARKET = 13
STOP_WITH_WORST_PRICE = 16
BEST_ASK = {1: "2,001", 2: "2,002"}


def only_fields_of(earlier, answer):
    """The answer without the fields that were added since."""
    if isinstance(earlier, dict) and isinstance(answer, dict):
        return {key: only_fields_of(earlier[key], answer[key]) for key in answer if key in earlier}
    if isinstance(earlier, list) and isinstance(answer, list) and len(earlier) == len(answer):
        return list(map(only_fields_of, earlier, answer))
    return answer


def test_it_answers_as_it_did_and_trades_on_across_a_restart(data_dir):
    # From the snapshot, which this refuses if it cannot be read.
    audit = "audit", "--data-dir", data_dir / "sandbox"

    with stored_sandbox(data_dir) as sandbox:
        # The depth's `sequence` would differ if the history had been built again.
        for path, earlier in released("answers.json").items():
            assert only_fields_of(earlier, sandbox.get(path)) == earlier, path
        assert "the vault is solvent" in output_of(*audit, cwd=data_dir.parent)

        file = sandbox.deployment_file
        with Client(file, MAKER) as maker, Client(file, TAKER) as taker:
            bought = taker.buy(M, 1, 2002).report()
            assert (bought.status, bought.average_price) == (Status.FILLED, Decimal("2001.5"))
            assert maker.order(client_id="ask2").remaining == Decimal("0.5")
            with Client(file, TRADING_KEY, trader=MAKER.address, gasless=True) as delegate:
                delegate.cancel(client_id="ask4").result()

            # A trade at 1900 fires the stored stop, which takes any price, as it was signed.
            for handle in maker.cancel_all():
                handle.result()
            maker.buy(M, 1, 1900).result()
            maker.buy(M, 3, 100).result()
            taker.sell(M, 1, 1900).result()
            stop = taker.order(STOP_MARKET)
            assert (stop.status, stop.average_price) == (Status.FILLED, 100)
        eventually(lambda: len(sandbox.get(f"/api/v1/trades?market={M}")["items"]) == 7)
        assert events(sandbox.command.stderr, "warning", "error") == [FIRST.advisory]

    with stored_sandbox(data_dir) as sandbox:
        trades = sandbox.get(f"/api/v1/trades?market={M}")["items"]
        assert [trade["price"] for trade in trades] == ["100", "1900", "2002", "2001", "1999", "2001", "2000"]
        with Client(sandbox.deployment_file) as anyone:
            assert anyone.depth(M).bids == (Level(100, 1, 1),)
        assert "the vault is solvent" in output_of(*audit, cwd=data_dir.parent)
        assert events(sandbox.command.stderr, "warning", "error") == [FIRST.advisory]

    for path in (sandbox.deployment_file, data_dir / "sandbox/deployment.json"):
        assert json.loads(path.read_text())["version"] == 1


@pytest.mark.parametrize("version", [2])
def test_the_second_answers_as_it_did_and_trades_on_across_a_restart(data_dir):
    audit = "audit", "--data-dir", data_dir / "sandbox"

    with stored_sandbox(data_dir) as sandbox:
        for path, earlier in released("answers.json", 2).items():
            assert only_fields_of(earlier, sandbox.get(path)) == earlier, path
        assert "the vault is solvent" in output_of(*audit, cwd=data_dir.parent)

        router = f"/api/v1/accounts/{sandbox.deployment.contracts['Router']}"
        (placed,) = sandbox.get(f"{router}/orders")["items"]
        (swap,) = sandbox.get(f"/api/v1/accounts/{TAKER.address}/swaps")["items"]
        assert (swap["id"], swap["average_price"]) == (placed["id"], placed["average_price"])

        file = sandbox.deployment_file
        with Client(file, MAKER) as maker, Client(file, TAKER) as taker:
            assert taker.swap(M, "100.1", "USDC").amount_out == Decimal("0.04995")
            with Client(file, TRADING_KEY, trader=MAKER.address, gasless=True) as delegate:
                assert delegate.cancel(client_id="bid-5").result() is Result.OK

            # The stored ask of 10 at 10 meets this in the market's next round.
            bought = taker.buy("DEMO/USDC", 4, 11, type="ioc").report()
            assert (bought.status, bought.average_price) == (Status.FILLED, 10)

            # A trade at 1900 fires the stored stop, which keeps its worst price of 1850.
            for handle in maker.cancel_all(M):
                handle.result()
            maker.buy(M, "1.25", 1900).result()
            maker.buy(M, 3, 100).result()
            taker.sell(M, 1, 1900).result()
            stop = taker.order(STOP_WITH_WORST_PRICE)
            assert (stop.result, stop.filled, stop.worst_price) == (Result.PRICE_BAND, Decimal("0.25"), 1850)
        eventually(lambda: len(sandbox.get(f"/api/v1/trades?market={M}")["items"]) == 7)
        assert events(sandbox.command.stderr, "warning", "error") == warnings_of(2)

    with stored_sandbox(data_dir) as sandbox:
        trades = sandbox.get(f"/api/v1/trades?market={M}")["items"]
        stored = released("answers.json", 2)[f"/api/v1/trades?market={M}"]["items"]
        assert [trade["price"] for trade in trades[:3]] == ["1900", "1900", "2002"]
        assert only_fields_of(stored, trades[3:]) == stored
        assert "the vault is solvent" in output_of(*audit, cwd=data_dir.parent)

    for path in (sandbox.deployment_file, data_dir / "sandbox/deployment.json"):
        assert json.loads(path.read_text())["version"] == 2


@for_each_release
async def test_the_page_trades_on_it_by_both_routes(data_dir, screen, version):
    with stored_sandbox(data_dir) as sandbox:
        await screen.start_burner(sandbox.deployment.api_url)
        await screen.choose("Transaction")
        await screen.place("Buy", "Market", f"Filled 0.5 at {BEST_ASK[version]}", amount="0.5")
        await screen.choose("Gasless")
        await screen.place("Sell", "Limit", "Filled 0.5 at 1,999", price="1999", amount="0.5")
        await screen.expect_balance("WETH", "Available", "9.9995")
