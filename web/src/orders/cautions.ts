// What a trader should know before sending: a warning is shown, and a concern is asked about.

import type { Side } from "../api/models.ts";
import { COST_DECIMALS, formatDecimal, percent, toText } from "../money/decimal.ts";
import { LARGE_SLIPPAGE_BPS } from "../money/slippage.ts";
import {
  markOf,
  oppositeOf,
  referencePrice,
  worseBy,
  type OrderContext,
  type OrderParams,
} from "./context.ts";
import { firesAtOnce, FOK_MAX_MAKERS, type Estimate } from "./estimate.ts";
import { describeLifetime } from "./lifetimes.ts";
import { isStop } from "./types.ts";

/** The price impact, from the best price to the average, at which the trader is asked again. */
export const LARGE_IMPACT_PERCENT = 2n;
/** How much worse than the reference price a limit must be for the trader to be asked again. */
const FAR_PERCENT = 5n;
/** The same against the mark, which may be an old trade, and against the other side of the book. */
const OFF_MARKET_PERCENT = 10n;

export interface Cautions {
  warnings: string[];
  concerns: string[];
}

const figure = (units: bigint) => formatDecimal(toText(units));

/** The average's distance from the first price that it fills at, as a percentage. */
export function impactOf({ filled, cost, first }: Estimate): string {
  const extra = cost - filled * first;
  return `${percent(extra < 0n ? -extra : extra, filled * first)}%`;
}

export function cautionsOf(
  params: OrderParams,
  taking: Estimate | undefined,
  context: OrderContext,
): Cautions {
  const warnings = taking ? [shortfallOf(params, taking, context)] : [];
  if (taking?.cancelsOwn)
    warnings.push("It reaches a price at which you have an order, and may cancel that.");
  const concerns = [firingOf(params, context), farLimitOf(params, context)];
  if (taking) concerns.push(...depthConcernsOf(params, taking));
  const unfair = unfairPriceOf(params, taking, context);
  if (unfair) concerns.push(unfair);
  else if (!concerns.some(Boolean)) concerns.push(giveawayOf(params, taking, context));
  return {
    warnings: warnings.filter((text) => text !== undefined),
    concerns: concerns.filter((text) => text !== undefined),
  };
}

/** Returns words such as "7.50% above", if `price` is at least so many percent worse than `reference`. */
export function describeGap(
  { side }: Pick<OrderParams, "side">,
  price: bigint,
  reference: bigint,
  atLeast: bigint,
): string | undefined {
  const by = worseBy(side, price, reference);
  if (!reference || by * 100n < reference * atLeast) return undefined;
  return `${percent(by, reference)}% ${side === "buy" ? "above" : "below"}`;
}

/**
 * Returns words such as "99.95% below the best ask, 2,001", if `price` is far worse than the best order on the
 * trader's own side. Without an oracle the mark proves nothing: there may be none, or one trade may have set it.
 */
export function describeGapToOwnSide(
  side: Side,
  price: bigint,
  { market, book }: Pick<OrderContext, "market" | "book">,
): string | undefined {
  const [name, best] = side === "buy" ? ["bid", book.bids[0]] : ["ask", book.asks[0]];
  if (!best || market.oracle_price) return undefined;
  const gap = describeGap({ side }, price, best.price, OFF_MARKET_PERCENT);
  return gap && `${gap} the best ${name}, ${figure(best.price)}`;
}

function describeGapToMark(side: Side, price: bigint, { market }: OrderContext): string | undefined {
  const gap = describeGap({ side }, price, markOf(market), OFF_MARKET_PERCENT);
  return gap && `${gap} the mark price, ${figure(markOf(market))}`;
}

/** The concern about a wide slippage. The book may be another by the order's turn, or when a stop fires. */
export function slippageConcernOf({ worstPrice, side }: OrderParams, bps: bigint): string | undefined {
  if (!worstPrice || bps < LARGE_SLIPPAGE_BPS) return undefined;
  const trade = side === "buy" ? "buy as high as" : "sell as low as";
  return `Your slippage of ${percent(bps, 10_000n)}% lets it ${trade} ${figure(worstPrice)}.`;
}

/** The concern about a stop that expires. `lifetime` is in seconds, and zero for none. */
export function expiryConcernOf({ type }: OrderParams, lifetime: number): string | undefined {
  if (!lifetime || !isStop(type)) return undefined;
  return `This stop expires ${describeLifetime(lifetime).toLowerCase()}, and will not fire after that.`;
}

function firingOf(params: OrderParams, { market }: OrderContext): string | undefined {
  if (!firesAtOnce(params, market)) return undefined;
  return `The mark price, ${figure(markOf(market))}, has already reached the stop price, ${figure(params.stopPrice)}, so this would fire at once.`;
}

function farLimitOf(params: OrderParams, context: OrderContext): string | undefined {
  const { side, type, price, stopPrice } = params;
  const { market, book, round } = context;
  if (!price || type === "post_only") return undefined;
  let [name, reference] = ["the mark price", referencePrice(side, context)];
  if (isStop(type) && !firesAtOnce(params, market)) [name, reference] = ["the stop price", stopPrice];
  else if (round?.price) name = "the price that would clear now";
  else if (oppositeOf(side, book).length) name = side === "buy" ? "the best ask" : "the best bid";
  // A round's one price can be pushed to the limit, so there the limit is the impact.
  const far = describeGap(params, price, reference, round ? LARGE_IMPACT_PERCENT : FAR_PERCENT);
  return far && `Its limit, ${figure(price)}, is ${far} ${name}, ${figure(reference)}.`;
}

function depthConcernsOf(params: OrderParams, taking: Estimate): (string | undefined)[] {
  const { filled, cost, first, last, end, edge } = taking;
  return [
    describeGap(params, cost, filled * first, LARGE_IMPACT_PERCENT) &&
      `The price impact is ${impactOf(taking)}: it would trade from ${figure(first)} to ${figure(last)}.`,
    end === "unloaded"
      ? `It goes past ${figure(edge)}, the last price that this page has loaded. The figures leave the rest out.`
      : undefined,
  ];
}

/** The concern about trading far from the market. A book with a bad best price shows no impact. */
function unfairPriceOf(
  params: OrderParams,
  taking: Estimate | undefined,
  context: OrderContext,
): string | undefined {
  const { side, price: limit } = params;
  if (!taking && !context.round) return undefined;
  const price = taking?.filled ? taking.cost / taking.filled : referencePrice(side, context);
  if (!price || (limit && worseBy(side, price, limit) > 0n)) return undefined;
  const gap = describeGapToMark(side, price, context) ?? describeGapToOwnSide(side, price, context);
  return (
    gap && `${taking?.filled ? "Its average price would be" : `It may trade at ${figure(price)},`} ${gap}.`
  );
}

/** The concern about an order that would wait at a price far worse than both the mark and its own side. */
function giveawayOf(
  { side, type, price }: OrderParams,
  taking: Estimate | undefined,
  context: OrderContext,
): string | undefined {
  if (!price || taking?.filled || isStop(type)) return undefined;
  const name = side === "buy" ? "bids" : "asks";
  const others = context.book[name].filter((level) =>
    context.own[name].every((own) => own.price !== level.price),
  );
  const toMark = describeGapToMark(side, price, context);
  const toOthers = describeGapToOwnSide(side, price, {
    ...context,
    book: { ...context.book, [name]: others },
  });
  // Makers who are already there show that the market has left its last trade behind.
  if (!toOthers && others.length && !context.market.oracle_price) return undefined;
  const gap = markOf(context.market) ? toMark : toOthers;
  return gap && `Its limit, ${figure(price)}, is ${gap}.`;
}

function shortfallOf({ type }: OrderParams, taking: Estimate, { market }: OrderContext): string | undefined {
  const { filled, cost, found, end, edge, isInDoubt } = taking;
  if (end === "whole" || end === "unloaded") return undefined;
  const rests =
    type === "opponent"
      ? end === "levels" || (end === "book" && (filled > 0n || taking.cancelsOwn))
      : ["limit", "post_only", "stop_limit"].includes(type) && (end === "limit" || end === "book");
  if (rests) return undefined;

  const bounds: Partial<Record<typeof end, string>> = {
    worst: " within the worst price",
    band: ` within the price band, which ends at ${figure(edge)}`,
    budget: " with the funds that it locks",
    own: ` before your own order at ${figure(edge)}`,
    makers: ` from the ${FOK_MAX_MAKERS} orders that it may meet`,
  };
  const [bound, would] = [bounds[end] ?? "", isInDoubt ? "may" : "would"];
  const [some, fill] = [type === "fok" ? found : filled, isInDoubt ? "is sure to fill" : "could fill"];
  let text = `only ${figure(some)} ${fill}${bound}, and the rest ${would} be cancelled`;
  if (type === "fok")
    text = `${some ? `only ${figure(some)}` : "none"} ${fill}${bound}, so it ${would} be killed`;
  else if (!some) text = `none of this ${fill}${bound}, and it ${would} be cancelled`;
  else if (type === "market_budget") {
    const spent = `${formatDecimal(toText(cost, COST_DECIMALS))} ${market.quote.symbol}`;
    text = `only ${spent} could be spent${bound}, and the rest ${would} be returned`;
  }
  return `As the book stands, ${text}.`;
}
