// What became of a request, in words and in tone. An order that traded is headed by that, whatever ended it.

import type { Order, Request } from "../api/models.ts";
import { COST_DECIMALS, formatDecimal, toUnits } from "../money/decimal.ts";
import { describeGap, LARGE_IMPACT_PERCENT } from "./cautions.ts";

/**
 * How an outcome is coloured. `short` is for all that gave less than was asked for, or at a much worse price.
 */
export type Tone = "good" | "plain" | "short";

const WORST_OR_BAND = "at its worst price or the price band";

const RESULTS: Record<string, string> = {
  ok: "Done",
  filled: "Filled",
  cancelled: "Cancelled",
  expired: "Expired",
  no_liquidity: "Cancelled: nothing more to take",
  killed: "Killed: it could not fill whole",
  would_take: "Rejected: it would have traded at once",
  self_trade: "Cancelled: it met your own order",
  price_band: "Cancelled at the edge of the price band",
  budget_spent: "Stopped: its budget ran out",
  not_open: "The order had already finished",
  not_movable: "A waiting stop cannot be moved",
  underfunded: "Not moved: too little was available",
};

const RESTS: Record<string, string> = {
  cancelled: "the rest was cancelled",
  expired: "the rest expired",
  no_liquidity: "there was no more to take",
  self_trade: "the rest met your own order",
  price_band: "the rest stopped at the price band",
  budget_spent: "its budget ran out",
};

/** Returns the result of a finished request, in words. */
export function resultOf(request: Request, result: string): string {
  if (!("side" in request)) return RESULTS[result] ?? result;
  const rest = restOf(request);
  if (rest) return `Filled ${shareFilled(request)}; ${rest}`;
  // One result stands for both bounds.
  return result === "price_band" && request.worst_price
    ? `Stopped ${WORST_OR_BAND}`
    : (RESULTS[result] ?? result);
}

/** What an order has traded, and what ended it; undefined if it has not. `fairPrice` is zero if unknown. */
export function fillOf(order: Order, fairPrice: bigint): string | undefined {
  if (!order.average_price) return undefined;
  const isWhole = order.result === "filled" || !order.amount;
  const amount = formatDecimal(order.filled) + (isWhole ? "" : ` of ${formatDecimal(order.amount ?? "")}`);
  const slip = slipOf(order, fairPrice);
  const rest = order.result === null ? "the rest is open" : restOf(order);
  return `Filled ${amount} at ${formatDecimal(order.average_price)}${slip ? `, ${slip} the price when sent` : ""}${rest ? `; ${rest}` : ""}`;
}

export function toneOf(request: Request, fairPrice = 0n): Tone {
  if ("side" in request && slipOf(request, fairPrice)) return "short";
  if (request.result === "cancelled") return "plain";
  return [null, "ok", "filled"].includes(request.result) ? "good" : "short";
}

function slipOf(order: Order, fairPrice: bigint): string | undefined {
  return order.average_price
    ? describeGap(order, toUnits(order.average_price), fairPrice, LARGE_IMPACT_PERCENT)
    : undefined;
}

function restOf({ result, average_price, worst_price }: Order): string | undefined {
  if (!average_price || result === null) return undefined;
  return result === "price_band" && worst_price ? `the rest stopped ${WORST_OR_BAND}` : RESTS[result];
}

/** Returns how much of the order filled, as a percentage. It is rounded down, so that only all of it is 100%. */
function shareFilled({ budget, cost, amount, filled }: Order): string {
  const [part, whole] = budget ? [cost, budget] : [filled, amount ?? filled];
  const share = (100n * toUnits(part, COST_DECIMALS)) / toUnits(whole, COST_DECIMALS);
  return share ? `${share}%` : "under 1%";
}
