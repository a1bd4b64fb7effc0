// The amount that a share of the trader's balance comes to.

import {
  COST_DECIMALS,
  DECIMALS,
  FINEST_DECIMALS,
  greatest,
  least,
  ONE,
  rescale,
  toText,
  toUnits,
} from "../money/decimal.ts";
import { attempt, Refusal } from "../money/refusal.ts";
import { biddingPrice, expectedPrice, MOST_LOTS } from "./admission.ts";
import { markOf, tokenSpent, tokensPerUnit, type Setting, type Terms } from "./context.ts";
import { readConditions, reviewSize, type Draft } from "./review.ts";

export interface Share {
  /** An amount, or a budget. */
  units: bigint;
  /** Whether the market's maximum made it less. */
  isCapped: boolean;
}

/**
 * A size that the contracts admit, or why there is none. A buy is sized at its limit or worst price, so that no
 * change in the book before it is queued can make it too dear.
 */
export function shareOfBalance(draft: Draft, setting: Setting, percent: bigint): Share | Refusal {
  return attempt(() => {
    const { market, available } = setting;
    const token = tokenSpent(draft.side, market);
    const funds = (toUnits(available(token) ?? "0", FINEST_DECIMALS) * percent) / 100n;
    if (!funds) throw new Refusal(`You have no ${token.symbol} available.`);
    const maximum = toUnits(market.max_notional ?? "0");
    const whole = largest(draft, setting, funds, 0n);
    const units = maximum ? largest(draft, setting, funds, maximum) : whole;
    if (!units) throw new Refusal(`${percent}% of your ${token.symbol} is too little for an order.`);
    reviewSize({ ...draft, amount: toText(units) }, setting);
    return { units, isCapped: units < whole };
  });
}

/** `funds` has `FINEST_DECIMALS`, and a `maximum` notional of zero is none. */
function largest(draft: Draft, setting: Setting, funds: bigint, maximum: bigint): bigint {
  const { market } = setting;
  const units = rescale(funds, FINEST_DECIMALS, DECIMALS);
  if (draft.type === "market_budget") return least(units, maximum || units);

  const [lot, conditions] = [toUnits(market.lot), readConditions(draft, setting)];
  const budget = rescale(funds, FINEST_DECIMALS, COST_DECIMALS);
  const fits = (amount: bigint) => {
    const cost = amount * dearestPrice({ ...conditions, amount }, setting);
    const isFunded = draft.side === "buy" ? cost <= budget : amount * tokensPerUnit(market) <= units;
    return isFunded && (!maximum || cost <= maximum * ONE);
  };
  // At any price, what a lot costs rises with their number, so no division gives it.
  let [low, high] = [0n, MOST_LOTS];
  while (low < high) {
    const middle = (low + high + 1n) / 2n;
    if (fits(middle * lot)) low = middle;
    else high = middle - 1n;
  }
  return low * lot;
}

function dearestPrice(terms: Terms, setting: Setting): bigint {
  const { side, price, worstPrice } = terms;
  if (side === "buy" && (price || worstPrice)) return price || worstPrice;
  const expected = expectedPrice(terms, setting, 0n) || markOf(setting.market);
  if (side === "sell") return [worstPrice, biddingPrice(setting)].reduce(greatest, expected);
  if (!expected)
    throw new Refusal("With no ask and no mark price, nothing says what your balance would buy.");
  return expected;
}
