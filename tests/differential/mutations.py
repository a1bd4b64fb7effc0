"""Rules of matching and money, and for each an edit of the contracts that breaks it and still compiles."""

from typing import NamedTuple


class Mutation(NamedTuple):
    """`file` is under contracts/, and is compiled into `contract`. Only `auctions` reach some rules."""

    rule: str
    file: str
    right: str
    wrong: str
    contract: str = "OrderBook"
    auctions: bool = False

    def applied_to(self, source: str) -> str:
        if source.count(self.right) != 1:
            raise ValueError(f"contracts/{self.file} does not hold exactly one {self.right!r}")
        return source.replace(self.right, self.wrong)


MUTATIONS = (
    Mutation(
        "a fee is rounded up",
        "lib/Fees.sol",
        "bps + (BPS - 1)) / BPS",
        "bps + (BPS - 2)) / BPS",
    ),
    Mutation(
        "a buy that fills below its limit gets the difference back",
        "lib/matching/Matching.sol",
        "_release(batch, order, progress.funds - needed);",
        "",
    ),
    Mutation(
        "a level's head trades first, unless it has expired",
        "lib/matching/Sweep.sol",
        " || _hasLapsed(book, id, maker, batch.time)) break;",
        ") break;",
    ),
    Mutation(
        "an order expires at its expiry, not a second later",
        "types/Order.sol",
        "expiry(self) - 1 < time",
        "expiry(self) != 0 && expiry(self) < time",
    ),
    Mutation(
        "a request's time is that of its enqueue",
        "OrderBook.sol",
        "batch.time = request.time();",
        "batch.time = block.timestamp;",
    ),
    Mutation(
        "a hint cannot put a level out of order",
        "lib/matching/Lists.sol",
        "level.isLive() && list.isBetter(hint, price)",
        "level.isLive()",
    ),
    Mutation(
        "own orders are no liquidity for a fill-or-kill",
        "lib/matching/Sweep.sol",
        "} else if (taker.stopsAtOwnMaker()) {",
        "} else if (!taker.stopsAtOwnMaker()) { found += maker.lots(); } else {",
    ),
    Mutation(
        "a fill-or-kill meets at most 200 makers",
        "book/SpotSettlement.sol",
        "FOK_MAX_MAKERS = 200",
        "FOK_MAX_MAKERS = 201",
    ),
    Mutation(
        "a stop that the mark has reached fires, even if the mark goes back",
        "book/Stops.sol",
        "if (progress.highMark == 0 || mark < progress.lowMark) progress.lowMark = mark;",
        "progress.lowMark = mark;",
    ),
    Mutation(
        "the band's edge is rounded towards its reference",
        "lib/matching/Matching.sol",
        " + scale - 1) / scale",
        ") / scale",
    ),
    Mutation(
        "a move spends only what was locked for it",
        "book/Amendments.sol",
        "needed > funds || lots > MAX_LOTS",
        "lots > MAX_LOTS",
    ),
    Mutation(
        "an immediate-or-cancel order gives way to its trader's own by default",
        "sequencer/OrderAdmission.sol",
        "order.action == Action.Ioc || order.action == Action.Fok",
        "order.action == Action.Fok",
        "Sequencer",
    ),
    Mutation(
        "a fee is rounded down where rounding up would pass the cap",
        "lib/Fees.sol",
        "> amount) fee = amount * bps / BPS;",
        "> 2 * amount) fee = amount * bps / BPS;",
    ),
    Mutation(
        "a fee of just the cap stays rounded up",
        "lib/Fees.sol",
        "> amount) fee",
        ">= amount) fee",
    ),
    Mutation(
        "nothing trades beyond a worst price",
        "lib/matching/Matching.sol",
        "(limit, progress.banded) = (worst, true);",
        "progress.banded = true;",
    ),
    Mutation(
        "an order that its worst price stops ends as price_band",
        "lib/matching/Matching.sol",
        "(limit, progress.banded) = (worst, true);",
        "limit = worst;",
    ),
    Mutation(
        "a worst price at the order's own limit changes nothing",
        "lib/matching/Matching.sol",
        "list.isBetter(worst, limit)",
        "!list.isBetter(limit, worst)",
    ),
    Mutation(
        "a stop keeps its worst price while it waits",
        "book/Stops.sol",
        "|= order.price();",
        "= order.price();",
    ),
    Mutation(
        "a price fires no stop from the second of its expiry",
        "book/Stops.sol",
        "batch.time >= record.oracleExpiry",
        "batch.time > record.oracleExpiry",
    ),
    Mutation(
        "the last trade does not stand in for an expired price",
        "book/Stops.sol",
        "record.oracleExpiry) return 0;",
        "record.oracleExpiry) return batch.prices.lastTrade() * batch.tick;",
    ),
    Mutation(
        "a fired stop finds its own hint",
        "lib/matching/Batch.sol",
        "FIRED_STOP_KEY | self.firedStop;",
        "FIRED_STOP_KEY | self.requestId;",
    ),
    Mutation(
        "a price lasts from the feed's answer, not from its update",
        "lib/Oracle.sol",
        "expiry = updatedAt + maxAge + 1;",
        "expiry = block.timestamp + maxAge + 1;",
        "Sequencer",
    ),
    Mutation(
        "a stop's default worst price is rounded in its trader's favour",
        "sequencer/OrderAdmission.sol",
        "STOP_SLIPPAGE_PERCENT / 100;",
        "STOP_SLIPPAGE_PERCENT / 100 + 1;",
        "Sequencer",
    ),
    Mutation(
        "a buy is funded for no more than its worst price",
        "sequencer/OrderAdmission.sol",
        "most = price = Math.min(price, most);",
        "most = price;",
        "Sequencer",
    ),
    Mutation(
        "asks beyond a buy's worst price do not value it",
        "lib/matching/Depth.sol",
        " || level.next() > highest) break;",
        ") break;",
    ),
    Mutation(
        "a sell counts at the best bid against the maximum",
        "sequencer/SequencerStorage.sol",
        "bestBid > price ? bestBid : price",
        "bestBid > price ? price : price",
        "Sequencer",
    ),
    Mutation(
        "a post-only move leaves a bid's price in doubt",
        "sequencer/MoveAdmission.sol",
        "request.isA(Action.Move) && !order.isStop()",
        "request.action() >= Action.Move && !order.isStop()",
        "Sequencer",
    ),
    Mutation(
        "a queued opponent may rest at any lower price",
        "sequencer/MoveAdmission.sol",
        "? 1 : highest;",
        "? highest : highest;",
        "Sequencer",
    ),
    Mutation(
        "an instant call remembers the moves that it leaves in the queue",
        "sequencer/Instant.sol",
        "if (range.lastMove() == id)",
        "if (range.lastMove() == 0)",
        "Sequencer",
    ),
    Mutation(
        "a switch that has run out fires once",
        "lib/matching/Voids.sol",
        "trader.withDeadline(0), trader.deadline()",
        "trader, trader.deadline()",
    ),
    Mutation(
        "a stop that waited through a deadline rests live",
        "lib/matching/Voids.sol",
        "book.survivors[id] = restingBelow;",
        "",
    ),
    Mutation(
        "a stranger's removal gives way to a renewal that was waiting",
        "sequencer/AmendmentAdmission.sol",
        "request = request.onlyIfVoid();",
        "",
        "Sequencer",
    ),
    Mutation(
        "a smaller size at the same price keeps its place",
        "book/Amendments.sol",
        "lots == 0 || request.price() == order.price()",
        "lots == 0",
    ),
    Mutation(
        "a move is refused for an order of the other side",
        "sequencer/MoveAdmission.sol",
        "order.isOn(admission.spec().market(), change.isAsk)",
        "order.isOn(admission.spec().market(), order.isAsk())",
        "Sequencer",
    ),
    Mutation(
        "orders that are voided as a round ends still trade in it",
        "lib/matching/Voids.sol",
        "voiding.time <= batch.time",
        "voiding.time <= batch.time + 1",
        auctions=True,
    ),
    Mutation(
        "a round's last second is in that round only",
        "book/auctions/Auctioneer.sol",
        "batch.time < record.dueAt",
        "batch.time <= record.dueAt",
        auctions=True,
    ),
    Mutation(
        "a round's price leaves no bid above it",
        "book/auctions/RoundPricing.sol",
        "bid.price() > auction.lastAsk ? bid.price() : auction.lastAsk",
        "auction.lastAsk + 0 * bid.price()",
        auctions=True,
    ),
    Mutation(
        "a mark between two ticks rounds down",
        "book/auctions/RoundPricing.sol",
        "(batch.tick - 1) / 2",
        "batch.tick / 2",
        auctions=True,
    ),
    Mutation(
        "a price that expires as a round ends is not its mark",
        "book/auctions/RoundPricing.sol",
        "batch.time < record.oracleExpiry",
        "batch.time <= record.oracleExpiry",
        auctions=True,
    ),
    Mutation(
        "a bid gets back what the round's price is below its limit",
        "book/auctions/RoundFills.sol",
        "locked, saved);",
        "locked, 0 * saved);",
        auctions=True,
    ),
    Mutation(
        "both sides of an auction pay the taker's fee",
        "book/auctions/Rounds.sol",
        "rules = rules.forAuction();",
        "",
        auctions=True,
    ),
)
