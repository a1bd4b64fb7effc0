"""The order form's sizing and estimates, on seeded markets, against the admission model and the engine."""

import json
from collections import Counter
from dataclasses import replace
from random import Random
from types import SimpleNamespace

import pytest

from fairbook.engine.events import OrderClosed, Trade
from fairbook.engine.fees import settle
from fairbook.engine.matching import Engine
from fairbook.engine.model import ONE, ORDERS, Action, Market, Request, Result, Rules, Stp
from fairbook.protocol.instructions import Instruction
from fairbook.units import to_text
from tests.differential.admission import Admission, Refusal
from tests.web.test_sources import node

CASES = 1_500
ME = "me"
# The decimals of the base's unit and of the quote, the base's exponent, the tick and the lot.
SHAPES = [(18, 6, 0, 10**6, 10**4), (21, 6, 3, 100, ONE), (0, 2, 0, 5 * 10**6, ONE), (8, 18, 0, 1, 1)]


class Case:
    """A market with a book, a trader who has orders in it, and a draft."""

    def __init__(self, seed):
        self.seed, random = seed, Random(seed)
        base_decimals, quote_decimals, exponent, tick, lot = random.choice(SHAPES)
        self.kind = random.choice(["latest", "latest", "first", "auction"])
        sizes = base_decimals, quote_decimals, tick, lot, self.kind != "first"
        self.market = Market(1, b"pair", "B/Q", "B", "Q", *sizes, base_exponent=exponent)
        self.rules = Rules(5, random.choice([0, 10, 100]), random.choice([0, 0, 30, 500]))
        middle, lots = random.choice([60, 200_000]), random.choice([3, 5_000])
        self.oracle = random.choice([0, 0, middle * tick + random.randint(-3 * tick, 3 * tick)])
        self.last = random.choice([0, middle * tick, middle * tick])
        worth = middle * tick * lots * lot // ONE
        self.minimum = random.choice([0, worth // 50, worth])
        self.maximum = random.choice([0, 0, (self.minimum + worth + 1) * random.randint(2, 9)])
        self.funds = {
            "B": random.randint(0, 30 * self.market.base_units(lots * lot)),
            "Q": random.randint(0, 30 * self.market.quote_units(middle * tick * lots * lot)),
        }

        spread = random.choice([middle // 50, middle // 2])
        self.makers = [
            (is_ask, (middle + (1 if is_ask else -1) * random.randint(1, spread)) * tick, amount * lot, owner)
            for is_ask in (False, True)
            for amount in random.choices(range(1, lots + 1), k=random.choice([0, 2, 8, 30]))
            for owner in random.choices([ME, "other"], [1, 12])
        ]
        side = random.choice(["buy", "sell"])
        kinds = [Action.MARKET, Action.LIMIT, Action.IOC] if self.kind == "auction" else sorted(ORDERS)
        action = random.choice([each for each in kinds if side == "buy" or each is not Action.MARKET_BUDGET])
        price, stop = (to_text((middle + random.randint(-spread, spread)) * tick) for _ in range(2))
        amount = 8 * worth + 9 if action is Action.MARKET_BUDGET else 8 * lots
        self.draft = {
            "side": side,
            "type": action.name.lower(),
            "price": price,
            "stopPrice": stop,
            "amount": to_text(random.randint(1, amount) * (1 if action is Action.MARKET_BUDGET else lot)),
            "levels": str(random.choice([1, 3, 20])),
            "slippage": random.choice(["0", "1", "1", "12.5", "90"]),
            "selfTrade": random.choice(["", "", "cancel_maker", "cancel_taker", "cancel_both"]),
        }

    def engine(self):
        engine = Engine()
        engine.add_market(self.market, self.rules)
        for number, (is_ask, price, amount, owner) in enumerate(self.makers, 1_000):
            funds = amount if is_ask else amount * price
            engine.process(Request(number, Action.LIMIT, 1, owner, 0, is_ask, price, amount, funds))
        engine.books[1].oracle_price, engine.books[1].last_price = self.oracle, self.last
        return engine

    def for_page(self):
        market, in_auction = self.market, self.kind == "auction"
        decimals = {"B": market.base_token_decimals, "Q": market.quote_decimals}
        prices = {"mark_price": self.oracle or self.last, "oracle_price": self.oracle}
        shown = {
            "base": {"symbol": "B", "decimals": decimals["B"]},
            "quote": {"symbol": "Q", "decimals": decimals["Q"]},
            "base_exponent": market.base_exponent,
            "tick": to_text(market.tick),
            "lot": to_text(market.lot),
            "min_notional": to_text(self.minimum),
            "max_notional": to_text(self.maximum) if self.maximum else None,
            **{name: getattr(self.rules, name) for name in ("maker_fee_bps", "taker_fee_bps", "band_bps")},
            **{name: to_text(price) if price else None for name, price in prices.items()},
        }
        own = [(is_ask, [str(price), str(size)]) for is_ask, price, size, owner in self.makers if owner == ME]
        return {
            "draft": self.draft,
            "market": shown,
            "book": [
                [[str(price), str(amount), orders] for price, amount, orders in side.depth()]
                for side in self.engine().books[1].resting
            ],
            "own": [[order for is_ask, order in own if is_ask == side] for side in (False, True)],
            "funds": {token: to_text(units, decimals[token]) for token, units in self.funds.items()},
            "hasWorstPrices": self.kind == "latest",
            "hasCappedFees": self.kind != "first",
            **({"round": {"price": to_text(self.last) if self.last else None}} if in_auction else {}),
        }

    def admit(self, terms, moved=False):
        """The request that the Sequencer would queue. If `moved`, the asks are all at its worst price."""
        market = replace(self.market, auction_seconds=60 * (self.kind == "auction"))
        admission = Admission(SimpleNamespace(exchange=None, markets=[market]), Counter())
        admission.available = {(ME, token): units for token, units in self.funds.items()}
        limits = {"min_notional": self.minimum, "max_notional": self.maximum, "cancel_only": False}
        admission.views[1] = SimpleNamespace(**limits, oracle_price=self.oracle, last_price=self.last)
        action, is_ask = Action[terms["type"].upper()], terms["side"] == "sell"
        bids, asks = (list(side.depth())[:16] for side in self.engine().books[1].resting)
        if moved and not is_ask and int(terms["worstPrice"]):
            asks = [SimpleNamespace(price=int(terms["worstPrice"]), amount=market.lot)]
        # Neither an auction nor version 1 holds a sell's limit against the best bid.
        if self.kind == "auction" or (self.kind == "first" and int(terms["price"])):
            bids = asks = []
        admission._depth = {(1, False): bids, (1, True): asks}
        item = Instruction(
            action,
            market.pair,
            is_ask,
            int(terms["price"]),
            int(terms["amount"]),
            stop_price=int(terms["stopPrice"]),
            worst_price=int(terms["worstPrice"]),
            stp=Stp[terms["selfTrade"].upper() or "DEFAULT"],
            levels=terms["levels"] if action is Action.TOP_N else 0,
        )
        return admission.admit(ME, item)


@pytest.fixture(scope="module")
def reviewed():
    cases = [Case(seed) for seed in range(CASES)]
    answers = node("../tests/web/review.mjs", given=json.dumps([case.for_page() for case in cases]))
    return list(zip(cases, json.loads(answers), strict=True))


def test_all_of_a_balance_is_admitted_even_if_the_asks_rise(reviewed):
    sized = Counter()
    for case, answer in reviewed:
        review, draft = answer["all"], case.draft
        if review is None or review.get("refusal", "").startswith("A post-only"):
            continue
        assert "refusal" not in review, case.seed
        try:
            request = case.admit(review["params"])
            risen = case.admit(review["params"], moved=True)
        except Refusal as refusal:
            pytest.fail(f"seed {case.seed}: {refusal}")
        sized[case.kind, draft["side"], draft["type"]] += 1

        # Nor does it leave enough for one more lot.
        market, token = case.market, "B" if request.is_ask else "Q"
        if not case.maximum and request.is_ask:
            assert case.funds[token] < market.base_units(request.funds + market.lot), case.seed
        elif not case.maximum and risen.price and (case.kind != "first" or "levels" not in review["params"]):
            assert case.funds[token] < market.quote_units(risen.funds + risen.price * market.lot), case.seed
    assert len(sized) == 19 + 19 + 6
    assert min(sized.values()) >= 4


def test_an_estimate_is_what_the_engine_then_does(reviewed):
    ends = Counter()
    for case, answer in reviewed:
        for review in filter(None, answer.values()):
            if "refusal" in review or case.kind == "auction":
                continue
            request, taking = case.admit(review["params"]), review.get("taking")
            outcomes = case.engine().process(request)
            trades = [each for each in outcomes if isinstance(each, Trade)]
            filled = sum(trade.amount for trade in trades)
            if taking is None:
                assert [type(each).__name__ for each in outcomes] == ["StopWaiting"], case.seed
                continue
            if taking["isInDoubt"]:
                assert filled >= int(taking["filled"]), case.seed
                continue
            cost = sum(trade.amount * trade.price for trade in trades)
            assert (int(taking["filled"]), int(taking["cost"])) == (filled, cost), case.seed
            fee = sum(settle(case.market, case.rules, trade).taker_fee for trade in trades)
            assert abs(fee - int(taking["fee"])) <= len(trades) - len({t.price for t in trades}), case.seed

            closed = {each.order_id: each.result for each in outcomes if isinstance(each, OrderClosed)}
            is_cut_short = closed.pop(request.id, None) is not None
            is_warned = any(text.startswith("As the book") for text in review["warnings"])
            assert is_cut_short == is_warned, case.seed
            assert taking["cancelsOwn"] or Result.SELF_TRADE not in closed.values(), case.seed
            ends[taking["end"]] += 1
    assert set(ends) == {"whole", "book", "limit", "levels", "worst", "band", "budget", "own"}
