// The contracts' rules on an order's size: what they value it at, what they lock, and what they refuse.

import type { Market, Order, Token } from "../api/models.ts";
import {
  COST_DECIMALS,
  DECIMALS,
  formatDecimal,
  max,
  MAX_DECIMALS,
  min,
  ONE,
  rescale,
  roundDown,
  roundUp,
  toText,
  toUnits,
} from "../money/decimal.ts";
import { sweep, within, type Level } from "../money/levels.ts";
import { Refusal } from "../money/refusal.ts";
import {
  markOf,
  oppositeOf,
  quoteFunds,
  referencePrice,
  tokensPerUnit,
  type OrderContext,
  type OrderParams,
} from "./context.ts";
import { aboveMaximum, belowMinimum, shortOfFunds } from "./refusals.ts";

/** The largest amount, in lots: the contracts keep it in 48 bits. */
export const MAX_LOTS = 2n ** 48n - 1n;
/** How many levels of the book the contracts value a buy without a limit by. */
const BUDGET_LEVELS = 16;
/** How much of its value the contracts lock for a buy at any price. */
const BUDGET_PERCENT = 110n;

/** Throws the refusal that the contracts would give for the order's size or its funds. */
export function admit(params: OrderParams, context: OrderContext): void {
  const { side, type, amount, worstPrice } = params;
  const { market } = context;
  const [tick, lot] = [toUnits(market.tick), toUnits(market.lot)];
  if (type === "market_budget") {
    checkMinimum(market, amount * ONE, roundUp(tick * lot, ONE) / ONE);
    checkMaximum(market, amount * ONE);
    checkFunds(context, market.quote, budgetOf(params, context), COST_DECIMALS);
    return;
  }
  checkLots(market, amount);

  const expected = expectedPrice(params, context, 0n);
  const valuation = expected || roundDown(markOf(market), tick);
  if (valuation) checkMinimum(market, amount * valuation);
  if (side === "sell") {
    checkMaximum(market, amount * max(valuation, sellValuationFloor(context)));
    checkFunds(context, market.base, amount * tokensPerUnit(market), DECIMALS);
    return;
  }
  // An ask beyond the worst price counts towards the minimum, but cannot make an order too dear.
  const price = max(expectedPrice(params, context, worstPrice), tick);
  checkMaximum(market, amount * (expected ? price : max(valuation, tick)));
  checkFunds(context, market.quote, amount * price, COST_DECIMALS);
}

/**
 * Throws the refusal that the contracts would give for moving the order to `price`, with `amount` left of it. Only
 * what it has not locked already must be available.
 */
export function admitMove(order: Order, price: bigint, amount: bigint, context: OrderContext): void {
  const { market } = context;
  const [oldPrice, oldAmount] = [toUnits(order.price ?? "0"), toUnits(order.remaining)];
  checkLots(market, amount);
  checkMaximum(market, amount * (order.side === "sell" ? max(price, sellValuationFloor(context)) : price));
  checkNoNewDust(order, amount * price, market);
  if (order.side === "buy")
    checkFunds(context, market.quote, amount * price - oldAmount * oldPrice, COST_DECIMALS);
  else checkFunds(context, market.base, (amount - oldAmount) * tokensPerUnit(market), DECIMALS);
}

/** Throws the refusal that the contracts would give for a reduce that leaves so much of the order. */
export function admitReduce(order: Order, left: bigint, market: Market): void {
  if (left) checkNoNewDust(order, left * toUnits(order.price ?? "0"), market);
}

/** An amendment may not take an order below the minimum, unless the order has traded or is there already. */
function checkNoNewDust(order: Order, cost: bigint, market: Market): void {
  const worth = (toUnits(order.remaining) * toUnits(order.price ?? "0")) / ONE;
  if (!toUnits(order.filled) && worth >= toUnits(market.min_notional)) checkMinimum(market, cost);
}

/** The quote that a buy locks, and so the most that it can spend, with `COST_DECIMALS`. */
export function budgetOf(params: OrderParams, context: OrderContext): bigint {
  const { type, amount, price, worstPrice } = params;
  const { market } = context;
  const tick = toUnits(market.tick);
  if (type === "market_budget") return roundDown(amount * ONE, tick * toUnits(market.lot));
  if (price) return amount * price;

  const step = amount * tick;
  const expected = expectedPrice(params, context, worstPrice);
  let upperBound = roundUp(amount * expected * BUDGET_PERCENT, 100n * step) / 100n;
  if (worstPrice) {
    const maximum = roundDown(toUnits(market.max_notional ?? "0") * ONE, step);
    upperBound = maximum ? min(max(upperBound, maximum), amount * worstPrice) : amount * worstPrice;
  }
  return min(upperBound, roundDown(quoteFunds(context) ?? upperBound, step));
}

/**
 * Returns the price that an order is valued at, by its own prices or the book up to `highest`; zero if neither
 * says.
 */
export function expectedPrice(params: OrderParams, context: OrderContext, highest: bigint): bigint {
  const { side, amount, price, stopPrice, levels = BUDGET_LEVELS } = params;
  if (price) return price;
  // An auction fills all at one price, so no walk of its book says anything.
  if (context.round) return referencePrice(side, context);
  const opposite = oppositeOf(side, context.book);
  if (side === "sell") return stopPrice || (opposite[0]?.price ?? 0n);
  const asks = within(opposite.slice(0, Math.min(levels, BUDGET_LEVELS)), highest, true);
  return max(averagePrice(asks, amount, toUnits(context.market.tick)), stopPrice);
}

/**
 * Returns the lowest price at which a sell counts against the market's maximum: the best bid where the
 * contracts take worst prices, and otherwise zero.
 */
export function sellValuationFloor({ book, hasWorstPrices }: OrderContext): bigint {
  return hasWorstPrices ? (book.bids[0]?.price ?? 0n) : 0n;
}

/**
 * Returns the average price of buying `amount`, rounded up to a tick. What the levels lack is priced at the
 * last of them.
 */
function averagePrice(levels: readonly Level[], amount: bigint, tick: bigint): bigint {
  const { filled, cost } = sweep(levels, amount);
  return roundUp(cost + (amount - filled) * (levels.at(-1)?.price ?? 0n), amount * tick) / amount;
}

function checkLots(market: Market, amount: bigint): void {
  const most = MAX_LOTS * toUnits(market.lot);
  if (amount > most) throw new Refusal(`The amount may be at most ${formatDecimal(toText(most))}.`);
}

function checkMinimum(market: Market, cost: bigint, floor = 0n): void {
  const minimum = max(toUnits(market.min_notional), floor);
  if (cost / ONE < minimum) throw new Refusal(belowMinimum(cost / ONE, minimum));
}

function checkMaximum(market: Market, cost: bigint): void {
  const maximum = toUnits(market.max_notional ?? "0");
  if (maximum && cost / ONE > maximum) throw new Refusal(aboveMaximum(cost / ONE, maximum));
}

function checkFunds(context: OrderContext, token: Token, needed: bigint, decimals: number): void {
  const available = context.available(token);
  if (available && rescale(needed, decimals, MAX_DECIMALS) > toUnits(available, MAX_DECIMALS)) {
    throw new Refusal(shortOfFunds(token, toText(needed, decimals), available));
  }
}
