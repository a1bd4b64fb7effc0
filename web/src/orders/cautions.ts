// What a trader should know before sending: a warning is shown, and a concern is asked about.

import { COST_DECIMALS, formatDecimal, percent, toText } from "../money/decimal.ts";
import {
  markOf,
  oppositeOf,
  referencePrice,
  worseBy,
  type OrderContext,
  type OrderParams,
} from "./context.ts";
import { firesAtOnce, FOK_MAX_MAKERS, type Estimate } from "./estimate.ts";
import { isStop } from "./types.ts";

/** The price impact, from the best price to the average, at which the trader is asked again. */
export const LARGE_IMPACT_PERCENT = 2n;
/** How much worse than the reference price a limit must be for the trader to be asked again. */
const FAR_PERCENT = 5n;
/** The same for the average price against the mark, which may be an old trade. */
const OFF_MARK_PERCENT = 10n;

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
  if (taking) concerns.push(...priceConcernsOf(params, taking, context));
  return {
    warnings: warnings.filter((text) => text !== undefined),
    concerns: concerns.filter((text) => text !== undefined),
  };
}

/** The price that the order's fills are later held against; zero if none is known. */
export function fairPrice(params: OrderParams, taking: Estimate | undefined, context: OrderContext): bigint {
  if (!taking && isStop(params.type)) return params.stopPrice;
  const going = taking?.filled ? taking.first : referencePrice(params.side, context);
  const mark = markOf(context.market);
  return describeGap(params, going, mark, OFF_MARK_PERCENT) ? mark : going;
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

function priceConcernsOf(
  params: OrderParams,
  taking: Estimate,
  { market }: OrderContext,
): (string | undefined)[] {
  const { filled, cost, first, last, end, edge } = taking;
  const unloaded =
    end === "unloaded"
      ? `It goes past ${figure(edge)}, the last price that this page has loaded. The figures leave the rest out.`
      : undefined;
  if (!filled) return [unloaded];
  const mark = markOf(market);
  const isLarge = describeGap(params, cost, filled * first, LARGE_IMPACT_PERCENT);
  // A book that has been emptied has a bad best price, and so shows no impact.
  const offMark = describeGap(params, cost, filled * mark, OFF_MARK_PERCENT);
  return [
    isLarge &&
      `The price impact is ${impactOf(taking)}: it would trade from ${figure(first)} to ${figure(last)}.`,
    offMark && `Its average price would be ${offMark} the mark price, ${figure(mark)}.`,
    unloaded,
  ];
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
