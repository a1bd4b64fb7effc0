"""Rules of matching and money, and for each an edit of the contracts that breaks it and still compiles."""

from typing import NamedTuple


class Mutation(NamedTuple):
    """`file` is under contracts/, and is compiled into `contract`."""

    rule: str
    file: str
    right: str
    wrong: str
    contract: str = "OrderBook"

    def applied_to(self, source: str) -> str:
        if source.count(self.right) != 1:
            raise ValueError(f"contracts/{self.file} does not hold exactly one {self.right!r}")
        return source.replace(self.right, self.wrong)


MUTATIONS = (
    Mutation(
        "a fee is rounded up",
        "book/Fills.sol",
        "bps + (BPS - 1)) / BPS",
        "bps + (BPS - 2)) / BPS",
    ),
    Mutation(
        "a buy that fills below its limit gets the difference back",
        "book/Taking.sol",
        "batch.release(order, progress.funds - needed);",
        "",
    ),
    Mutation(
        "a level's head trades first, unless it has expired",
        "book/Fills.sol",
        " || maker.isExpired(batch.time)) break;",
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
        "book/Lists.sol",
        "level.isLive() && list.isBetter(hint, price)",
        "level.isLive()",
    ),
    Mutation(
        "own orders are no liquidity for a fill-or-kill",
        "book/Taking.sol",
        "else if (taker.stopsAtOwnMaker()) return false;",
        "else if (taker.stopsAtOwnMaker()) return false; else found += maker.lots();",
    ),
    Mutation(
        "a fill-or-kill meets at most 200 makers",
        "book/Taking.sol",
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
        "book/Taking.sol",
        " + scale - 1) / scale",
        ") / scale",
    ),
    Mutation(
        "a move spends only what was locked for it",
        "book/Amending.sol",
        "Result.Ok : Result.Underfunded",
        "Result.Ok : Result.Ok",
    ),
    Mutation(
        "an immediate-or-cancel order gives way to its trader's own by default",
        "sequencer/OrderAdmission.sol",
        "order.action == Action.Ioc || order.action == Action.Fok",
        "order.action == Action.Fok",
        "Sequencer",
    ),
)
