// What an order would take from the book as that stands. It is no promise: the book may change before its turn.

import type { Market, Side } from "../api/models.ts";
import { COST_DECIMALS, ONE, show, toText, toUnits } from "../money/decimal.ts";
import { affordable, sweep, within, type Level } from "../money/levels.ts";
import { isStop, type OrderType } from "./instruction.ts";

export interface Terms extends Record<"amount" | "price" | "stopPrice" | "worstPrice", bigint> {
  side: Side;
  type: OrderType;
}

export interface Estimate {
  filled: bigint;
  /** In quote, with `COST_DECIMALS`, before the fee. */
  cost: bigint;
  warning: string | undefined;
}

export const NOTHING_AT_ONCE: Estimate = { filled: 0n, cost: 0n, warning: undefined };

/** `opposite` holds the levels that the order's type lets it reach. */
export function estimate(terms: Terms, opposite: readonly Level[], market: Market): Estimate {
  const { side, type, amount, price, worstPrice } = terms;
  if (isStop(type)) return { ...NOTHING_AT_ONCE, warning: stopWarning(terms, market) };
  const lot = toUnits(market.lot);
  const reached = within(opposite, price || worstPrice, side === "buy");
  const isBudget = type === "market_budget";
  const { filled, cost } = sweep(reached, isBudget ? affordable(reached, amount * ONE, lot) : amount);

  const bound = worstPrice && reached.length < opposite.length ? " within the worst price" : "";
  let shortfall: string | undefined;
  if (type === "limit" || type === "post_only") shortfall = undefined;
  else if (!filled) shortfall = `none of this would fill${bound}, and it would be cancelled`;
  else if (isBudget) {
    // What is left of a budget is mere change unless it would pay for a lot at the last level.
    const isLeftOver = amount * ONE - cost >= lot * (reached.at(-1)?.price ?? 0n);
    const spent = `${show(toText(cost, COST_DECIMALS))} ${market.quote.symbol}`;
    if (isLeftOver) shortfall = `only ${spent} could be spent${bound}, and the rest would be returned`;
  } else if (filled < amount && type !== "opponent") {
    const fate = type === "fok" ? "so it would be killed" : "and the rest would be cancelled";
    shortfall = `only ${show(toText(filled))} could fill${bound}, ${fate}`;
  }
  return { filled, cost, warning: shortfall && `As the book stands, ${shortfall}.` };
}

function stopWarning({ side, stopPrice }: Terms, market: Market): string | undefined {
  if (!market.mark_price) return undefined;
  const mark = toUnits(market.mark_price);
  const isDue = side === "buy" ? mark >= stopPrice : mark <= stopPrice;
  return isDue ? "The mark price has already reached the stop price, so this would fire at once." : undefined;
}
