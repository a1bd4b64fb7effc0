"""The start of the history that scripts/differential plays. It fails at the first difference."""

import asyncio
from typing import get_args

import pytest

from fairbook.engine.events import OrderClosed, Outcome, RoundCleared, Trade
from fairbook.engine.model import WITHOUT_LIMIT, Action, Result, Stp
from tests.differential.history import play_seeded
from tests.differential.long_run import SEED, SHORT_AUCTION_RUN, SHORT_RUN

pytestmark = pytest.mark.long

WITH_WORST_PRICES = {"submitV2", "submitForV2", "relayPacked", "submitAndProcess", "submitForAndProcess"}
ENTRY_POINTS = {
    *WITH_WORST_PRICES,
    *("placeLimitOrder", "placeMarketOrder", "requestRemoveOrder", "submit", "submitFor"),
    *("relay", "relayAndProcess", "requestPriceUpdate", "voidAll", "cancelAfter"),
    *("setFees", "setPriceBand", "setOracle", "setNotionalLimits", "setCancelOnly"),
    *("batchProcessRequests", "processQueue", "processBounded", "insertOrder", "insertMarketOrder"),
    *("matchOrders", "matchMarketOrders", "matchAll"),
    *("deposit", "withdraw", "claimReward", "withdrawFees"),
}
REFUSALS = {
    *("ZeroPrice", "ZeroAmount", "PriceOffTick", "AmountOffLot", "PriceTooLarge", "AmountTooLarge"),
    *("BelowMinNotional", "AboveMaxNotional", "InsufficientBalance", "CancelOnly"),
    *("UnknownOrder", "NotOrderOwner", "UnknownClientId", "ClientIdInUse", "UnexpectedField"),
    *("OrderMismatch", "PlacementSkipped"),
}
RARE_RULES = {
    "asks beyond the worst price are left out",
    "a sell is too large at the best bid",
    "a move follows a waiting move",
    "a bid's price is in doubt",
    "a stop comes in a price's last second",
    "a stop comes as a price expires",
    "a taker's fee is capped",
    "a maker's fee is capped",
    "too little gas to process",
    "a deadline has passed as it is queued",
    "a request comes as a switch runs out",
    "a stop survives a switch",
    "a post-only move evicts",
    "a replace follows a waiting replace",
    "a top-up is too large for its word",
}


def test_a_seeded_history_reaches_every_feature_and_keeps_to_its_plans():
    tally = asyncio.run(play_seeded(SHORT_RUN, SEED))

    assert tally.overruns == []
    assert tally.names("action") == set(Action)
    assert tally.names("result") == set(Result)
    assert tally.names("stp") == set(Stp)
    assert tally.names("outcome") == set(get_args(Outcome)) - {RoundCleared}
    assert tally.names("function") >= ENTRY_POINTS
    assert tally.names("refusal") >= REFUSALS
    assert tally.names("batch") == {"finished", "paused"}
    assert tally.names("check") == {"audit", "two batchings", "planned gas", "every route"}
    assert tally.names("plan") == {"batchProcessRequests", "processBounded", "part"}
    assert tally.names("worst price") == WITHOUT_LIMIT
    assert tally.names("worst price by") == WITH_WORST_PRICES
    assert tally.names("rule") == RARE_RULES


def test_a_seeded_history_of_auctions_reaches_their_rules_and_keeps_to_its_plans():
    tally = asyncio.run(play_seeded(SHORT_AUCTION_RUN, SEED, auctions=True))

    assert tally.overruns == []
    assert tally.names("action") == set(Action)
    assert "requestClear" in tally.names("function")
    assert "MarketInAuction" in tally.names("refusal")
    assert tally.names("check") == {"audit", "two batchings", "planned gas", "every route"}
    assert tally.names("pause before") >= {RoundCleared, Trade, OrderClosed}
    assert tally.names("cleared by") >= {Action.LIMIT, Action.CANCEL, Action.PRICE_UPDATE, Action.CONFIGURE}
    assert tally.names("clearing's mark") == {"none", "last trade", "oracle", "expired oracle"}
    assert tally.names("rule") >= {
        "a crossed book is audited",
        "a request comes in a round's last second",
        "a request comes as a round ends",
        "an order trades in the round before its voiding",
    }
