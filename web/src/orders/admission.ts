// The contracts' rules on an order's size: what they value it at, what they lock, and what they refuse.

import type { Market, Token } from "../api/models.ts";
import {
  COST_DECIMALS,
  DECIMALS,
  FINEST_DECIMALS,
  greatest,
  least,
  ONE,
  rescale,
  roundDown,
  roundUp,
  show,
  toText,
  toUnits,
} from "../money/decimal.ts";
import { sweep, within, type Level } from "../money/levels.ts";
import { Refusal } from "../money/refusal.ts";
import {
  goingPrice,
  markOf,
  oppositeOf,
  quoteFunds,
  tokensPerUnit,
  type Setting,
  type Terms,
} from "./context.ts";
import { aboveMaximum, belowMinimum, shortOfFunds } from "./refusals.ts";

/** The contracts keep an amount in 48 bits. */
export const MOST_LOTS = 2n ** 48n - 1n;
/** They value a buy without a limit by this many levels. */
const BUDGET_LEVELS = 16;
/** At any price, they lock this much of its value. */
const BUDGET_PERCENT = 110n;

/** Refuses what the contracts would for its size. */
export function admit(terms: Terms, setting: Setting): void {
  const { side, type, amount, worstPrice } = terms;
  const { market } = setting;
  const [tick, lot] = [toUnits(market.tick), toUnits(market.lot)];
  if (type === "market_budget") {
    checkMinimum(market, amount * ONE, roundUp(tick * lot, ONE) / ONE);
    checkMaximum(market, amount * ONE);
    checkFunds(setting, market.quote, budgetOf(terms, setting), COST_DECIMALS);
    return;
  }
  if (amount > MOST_LOTS * lot)
    throw new Refusal(`The amount may be at most ${show(toText(MOST_LOTS * lot))}.`);

  const expected = expectedPrice(terms, setting, 0n);
  const valuation = expected || roundDown(markOf(market), tick);
  if (valuation) checkMinimum(market, amount * valuation);
  if (side === "sell") {
    checkMaximum(market, amount * greatest(valuation, biddingPrice(setting)));
    checkFunds(setting, market.base, amount * tokensPerUnit(market), DECIMALS);
    return;
  }
  // An ask beyond the worst price counts towards the minimum, but cannot make an order too dear.
  const price = greatest(expectedPrice(terms, setting, worstPrice), tick);
  checkMaximum(market, amount * (expected ? price : greatest(valuation, tick)));
  checkFunds(setting, market.quote, amount * price, COST_DECIMALS);
}

/** The quote that a buy locks, and so the most that it can spend, with `COST_DECIMALS`. */
export function budgetOf(terms: Terms, setting: Setting): bigint {
  const { type, amount, price, worstPrice } = terms;
  const { market } = setting;
  const tick = toUnits(market.tick);
  if (type === "market_budget") return roundDown(amount * ONE, tick * toUnits(market.lot));
  if (price) return amount * price;

  const step = amount * tick;
  const expected = expectedPrice(terms, setting, worstPrice);
  let most = roundUp(amount * expected * BUDGET_PERCENT, 100n * step) / 100n;
  if (worstPrice) {
    const maximum = roundDown(toUnits(market.max_notional ?? "0") * ONE, step);
    most = maximum ? least(greatest(most, maximum), amount * worstPrice) : amount * worstPrice;
  }
  return least(most, roundDown(quoteFunds(setting) ?? most, step));
}

/** The price that it is valued at, by its own terms or the book up to `highest`; zero if neither says. */
export function expectedPrice(terms: Terms, setting: Setting, highest: bigint): bigint {
  const { side, amount, price, stopPrice, levels = BUDGET_LEVELS } = terms;
  if (price) return price;
  // An auction fills all at one price, so no walk of its book says anything.
  if (setting.round) return goingPrice(side, setting);
  const opposite = oppositeOf(side, setting.book);
  if (side === "sell") return stopPrice || (opposite[0]?.price ?? 0n);
  const asks = within(opposite.slice(0, Math.min(levels, BUDGET_LEVELS)), highest, true);
  return greatest(averagePrice(asks, amount, toUnits(setting.market.tick)), stopPrice);
}

/** The best bid, where a sell counts at no less against the maximum; else zero. */
export function biddingPrice({ book, hasWorstPrices }: Setting): bigint {
  return hasWorstPrices ? (book.bids[0]?.price ?? 0n) : 0n;
}

/** What the levels lack is priced at the last of them. Rounded up to a tick. */
function averagePrice(levels: readonly Level[], amount: bigint, tick: bigint): bigint {
  const { filled, cost } = sweep(levels, amount);
  return roundUp(cost + (amount - filled) * (levels.at(-1)?.price ?? 0n), amount * tick) / amount;
}

function checkMinimum(market: Market, cost: bigint, floor = 0n): void {
  const minimum = greatest(toUnits(market.min_notional), floor);
  if (cost / ONE < minimum) throw new Refusal(belowMinimum(cost / ONE, minimum));
}

function checkMaximum(market: Market, cost: bigint): void {
  const maximum = toUnits(market.max_notional ?? "0");
  if (maximum && cost / ONE > maximum) throw new Refusal(aboveMaximum(cost / ONE, maximum));
}

function checkFunds(setting: Setting, token: Token, needed: bigint, decimals: number): void {
  const available = setting.available(token);
  if (available && rescale(needed, decimals, FINEST_DECIMALS) > toUnits(available, FINEST_DECIMALS)) {
    throw new Refusal(shortOfFunds(token, toText(needed, decimals), available));
  }
}
