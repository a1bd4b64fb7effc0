// What a trader should know before sending: a warning is shown, and a concern is asked about.

import { COST_DECIMALS, percent, show, toText } from "../money/decimal.ts";
import { goingPrice, markOf, oppositeOf, worseBy, type Setting, type Terms } from "./context.ts";
import { firesAtOnce, FOK_MOST_MAKERS, type Estimate } from "./estimate.ts";
import { isStop } from "./types.ts";

/** From the best price to the average. */
export const LARGE_IMPACT_PERCENT = 2n;
/** From the going price to a limit. */
const FAR_PERCENT = 5n;
/** From the mark, which may be an old trade, to the average. */
const OFF_MARK_PERCENT = 10n;

export interface Cautions {
  warnings: string[];
  concerns: string[];
}

const figure = (units: bigint) => show(toText(units));

/** The average's distance from the first price that it fills at, as a percentage. */
export function impactOf({ filled, cost, first }: Estimate): string {
  const extra = cost - filled * first;
  return `${percent(extra < 0n ? -extra : extra, filled * first)}%`;
}

export function cautionsOf(terms: Terms, taking: Estimate | undefined, setting: Setting): Cautions {
  const warnings = taking ? [shortfallOf(terms, taking, setting)] : [];
  if (taking?.cancelsOwn)
    warnings.push("It reaches a price at which you have an order, and may cancel that.");
  const concerns = [firingOf(terms, setting), farLimitOf(terms, setting)];
  if (taking) concerns.push(...dearnessOf(terms, taking, setting));
  return {
    warnings: warnings.filter((text) => text !== undefined),
    concerns: concerns.filter((text) => text !== undefined),
  };
}

/** The price that the order's fills are later held against; zero if none is known. */
export function fairPrice(terms: Terms, taking: Estimate | undefined, setting: Setting): bigint {
  if (!taking && isStop(terms.type)) return terms.stopPrice;
  const going = taking?.filled ? taking.first : goingPrice(terms.side, setting);
  const mark = markOf(setting.market);
  return gap(terms, going, mark, OFF_MARK_PERCENT) ? mark : going;
}

/** Such as "7.50% above", if `price` is at least so many percent worse than `reference`. */
export function gap(
  { side }: Pick<Terms, "side">,
  price: bigint,
  reference: bigint,
  atLeast: bigint,
): string | undefined {
  const by = worseBy(side, price, reference);
  if (!reference || by * 100n < reference * atLeast) return undefined;
  return `${percent(by, reference)}% ${side === "buy" ? "above" : "below"}`;
}

function firingOf(terms: Terms, { market }: Setting): string | undefined {
  if (!firesAtOnce(terms, market)) return undefined;
  return `The mark price, ${figure(markOf(market))}, has already reached the stop price, ${figure(terms.stopPrice)}, so this would fire at once.`;
}

function farLimitOf(terms: Terms, setting: Setting): string | undefined {
  const { side, type, price, stopPrice } = terms;
  const { market, book, round } = setting;
  if (!price || type === "post_only") return undefined;
  let [name, reference] = ["the mark price", goingPrice(side, setting)];
  if (isStop(type) && !firesAtOnce(terms, market)) [name, reference] = ["the stop price", stopPrice];
  else if (round?.price) name = "the price that would clear now";
  else if (oppositeOf(side, book).length) name = side === "buy" ? "the best ask" : "the best bid";
  // A round's one price can be pushed to the limit, so there the limit is the impact.
  const far = gap(terms, price, reference, round ? LARGE_IMPACT_PERCENT : FAR_PERCENT);
  return far && `Its limit, ${figure(price)}, is ${far} ${name}, ${figure(reference)}.`;
}

function dearnessOf(terms: Terms, taking: Estimate, { market }: Setting): (string | undefined)[] {
  const { filled, cost, first, last, end, edge } = taking;
  const unloaded =
    end === "unloaded"
      ? `It goes past ${figure(edge)}, the last price that this page has loaded. The figures leave the rest out.`
      : undefined;
  if (!filled) return [unloaded];
  const mark = markOf(market);
  const isLarge = gap(terms, cost, filled * first, LARGE_IMPACT_PERCENT);
  // A book that has been emptied has a bad best price, and so shows no impact.
  const offMark = gap(terms, cost, filled * mark, OFF_MARK_PERCENT);
  return [
    isLarge &&
      `The price impact is ${impactOf(taking)}: it would trade from ${figure(first)} to ${figure(last)}.`,
    offMark && `Its average price would be ${offMark} the mark price, ${figure(mark)}.`,
    unloaded,
  ];
}

function shortfallOf({ type }: Terms, taking: Estimate, { market }: Setting): string | undefined {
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
    makers: ` from the ${FOK_MOST_MAKERS} orders that it may meet`,
  };
  const [bound, would] = [bounds[end] ?? "", isInDoubt ? "may" : "would"];
  const [some, fill] = [type === "fok" ? found : filled, isInDoubt ? "is sure to fill" : "could fill"];
  let text = `only ${figure(some)} ${fill}${bound}, and the rest ${would} be cancelled`;
  if (type === "fok")
    text = `${some ? `only ${figure(some)}` : "none"} ${fill}${bound}, so it ${would} be killed`;
  else if (!some) text = `none of this ${fill}${bound}, and it ${would} be cancelled`;
  else if (type === "market_budget") {
    const spent = `${show(toText(cost, COST_DECIMALS))} ${market.quote.symbol}`;
    text = `only ${spent} could be spent${bound}, and the rest ${would} be returned`;
  }
  return `As the book stands, ${text}.`;
}
