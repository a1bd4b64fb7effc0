"""Rows as /api/v1 shows them."""

from fairbook.client.connection.api import refusal_as_json
from fairbook.client.connection.session import Session
from fairbook.client.types import side_of
from fairbook.engine.model import DECIMALS, Action, Result, Stp
from fairbook.protocol.bundles import read_verdicts
from fairbook.protocol.client_ids import unpack_client_id
from fairbook.protocol.events import BundleQueued, Skipped
from fairbook.protocol.exchange import NO_ADDRESS, MarketView
from fairbook.server.api import models
from fairbook.server.api.names import Names
from fairbook.server.history.candles import DAY
from fairbook.server.history.queries import Level, sides_of
from fairbook.server.history.schema import Row
from fairbook.server.history.tickers import Day
from fairbook.server.relay.outbox import Record
from fairbook.units import to_text

COST_DECIMALS = 2 * DECIMALS


def market(names: Names, view: MarketView) -> models.Market:
    fixed, rules = view.market, view.rules
    base, quote = (
        models.Token.model_validate(token, from_attributes=True) for token in names.sides(fixed.number, False)
    )
    return models.Market(
        symbol=names.symbols[fixed.number],
        id="0x" + fixed.pair.hex(),
        base=base,
        quote=quote,
        base_exponent=fixed.base_exponent,
        base_unit=names.base_unit(fixed.number),
        auction_seconds=fixed.auction_seconds or None,
        opens_at=fixed.opens_at or None,
        tick=to_text(fixed.tick),
        lot=to_text(fixed.lot),
        min_notional=to_text(view.min_notional),
        max_notional=optional(view.max_notional),
        maker_fee_bps=rules.maker_fee_bps,
        taker_fee_bps=rules.taker_fee_bps,
        band_bps=rules.band_bps,
        cancel_only=view.cancel_only,
        mark_price=optional(view.oracle_price or view.last_price),
        oracle_price=optional(view.oracle_price),
    )


def depth(symbol: str, block: int, sequence: int | None, levels: list[Level]) -> models.Depth:
    bids, asks = (
        [models.Level(price=to_text(at.price), amount=to_text(at.amount), orders=at.orders) for at in side]
        for side in sides_of(levels)
    )
    return models.Depth(market=symbol, block=block, sequence=sequence, bids=bids, asks=asks)


def trade(names: Names, row: Row) -> models.Trade:
    return models.Trade.model_validate(row | _sized(names, row) | {"side": side_of(row["taker_is_ask"])})


def cleared_round(names: Names, row: Row) -> models.ClearedRound:
    return models.ClearedRound.model_validate(row | _sized(names, row) | {"amount": to_text(row["amount"])})


def candle(row: Row) -> models.Candle:
    return models.Candle(
        time=row["start"],
        quote_volume=to_text(row["cost"], COST_DECIMALS),
        trades=row["last_id"] - row["first_id"] + 1,
        **{name: to_text(row[name]) for name in ("open", "high", "low", "close", "volume")},
    )


def ticker(symbol: str, day: Day, now: int) -> models.Ticker:
    bid, ask = (optional(side[0].price) if side else None for side in sides_of(day.best))
    return models.Ticker(
        market=symbol,
        time=now,
        last=optional(day.last_price),
        previous_price=optional(day.previous_price),
        bid=bid,
        ask=ask,
        day=candle(day.candle | {"start": now - DAY}) if day.candle else None,
    )


def order(names: Names, row: Row, head_id: int, found_by: str | None = None) -> models.Order:
    received, given = names.sides(row["market"], row["is_ask"])
    shown = {
        "client_id": found_by or _client_id(row),
        "void": row["is_void"],
        "side": side_of(row["is_ask"]),
        "stop_price": optional(row["stop_price"]),
        "worst_price": optional(row["worst_price"]),
        "budget": optional(row["budget"], COST_DECIMALS),
        "expiry": row["expiry"] or None,
        "stp": Stp(row["stp"]).name.lower(),
        "levels": row["levels"] or None,
        "remaining": to_text(row["remaining"]),
        "filled": to_text(row["filled"]),
        "cost": to_text(row["cost"], COST_DECIMALS),
        "average_price": _average_price(row),
        "fee": to_text(row["fee"], received.decimals),
        "fee_token": received.symbol,
        "rebate": to_text(row["rebate"], given.decimals),
    }
    return models.Order.model_validate(_request(names, row, head_id) | shown)


def amendment(names: Names, row: Row, head_id: int) -> models.Amendment:
    change = row["size_change"]
    shown = _request(names, row, head_id) | {
        "order_id": row["target"] or None,
        "size_change": "-" + to_text(-change) if change < 0 else optional(change),
        "deadline": (row["action"] == Action.CANCEL_AFTER and row["expiry"]) or None,
    }
    # The queue holds a clear request as a cancel of no order.
    if row["action"] == Action.CANCEL and not row["target"]:
        shown["type"] = "clear"
    return models.Amendment.model_validate(shown)


def request(names: Names, row: Row, head_id: int) -> models.Order | models.Amendment:
    return amendment(names, row, head_id) if "target" in row else order(names, row, head_id)


def fill(names: Names, row: Row) -> models.Fill:
    received, given = names.sides(row["market"], row["is_ask"])
    shown = {
        "side": side_of(row["is_ask"]),
        "fee": to_text(row["fee"], received.decimals),
        "fee_token": received.symbol,
        "rebate": to_text(row["rebate"], given.decimals),
        "rebate_token": given.symbol,
        "client_id": _client_id(row),
        "limit_price": optional(row["limit_price"]),
    }
    return models.Fill.model_validate(row | _sized(names, row) | shown)


def swap(names: Names, row: Row) -> models.Swap:
    received, given = names.sides(row["market"], row["is_ask"])
    shown = {
        "market": names.symbols[row["market"]],
        "side": side_of(row["is_ask"]),
        "payer": row["trader"],
        "token_in": given.symbol,
        "amount_in": to_text(row["amount_in"], given.decimals),
        "token_out": received.symbol,
        "amount_out": to_text(row["amount_out"], received.decimals),
        "average_price": _average_price(row),
        "fee": to_text(row["fee"], received.decimals),
    }
    return models.Swap.model_validate(row | shown)


def transfer(names: Names, row: Row) -> models.Transfer:
    token = names.tokens[row["token"]]
    kind = "deposit" if row["is_deposit"] else "withdrawal"
    shown = {"type": kind, "token": token.symbol, "amount": to_text(row["amount"], token.decimals)}
    return models.Transfer.model_validate(row | shown)


def relayed(session: Session, record: Record) -> models.Relayed:
    """Returns what has become of a bundle. What the chain holds outranks a failure that the relay noted."""
    digest, size, inclusion, failure = record
    if inclusion is None:
        error = models.Error(**failure) if failure else None
        return models.Relayed(digest=digest, status="failed" if error else "pending", error=error)
    fates: list[BundleQueued | Skipped] = [
        Skipped(b"", index, bytes.fromhex(reason)) for index, reason in inclusion["skipped"]
    ]
    fates.append(BundleQueued(b"", "", inclusion["first_request_id"]))
    verdicts = [
        models.Verdict(request_id=verdict, error=None)
        if isinstance(verdict, int)
        else models.Verdict(request_id=None, error=models.Error(**refusal_as_json(session.explain(verdict))))
        for verdict in read_verdicts(size, iter(fates))
    ]
    return models.Relayed(
        digest=digest,
        status="queued" if inclusion["first_request_id"] else "failed",
        error=None if inclusion["first_request_id"] else verdicts[0].error,
        requests=verdicts,
        block=inclusion["block"],
        transaction=inclusion["transaction"],
    )


def optional(units: int, decimals: int = DECIMALS) -> str | None:
    return to_text(units, decimals) if units else None


def _client_id(row: Row) -> str | None:
    client_id = unpack_client_id(row["client_id"])
    return None if client_id is None else str(client_id)


def _average_price(row: Row) -> str | None:
    return to_text(row["cost"] // row["filled"]) if row["filled"] else None


def _sized(names: Names, row: Row) -> Row:
    market = names.symbols.get(row["market"])
    return {"market": market, "price": optional(row["price"]), "amount": optional(row["amount"])}


def _request(names: Names, row: Row, head_id: int) -> Row:
    shown = {
        "trader": None if row["trader"] == NO_ADDRESS else row["trader"],
        "type": Action(row["action"]).name.lower(),
        "result": None if row["result"] is None else Result(row["result"]).name.lower(),
        "queue_position": row["id"] - head_id + 1 if row["id"] >= head_id else None,
    }
    return row | _sized(names, row) | shown
