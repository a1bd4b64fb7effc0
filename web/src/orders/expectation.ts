// What the form showed that an order would pay, which its fills are later compared with.

import type { Order, RoundPreview } from "../api/models.ts";
import { COST_DECIMALS, toUnits } from "../money/decimal.ts";
import { describeGap, LARGE_IMPACT_PERCENT } from "./cautions.ts";
import type { OrderParams } from "./context.ts";
import type { Estimate } from "./estimate.ts";

export interface Expectation {
  /** The average price; zero if the form showed none. */
  price: bigint;
  /** The order's limit when it was shown; zero for none. */
  limit: bigint;
  /** For a move, what the order had traded before. */
  before?: Pick<Order, "filled" | "cost">;
}

export function expectationOf(params: OrderParams, taking: Estimate | undefined): Expectation {
  const { type, amount, price: limit, stopPrice, worstPrice } = params;
  if (!taking?.filled) return { limit, price: limit || stopPrice || worstPrice };
  const rest = type === "limit" || type === "stop_limit" ? amount - taking.filled : 0n;
  return { limit, price: (taking.cost + rest * limit) / (taking.filled + rest) };
}

/** Returns the expectation at the round's price, if the form showed that all of the order fills there. */
export function expectationInRound(
  expected: Expectation,
  amount: bigint,
  preview: RoundPreview | undefined,
): Expectation {
  if (!preview?.price || toUnits(preview.filled ?? "0") !== amount) return expected;
  return { ...expected, price: toUnits(preview.price) };
}

/** Returns words such as "2.50% above", if the order has traded at a much worse price than was shown. */
export function describeSlip(order: Order, expected: Expectation | undefined): string | undefined {
  if (!expected || !order.average_price) return undefined;
  // A move since then was shown its own price. An order without a limit rests only where it traded.
  if (order.price && toUnits(order.price) !== (expected.limit || toUnits(order.average_price)))
    return undefined;
  const { before = { filled: "0", cost: "0" } } = expected;
  const filled = toUnits(order.filled) - toUnits(before.filled);
  const cost = toUnits(order.cost, COST_DECIMALS) - toUnits(before.cost, COST_DECIMALS);
  return describeGap(order, cost, filled * expected.price, LARGE_IMPACT_PERCENT);
}
