// What an order is judged by: its own parameters, and the market as the page knows it.

import type { Market, Round, Side, Token } from "../api/models.ts";
import { COST_DECIMALS, MAX_DECIMALS, rescale, toUnits } from "../money/decimal.ts";
import type { Book, Level } from "../money/levels.ts";
import type { OrderType, SelfTradeMode } from "./types.ts";

/** An order's own parameters. A price that does not apply is zero. */
export interface OrderParams extends Record<"amount" | "price" | "stopPrice" | "worstPrice", bigint> {
  side: Side;
  type: OrderType;
  selfTrade: SelfTradeMode;
  /** How many levels it may take, if its type sets that. */
  levels?: number | undefined;
}

/** The market, its book and the trader's funds, as the page knows them. */
export interface OrderContext {
  market: Market;
  book: Book;
  /** The trader's own part of `book`, an entry for each order. */
  own: Book;
  /** Set while the market is in an auction, when `book` may be crossed. */
  round?: Round | undefined;
  /** Whether the contracts take a worst price; never in an auction. */
  hasWorstPrices: boolean;
  /** Whether the contracts round a fee down where rounding up would pass the cap. */
  hasCappedFees: boolean;
  /** Undefined while the trader's balance is unknown. */
  available: (token: Token) => string | undefined;
}

export function tokenSpent(side: Side, market: Market): Token {
  return side === "buy" ? market.quote : market.base;
}

/** How many of the base token make one of the unit that the market's amounts count. */
export function tokensPerUnit(market: Market): bigint {
  return 10n ** BigInt(market.base_exponent);
}

export function oppositeOf(side: Side, book: Book): readonly Level[] {
  return side === "buy" ? book.asks : book.bids;
}

/** Returns the market's mark price, or zero if it has none. */
export function markOf(market: Market): bigint {
  return toUnits(market.mark_price ?? "0");
}

/**
 * Returns the price that slippage is measured from: the one that would clear now, else the best opposite, else
 * the mark; zero with none.
 */
export function referencePrice(side: Side, { market, book, round }: OrderContext): bigint {
  if (round?.price) return toUnits(round.price);
  return oppositeOf(side, book)[0]?.price ?? markOf(market);
}

/** Returns the trader's available quote, with `COST_DECIMALS`; undefined while it is unknown. */
export function quoteFunds({ market, available }: OrderContext): bigint | undefined {
  const funds = available(market.quote);
  return funds === undefined ? funds : rescale(toUnits(funds, MAX_DECIMALS), MAX_DECIMALS, COST_DECIMALS);
}

/** By how much `price` is worse for that side than `reference`; negative if it is better. */
export function worseBy(side: Side, price: bigint, reference: bigint): bigint {
  return side === "buy" ? price - reference : reference - price;
}
