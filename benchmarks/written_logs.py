"""Writes the logs that version 2 contracts would, where Anvil would take far too long over the requests."""

from collections.abc import Iterator

from fairbook.engine.events import OrderClosed, OrderRested, Outcome, RequestProcessed, TakerFilled, Trade
from fairbook.engine.model import Action, Market
from fairbook.node.blocks import Log
from fairbook.protocol.abi import Contract
from fairbook.protocol.instructions import Instruction
from fairbook.protocol.versions import VERSIONS

VERSION = VERSIONS[2]
SEQUENCER, BOOK, ACCOUNT, GATEWAY, LENS = (
    VERSION.contract(name, "0x" + str(digit) * 40)
    for digit, name in enumerate(("Sequencer", "OrderBook", "Account", "Gateway", "Lens"), start=1)
)

_TOPICS = {
    (contract.name, name): event.topic
    for contract in (SEQUENCER, BOOK, ACCOUNT)
    for name, event in contract.signatures("event").items()
}


def log(contract: Contract, event: str, indexed: list[int], *values: int) -> Log:
    return {
        "address": contract.address,
        "topics": [_TOPICS[contract.name, event], *(f"0x{number:064x}" for number in indexed)],
        "data": "0x" + "".join(f"{number:064x}" for number in values),
    }


def request_word(item: Instruction, market: Market, time: int) -> int:
    """Packs a cancel, or an order with a limit, as the queue stores it."""
    if item.action is Action.CANCEL:
        return item.action | market.number << 8 | item.order_id << 144 | time << 224
    terms = item.price // market.tick << 56 | item.amount // market.lot << 96
    return item.action | item.is_ask << 4 | item.stp << 5 | market.number << 8 | terms | time << 224


def outcome_logs(outcome: Outcome, market: Market) -> Iterator[Log]:
    pair = int.from_bytes(market.pair)
    match outcome:
        case OrderRested(order_id, price, amount):
            yield log(BOOK, "OrderRested", [order_id], price, amount)
        case OrderClosed(number, result) | RequestProcessed(number, result):
            yield log(BOOK, type(outcome).__name__, [number], result)
        case TakerFilled(order_id, amount, is_complete):
            yield log(BOOK, "OrderFilled", [pair, order_id], amount, is_complete)
        case Trade(_, taker_id, maker_id, taker, maker, taker_is_ask, price, amount, maker_filled):
            sides = [(taker_id, int(taker, 16)), (maker_id, int(maker, 16))]
            (buy_id, buyer), (sell_id, seller) = reversed(sides) if taker_is_ask else sides
            yield log(BOOK, "Trade", [pair, buy_id, sell_id], buyer, seller, price, amount)
            yield log(BOOK, "OrderFilled", [pair, maker_id], amount, maker_filled)
        case _:
            raise NotImplementedError(f"no log is written for {outcome}")
