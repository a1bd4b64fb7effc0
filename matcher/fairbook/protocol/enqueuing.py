"""Chooses the cheapest call that queues a list of instructions."""

from collections.abc import Iterable, Sequence

from fairbook.engine.model import Action
from fairbook.protocol.abi import Contract, Invocation
from fairbook.protocol.errors import InvalidOrder
from fairbook.protocol.instructions import Instruction, has_worst_price
from fairbook.protocol.versions import ContractVersion


def check_worst_prices(version: ContractVersion, instructions: Iterable[Instruction]) -> None:
    if not version.worst_prices and has_worst_price(instructions):
        message = f"version {version.number} contracts take no worst price: send an ioc or a stop_limit order"
        raise InvalidOrder(message, "WorstPriceUnsupported")


def wallet_call(sequencer: Contract, instructions: Sequence[Instruction]) -> Invocation:
    """For the trader's own transaction."""
    if has_worst_price(instructions):
        return sequencer("submitV2", instructions)
    if len(instructions) == 1:
        (item,) = instructions
        if item == Instruction(Action.LIMIT, item.pair, item.is_ask, item.price, item.amount):
            return sequencer("placeLimitOrder", item.pair, item.is_ask, item.price, item.amount)
        if item == Instruction(Action.MARKET, item.pair, item.is_ask, amount=item.amount):
            return sequencer("placeMarketOrder", item.pair, item.is_ask, item.amount)
        if item == Instruction(Action.CANCEL, order_id=item.order_id):
            return sequencer("requestRemoveOrder", item.order_id)
    return sequencer("submit", instructions)


def delegate_call(gateway: Contract, trader: str, instructions: Sequence[Instruction]) -> Invocation:
    """For a transaction by one of the trader's trading keys."""
    return gateway("submitForV2" if has_worst_price(instructions) else "submitFor", trader, instructions)
