// The labels of order types, of a request's status, and of a round's end.

import type { Order, Request, Round } from "../../api/models.ts";
import { formatDecimal } from "../../money/decimal.ts";
import { hasLapsed, resultOf, waitingOf } from "../../orders/outcome.ts";
import type { OrderType } from "../../orders/types.ts";
import { isOrder } from "../../state/account/account.ts";
import { marketNamed } from "../../state/exchange.ts";
import { runningTime } from "../../state/market/clock.ts";
import { positionOf } from "../../state/queue.ts";
import { capitalized, clockTime, countdown, formatAmount, formatPrice } from "./format.ts";

export const ORDER_LABELS: Record<OrderType, { name: string; meaning: string }> = {
  market: { name: "Market", meaning: "Takes what it can within the worst price." },
  limit: { name: "Limit", meaning: "Takes up to your price; the rest joins the book." },
  post_only: { name: "Post only", meaning: "Joins the book, or is rejected if it would take." },
  ioc: { name: "Immediate or cancel", meaning: "Takes up to your price; the rest is cancelled." },
  fok: { name: "Fill or kill", meaning: "Fills whole, up to your price, or not at all." },
  market_budget: { name: "Market by budget", meaning: "Buys as much as your budget pays for." },
  top_n: { name: "Top levels", meaning: "Takes from the best few levels; the rest is cancelled." },
  opponent: { name: "Best opposite", meaning: "Takes the best level; the rest waits at that price." },
  stop_market: { name: "Stop market", meaning: "A market order, once the mark reaches your stop." },
  stop_limit: { name: "Stop limit", meaning: "A limit order, once the mark reaches your stop." },
};

export const AUCTION_MEANINGS: Partial<Record<OrderType, string>> = {
  market: "Trades when the round clears, at its one price, if that is within the worst price.",
  limit: "Trades when the round clears, at its one price, up to yours; the rest stays in the book.",
  ioc: "Trades when the round clears, at its one price, up to yours; the rest is cancelled.",
};

const SHORT_NAMES: Record<string, string> = { ioc: "IOC", fok: "FOK", cancel_after: "Dead man's switch" };

export function typeName(request: Request): string {
  if (isOrder(request) && request.levels) return `Top ${request.levels}`;
  const orderNames: Partial<Record<string, { name: string }>> = ORDER_LABELS;
  return SHORT_NAMES[request.type] ?? orderNames[request.type]?.name ?? capitalized(request.type);
}

export function statusOf(request: Request): string {
  if (request.result !== null) return resultOf(request, request.result);
  if (isOrder(request) && request.status !== "queued") {
    return waitingOf(request, timeFor(request)) ?? capitalized(request.status);
  }
  const position = positionOf(request);
  return position ? `Queued, position ${position}` : "Processing";
}

/** Whether the order is void or has expired. */
export function isLapsed(order: Order): boolean {
  return hasLapsed(order, timeFor(order));
}

/** Returns the chain's time for judging an expiry. Only what can expire reads it, and so is drawn again as it moves. */
export function timeFor(request: Request): number {
  return isOrder(request) && request.expiry && request.result === null ? (runningTime.value ?? 0) : 0;
}

/** The amount, or for an order by budget, that with its token. */
export function sizeOf(order: Order): string {
  const market = marketNamed(order.market);
  return order.budget
    ? `${formatDecimal(order.budget)} ${market?.quote.symbol ?? ""}`
    : formatAmount(market, order.amount);
}

/** The limit, or else the worst price of an order that may still trade. */
export function priceOf(order: Order): string {
  const market = marketNamed(order.market);
  return !order.price && order.worst_price && order.result === null
    ? `Worst ${formatPrice(market, order.worst_price)}`
    : formatPrice(market, order.price);
}

/** A countdown by the chain's clock while the round is open. */
export function endOf({ status, end_time }: Round): string {
  if (end_time === null) return "—";
  if (status !== "open")
    return `${clockTime(end_time)} UTC, ${status === "ended" ? "to be cleared" : "clearing"}`;
  return runningTime.value === undefined ? "…" : `in ${countdown(end_time - runningTime.value)}`;
}
