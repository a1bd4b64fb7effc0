// What became of a request, in words and in tone. An order that traded is headed by that, whatever ended it.

import type { Market, Order, Request } from "../api/models.ts";
import { COST_DECIMALS, formatDecimal, toUnits } from "../money/decimal.ts";
import { hasAuctions } from "./auction.ts";
import { describeSlip, type Expectation } from "./expectation.ts";

/**
 * How an outcome is coloured. `short` is for all that gave less than was asked for, or at a much worse price.
 */
export type Tone = "good" | "plain" | "short";

/** One result stands for both bounds. */
const WORST_OR_BAND = "its worst price or the price band";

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
  not_void: "Not removed: the order was not void",
};

/** An amendment itself ends as `cancelled` only where it found its order void. */
const FOUND_VOID = "The order was void, and has been removed";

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
  if (!("side" in request)) return result === "cancelled" ? FOUND_VOID : (RESULTS[result] ?? result);
  const rest = restOf(request);
  if (rest) return `Filled ${shareFilled(request)}; ${rest}`;
  const bound = request.worst_price ? WORST_OR_BAND : "the price band";
  if (result === "price_band") return `${nothingTraded(request)}: the price was beyond ${bound}`;
  const ending = RESULTS[result] ?? result;
  // Whoever set a stop counts on it, and must learn that it did not trade.
  const hasFailed = request.stop_price && !request.average_price && result !== "cancelled";
  return hasFailed ? `${ending}. ${nothingTraded(request)}` : ending;
}

/** Returns what an order that has left the queue is waiting for; undefined if its status says it all. */
export function waitingOf(order: Order, now: number): string | undefined {
  if (order.void) return "Void; remove it to free its funds";
  if (hasExpired(order, now)) return "Expired; cancel it to free its funds";
  if (order.status === "waiting") return "Waiting for its stop price";
  if (order.status !== "open") return undefined;
  // Only in an auction does an ioc stay open.
  if (order.type === "ioc") return "Waiting for its round";
  return order.stop_price ? `Fired, and waits at its limit. ${nothingTraded(order)} yet` : undefined;
}

/** Whether an unfinished order can no longer trade. It keeps its funds until it is removed. */
export function hasLapsed(order: Order, now: number): boolean {
  return order.void || hasExpired(order, now);
}

export function hasExpired({ result, status, expiry }: Order, now: number): boolean {
  return result === null && status !== "queued" && expiry !== null && expiry <= now;
}

/** Whether two rows show one order. The id does not settle that, since a reorg can give it to another. */
export function isSameOrder(one: Order, other: Order): boolean {
  return (["id", "market", "side", "transaction"] as const).every((field) => one[field] === other[field]);
}

/** Whether an amendment could reach the order. One that never rests is done before any later request. */
export function isAmendable({ status, type }: Order, market: Market | undefined): boolean {
  if (status !== "queued") return true;
  if (type === "ioc") return market !== undefined && hasAuctions(market);
  return !["market", "market_budget", "top_n", "fok"].includes(type);
}

/**
 * Says what kept cancels that were sent together from removing all that the trader saw; undefined if nothing did.
 * `before` holds their orders as they were then, and `after` any orders as they are now.
 */
export function shortfallOfCancels(
  sent: readonly Request[],
  before: readonly Order[],
  after: readonly Order[],
): string | undefined {
  const cancels = sent.filter(({ type }) => type !== "void_all");
  const done = cancels.filter(({ result }) => result === "ok").length;
  const traded = after.filter(
    (order) =>
      order.result === "cancelled" &&
      before.some(({ id, filled }) => id === order.id && filled !== order.filled),
  ).length;
  if (done === before.length && !traded) return undefined;
  if (before.length === 1 && traded) return "Cancelled, but part of it traded first";
  const [finished, refused] = [cancels.length - done, before.length - cancels.length];
  const causes = [
    traded && `${traded} traded in part first`,
    finished && `${finished} had already finished`,
    refused && `${refused} could not be queued`,
  ];
  return [`Cancelled ${done} of ${before.length}`, ...causes.filter(Boolean)].join("; ");
}

function nothingTraded({ side }: Order): string {
  return side === "buy" ? "Nothing was bought" : "Nothing was sold";
}

/** What an order has traded, and what ended it; undefined if it has not. */
export function fillOf(order: Order, expected?: Expectation, now = 0): string | undefined {
  if (!order.average_price) return undefined;
  const isWhole = order.result === "filled" || !order.amount;
  const amount = formatDecimal(order.filled) + (isWhole ? "" : ` of ${formatDecimal(order.amount ?? "")}`);
  const slip = describeSlip(order, expected);
  const open = hasExpired(order, now) ? RESTS.expired : `the rest is ${order.void ? "void" : "open"}`;
  const rest = order.result === null ? open : restOf(order);
  return `Filled ${amount} at ${formatDecimal(order.average_price)}${slip ? `, ${slip} the price shown` : ""}${rest ? `; ${rest}` : ""}`;
}

export function toneOf(request: Request, expected?: Expectation, now = 0): Tone {
  if ("side" in request && (describeSlip(request, expected) ?? hasLapsed(request, now))) return "short";
  if ("side" in request && request.stop_price && request.status === "open") return "short";
  if ("side" in request && request.result === "cancelled") return "plain";
  return [null, "ok", "filled"].includes(request.result) ? "good" : "short";
}

function restOf({ result, average_price, worst_price }: Order): string | undefined {
  if (!average_price || result === null) return undefined;
  return result === "price_band" && worst_price ? `the rest stopped at ${WORST_OR_BAND}` : RESTS[result];
}

/** Returns how much of the order filled, as a percentage. It is rounded down, so that only all of it is 100%. */
function shareFilled({ budget, cost, amount, filled }: Order): string {
  const [part, whole] = budget ? [cost, budget] : [filled, amount ?? filled];
  const share = (100n * toUnits(part, COST_DECIMALS)) / toUnits(whole, COST_DECIMALS);
  return share ? `${share}%` : "under 1%";
}
