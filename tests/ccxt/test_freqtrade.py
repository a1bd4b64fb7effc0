"""Stock freqtrade on the sandbox, started as docs/freqtrade.md says. `scripts/test-freqtrade` runs it."""

import json
import os
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from itertools import count
from math import prod
from urllib.request import urlopen

import pytest

from fairbook import Client, Deployment
from fairbook.node.dev_keys import dev_account
from tests.support.commands import Command, output_of
from tests.support.paths import EXAMPLES, ROOT
from tests.support.waiting import LONG_WORK_SECONDS, eventually

pytestmark = pytest.mark.freqtrade

EXAMPLE = EXAMPLES / "freqtrade"
PYTHON = os.environ.get("FREQTRADE_PYTHON", ROOT / "build/freqtrade/bin/python")
SYMBOL = "WETH/USDC"
DEPOSIT = 1000
MARKET_ORDERS = {"entry": "market", "exit": "market", "stoploss": "market"}
STRATEGIES = """
class Holds(RoundTrip):
    def custom_exit(self, *args, **kwargs):
        return None

class BidsLow(RoundTrip):
    def custom_entry_price(self, proposed_rate, **kwargs):
        return proposed_rate * 0.99
"""

_accounts = count(2)


@pytest.fixture(scope="module")
def sandbox(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sandbox")
    with Command("dev", "--port", 0, cwd=folder) as dev:
        dev.until(lambda: "trade " in dev.stdout)
        yield folder / "deployment.json"
        dev.stop()


class Bot:
    """A folder and a funded account of its own."""

    def __init__(self, deployment, folder):
        self.folder, self.key, self.process = folder, dev_account(next(_accounts)), None
        self._api = Deployment.load(deployment).api_url
        (folder / "deployment.json").symlink_to(deployment)
        (folder / "user_data/strategies").mkdir(parents=True)
        strategies = (EXAMPLE / "round_trip.py").read_text() + STRATEGIES
        (folder / "user_data/strategies/variants.py").write_text(strategies)
        output_of("deposit", "USDC", DEPOSIT, "--mint", cwd=folder, env={"FAIRBOOK_PRIVATE_KEY": self.secret})

    @property
    def secret(self):
        return "0x" + self.key.key.hex()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @contextmanager
    def running(self, *args, **changes):
        """With the example's config, and `changes` laid over it."""
        (self.folder / "changes.json").write_text(json.dumps(changes))
        configs = "-c", EXAMPLE / "config.json", "-c", "changes.json"
        env = os.environ | {"FREQTRADE__EXCHANGE__PRIVATE_KEY": self.secret, "COLUMNS": "1000"}
        with (self.folder / "log").open("w") as log:
            command = [PYTHON, EXAMPLE / "run.py", *args, *configs]
            self.process = subprocess.Popen(command, cwd=self.folder, env=env, stdout=log, stderr=log)
        try:
            yield
            # Only up to here: the signal may interrupt freqtrade in a transaction of its database.
            assert " ERROR " not in self.log
            self.process.terminate()
            self.process.wait(LONG_WORK_SECONDS)
        finally:
            self.process.kill()
            self.process.wait()
            print(self.log)
        for sign in ("Unclosed", "requires to release", self.key.key.hex()):
            assert sign not in self.log

    def trading(self, **changes):
        return self.running("trade", "--strategy-path", EXAMPLE, **changes)

    def run(self, *args, **changes):
        with self.running(*args, **changes):
            assert self.process.wait(LONG_WORK_SECONDS) == 0

    def until(self, probe):
        def while_running():
            assert self.process.poll() is None
            return probe()

        eventually(lambda: self.process.poll() is not None or "RUNNING" in self.log, LONG_WORK_SECONDS)
        return eventually(while_running, LONG_WORK_SECONDS)

    def rows(self, query):
        (path,) = self.folder.glob("tradesv3*.sqlite")
        with closing(sqlite3.connect(path, timeout=LONG_WORK_SECONDS)) as database:
            database.row_factory = sqlite3.Row
            return [dict(row) for row in database.execute(query)]

    def closed_trade(self):
        return self.until(lambda: self.rows("select * from trades where not is_open order by id"))[0]

    def get(self, path):
        with urlopen(f"{self._api}/api/v1/{path}") as answer:
            return json.load(answer)

    def own(self, what):
        """Oldest first."""
        return self.get(f"accounts/{self.key.address}/{what}?limit=1000")["items"][::-1]


@pytest.fixture
def bot(sandbox, tmp_path):
    return Bot(sandbox, tmp_path)


def total(fills, *factors):
    return sum(prod(float(fill[name]) for name in factors) for fill in fills)


def assert_agrees_with_the_fills(bot, trade):
    filled = {"buy": [], "sell": []}
    for order in bot.rows(f"select * from orders where ft_trade_id = {trade['id']} order by id"):
        fills = bot.get(f"orders/{order['order_id']}/fills")["items"]
        assert (order["filled"] or 0) == pytest.approx(total(fills, "amount"))
        if fills:
            assert order["average"] == pytest.approx(total(fills, "amount", "price") / order["filled"])
            filled[order["side"]].append(fills)
    (buys,), exits = filled.values()
    sells = [fill for fills in exits for fill in fills]
    bought, paid, buy_fee = total(buys, "amount"), total(buys, "amount", "price"), total(buys, "fee")

    # freqtrade rounds this average to the tick.
    assert trade["open_rate"] == pytest.approx(paid / bought, abs=0.0051)
    assert (trade["fee_open_currency"], trade["fee_close_currency"]) == ("WETH", "USDC")
    assert trade["fee_open"] == pytest.approx(buy_fee / bought, abs=1e-7)
    # An exit may take several orders. freqtrade keeps the first one's fee, and the last one's size and price.
    first, last = exits[0], exits[-1]
    assert trade["fee_close_cost"] == pytest.approx(total(first, "fee"))
    assert trade["amount"] == pytest.approx(total(last, "amount"))
    assert trade["close_rate"] == pytest.approx(total(last, "amount", "price") / trade["amount"])
    # A buy's fee comes out of what it buys, and less than a lot of the rest cannot be sold.
    dust = bought - buy_fee - total(sells, "amount")
    assert -1e-12 < dust < 0.0001
    got = total(sells, "amount", "price") * (1 - total(first, "fee") / total(first, "amount", "price"))
    assert trade["close_profit_abs"] == pytest.approx(got - paid + dust * trade["open_rate"], abs=0.002)


def test_the_example_buys_and_sells_on_a_fresh_sandbox(bot):
    with bot.trading():
        trade = bot.closed_trade()

    assert_agrees_with_the_fills(bot, trade)
    assert {order["type"] for order in bot.own("orders")} == {"limit"}


def test_market_orders_with_streamed_candles_and_a_stop_that_is_cancelled(bot):
    streams = {"_ft_has_params": {"ws_enabled": True}}
    with bot.trading(order_types=MARKET_ORDERS | {"stoploss_on_exchange": True}, exchange=streams):
        trade = bot.closed_trade()

    assert_agrees_with_the_fills(bot, trade)
    buy, stop, sell = bot.own("orders")[:3]
    assert [order["status"] for order in (buy, stop, sell)] == ["filled", "cancelled", "filled"]
    assert "exchange_ws" in bot.log
    assert (buy["type"], sell["type"]) == ("market", "market")
    assert float(stop["stop_price"]) == pytest.approx(trade["open_rate"] * 0.95, abs=0.011)


@pytest.mark.parametrize("kind", ["market", "limit"])
def test_a_stop_on_the_exchange_closes_the_trade(bot, sandbox, kind):
    order_types = MARKET_ORDERS | {"stoploss": kind, "stoploss_on_exchange": True}
    with Client(sandbox, dev_account(0)) as bidder, Client(sandbox, dev_account(1)) as seller:
        for client, token, amount in ((bidder, "USDC", "2000000"), (seller, "WETH", "500")):
            client.mint(token, amount)
            client.deposit(token, amount)
        with bot.trading(strategy="Holds", stoploss=-0.01, order_types=order_types):
            (stop,) = bot.until(
                lambda: [order for order in bot.own("orders") if order["status"] == "waiting"]
            )
            # The sale sweeps the demo traders' bids, and leaves half of this one for the stop.
            price = f"{float(stop['stop_price']) - 1:.2f}"
            bid = bidder.buy(SYMBOL, "1000", price)
            seller.sell(SYMBOL, "500", price).result()
            trade = bot.closed_trade()
            bidder.cancel(bid.id).result()

    assert trade["exit_reason"] == "stoploss_on_exchange"
    assert_agrees_with_the_fills(bot, trade)


def test_an_unfilled_order_is_cancelled_at_its_timeout(bot):
    with bot.trading(strategy="BidsLow", unfilledtimeout={"entry": 3}):
        bot.until(lambda: "Buy order fully cancelled" in bot.log)

    assert (bot.own("orders")[0]["status"], bot.own("fills")) == ("cancelled", [])


def test_a_dry_run_trades_and_sends_nothing(bot):
    with bot.trading(dry_run=True):
        trade = bot.closed_trade()

    assert (trade["fee_open"], bot.own("orders")) == (0.001, [])


def test_downloaded_candles_and_trades_are_the_apis(bot):
    download = "download-data", "--days", "1", "-t", "1m"
    eventually(lambda: len(bot.get(f"candles?market={SYMBOL}")) > 2, 2 * LONG_WORK_SECONDS)
    bot.run(*download, dataformat_ohlcv="json")
    bot.run(*download, "--dl-trades", dataformat_trades="json")

    data = bot.folder / "user_data/data/fairbook"
    candles, trades = (json.loads((data / f"WETH_USDC-{name}.json").read_text()) for name in ("1m", "trades"))
    assert candles and trades
    for ours, theirs in zip(bot.get(f"candles?market={SYMBOL}"), candles, strict=False):
        numbers = (float(ours[name]) for name in ("open", "high", "low", "close", "volume"))
        assert theirs == pytest.approx([ours["time"] * 1000, *numbers], rel=1e-12)
    assert [int(trade[1]) for trade in trades] == list(range(1, len(trades) + 1))
