// The amount that a share of the trader's balance comes to.

import {
  COST_DECIMALS,
  DECIMALS,
  max,
  MAX_DECIMALS,
  min,
  ONE,
  rescale,
  toTyped,
  toUnits,
} from "../money/decimal.ts";
import { attempt, Refusal } from "../money/refusal.ts";
import { expectedPrice, MAX_LOTS, sellValuationFloor } from "./admission.ts";
import { markOf, tokenSpent, tokensPerUnit, type OrderContext, type OrderParams } from "./context.ts";
import { readConditions, reviewSize, type Draft } from "./review.ts";

export interface Share {
  /** An amount, or a budget. */
  units: bigint;
  /** Whether the market's maximum made it less. */
  isCapped: boolean;
}

/**
 * Returns the size that `percent` of the balance comes to, or why the contracts admit none. A buy is sized at
 * its limit or worst price, so that no change in the book before it is queued can make it too expensive.
 */
export function shareOfBalance(draft: Draft, context: OrderContext, percent: bigint): Share | Refusal {
  return attempt(() => {
    const { market, available } = context;
    const token = tokenSpent(draft.side, market);
    const funds = (toUnits(available(token) ?? "0", MAX_DECIMALS) * percent) / 100n;
    if (!funds) throw new Refusal(`You have no ${token.symbol} available.`);
    const maximum = toUnits(market.max_notional ?? "0");
    const whole = largest(draft, context, funds, 0n);
    const units = maximum ? largest(draft, context, funds, maximum) : whole;
    if (!units) throw new Refusal(`${percent}% of your ${token.symbol} is too little for an order.`);
    reviewSize({ ...draft, amount: toTyped(units) }, context);
    return { units, isCapped: units < whole };
  });
}

/**
 * Returns the largest amount or budget that the funds and the maximum allow. `funds` has `MAX_DECIMALS`, and a
 * `maximum` notional of zero is none.
 */
function largest(draft: Draft, context: OrderContext, funds: bigint, maximum: bigint): bigint {
  const { market } = context;
  const units = rescale(funds, MAX_DECIMALS, DECIMALS);
  if (draft.type === "market_budget") return min(units, maximum || units);

  const [lot, conditions] = [toUnits(market.lot), readConditions(draft, context)];
  const budget = rescale(funds, MAX_DECIMALS, COST_DECIMALS);
  const fits = (amount: bigint) => {
    const cost = amount * highestPrice({ ...conditions, amount }, context);
    const isFunded = draft.side === "buy" ? cost <= budget : amount * tokensPerUnit(market) <= units;
    return isFunded && (!maximum || cost <= maximum * ONE);
  };
  // At any price, what a lot costs rises with their number, so no division gives it.
  let [low, high] = [0n, MAX_LOTS];
  while (low < high) {
    const middle = (low + high + 1n) / 2n;
    if (fits(middle * lot)) low = middle;
    else high = middle - 1n;
  }
  return low * lot;
}

function highestPrice(params: OrderParams, context: OrderContext): bigint {
  const { side, price, worstPrice } = params;
  if (side === "buy" && (price || worstPrice)) return price || worstPrice;
  const expected = expectedPrice(params, context, 0n) || markOf(context.market);
  if (side === "sell") return [worstPrice, sellValuationFloor(context)].reduce(max, expected);
  if (!expected)
    throw new Refusal("With no ask and no mark price, nothing says what your balance would buy.");
  return expected;
}
