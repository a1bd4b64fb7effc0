"""Turns a flow's rows into requests, on a market made to fit them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from fairbook.deploy.launch_terms import MAX_ROUND_SECONDS
from fairbook.engine.model import (
    DECIMALS,
    MAX_LOTS,
    MAX_TICKS,
    ORDERS,
    WITH_LIMIT,
    Action,
    Market,
    Request,
    Rules,
)
from fairbook.errors import FairbookError
from fairbook.protocol.instructions import Instruction, any_price, order_action, pair_id, stp_mode
from fairbook.sandbox.replay.flow import FlowRow, read_flow, scan_flow
from fairbook.units import div_up, to_text

SYMBOL = "BASE/QUOTE"

_MAX_BUDGET_ATOMS = (1 << 80) - 1
# All the rounds share this many seconds, which keeps the chain's time within the contracts' 32 bits.
_SECONDS_OF_ROUNDS = 10**9


class Script:
    """A checked flow. Row `n` becomes request `n`, so an order's id is known before it is sent.

    The market has no minimum, and no order is short of funds: only the matching rules decide the results.
    An auction's rounds are so long that only a `clear` row ends one, by moving the clock.
    """

    def __init__(self, path: Path, auction: bool = False) -> None:
        self.path = path
        self.auction = auction
        self.summary = summary = scan_flow(path, auction)
        tick, lot = (
            10 ** (DECIMALS - places) for places in (summary.price_decimals, summary.amount_decimals)
        )
        quote_decimals = max(6, summary.price_decimals + summary.amount_decimals)
        self.market = Market(1, pair_id(SYMBOL), SYMBOL, "BASE", "QUOTE", 18, quote_decimals, tick, lot)
        self.rules = Rules()
        if auction:
            seconds = min(_SECONDS_OF_ROUNDS // (summary.clears + 2), MAX_ROUND_SECONDS)
            self.market, self.rules = replace(self.market, auction_seconds=seconds), self.rules.for_auction()
        self.file_ids: dict[int, str] = {}
        self._highest_price = max(summary.max_price, tick)
        self._check_ranges()

    def deposits(self) -> tuple[int, int]:
        """Returns base and quote units that cover any trader's rows."""
        summary = self.summary
        cost = summary.max_amount * self._highest_price + summary.max_budget * 10**DECIMALS
        base, quote = self.market.base_units(summary.max_amount), self.market.quote_units(cost)
        return summary.rows * base + 1, summary.rows * (quote + 1)

    def instructions(self) -> Iterator[tuple[FlowRow, Instruction]]:
        """Yields each row with its instruction.

        A `clear` row's is a cancel of no order, as in the queue. No trader can send that.
        """
        order_ids: dict[str, int] = {}
        for request_id, row in enumerate(self._rows(), start=1):
            if row.action == "clear":
                yield row, Instruction(Action.CANCEL)
            elif row.action == "place":
                order_ids[row.id], self.file_ids[request_id] = request_id, row.id
                yield row, self._order(row)
            else:
                action = Action[row.action.upper()]
                yield row, Instruction(action, price=row.price, amount=row.amount, order_id=order_ids[row.id])

    def requests(self) -> Iterator[Request]:
        """Yields the requests as a Sequencer would queue them."""
        atom, time = self.market.tick * self.market.lot, 1
        for request_id, (row, item) in enumerate(self.instructions(), start=1):
            if row.action == "clear":
                time = self.market.round_end(time)
            fields = item.is_ask, item.price, item.amount
            request = Request(request_id, item.action, 1, row.trader, time, *fields)
            if item.action is Action.MARKET_BUDGET:
                request.amount, request.funds = 0, item.amount * 10**DECIMALS // atom * atom
            elif item.action in ORDERS:
                request.funds = item.amount if item.is_ask else item.amount * item.price
            else:
                request.target, request.funds = item.order_id, self.summary.max_amount * item.price
            request.stp, request.stop_price, request.levels = (
                item.stp.resolved(item.action),
                item.stop_price,
                item.levels,
            )
            request.worst_price = item.worst_price
            yield request

    def _rows(self) -> Iterator[FlowRow]:
        """Yields the file's rows, and a `clear` for a round that is open at its end."""
        for row in read_flow(self.path, self.auction):
            yield row
        if self.auction and row.action != "clear":
            yield FlowRow(row.line, "", "", "clear")

    def _order(self, row: FlowRow) -> Instruction:
        assert row.type is not None
        action, levels = order_action(row.type)
        price = row.price
        if action not in WITH_LIMIT and action is not Action.MARKET_BUDGET and not row.is_ask:
            price = self._highest_price
        fields = row.is_ask, price, row.amount, row.stop_price
        # A budget below one lot at one tick buys nothing, and the Sequencer would refuse it.
        if action is Action.MARKET_BUDGET:
            least = div_up(self.market.tick * self.market.lot, 10**DECIMALS)
            if row.amount < least:
                raise FairbookError(
                    f"{self.path}, line {row.line}: a budget must be at least {to_text(least)}"
                )
        # A flow's orders take any price, which a stop has to say outright.
        worst_price = any_price(row.is_ask, self.market.tick) if action is Action.STOP_MARKET else 0
        return Instruction(
            action, self.market.pair, *fields, stp=stp_mode(row.stp), levels=levels, worst_price=worst_price
        )

    def _check_ranges(self) -> None:
        summary, market = self.summary, self.market
        for name, largest, limit in (
            ("price", summary.max_price, MAX_TICKS * market.tick),
            ("amount", summary.max_amount, MAX_LOTS * market.lot),
            ("budget", summary.max_budget, _MAX_BUDGET_ATOMS * market.tick * market.lot // 10**DECIMALS),
        ):
            if largest > limit:
                raise FairbookError(
                    f"{self.path}: {name} {to_text(largest)} is above {to_text(limit)}, "
                    "the most that a market with this file's decimals can hold"
                )
        if summary.max_budget:
            for _ in self.instructions():
                pass
