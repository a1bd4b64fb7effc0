import { toUnits } from "../money/decimal.ts";
import { withChanges, within, type Book } from "../money/levels.ts";
import { get } from "./http.ts";
import type { Depth } from "./models.ts";

/** The most that the API gives of a side. */
const LEVELS = 5_000;

export function loadDepth(market: string): Promise<Depth> {
  return get<Depth>("depth", { market, limit: LEVELS });
}

/**
 * Returns the book after a depth message. With no book `before`, `depth` is a snapshot; else it holds the
 * levels that changed. A side keeps no more levels than a snapshot has, and none beyond its horizon, where
 * there would be gaps.
 */
export function bookAfter(before: Book | undefined, depth: Depth): Book {
  const side = (name: "bids" | "asks") => {
    if (before && !depth[name].length) return before[name];
    const changes = depth[name].map(({ price, amount, orders }) => ({
      price: toUnits(price),
      amount: toUnits(amount),
      orders,
    }));
    const known = within(changes, before?.horizon?.[name] ?? 0n, name === "asks");
    return withChanges(before?.[name] ?? [], known, name === "asks").slice(0, LEVELS);
  };
  const [bids, asks] = [side("bids"), side("asks")];
  const horizon = {
    bids: bids[LEVELS - 1]?.price ?? before?.horizon?.bids,
    asks: asks[LEVELS - 1]?.price ?? before?.horizon?.asks,
  };
  return { bids, asks, horizon };
}

/** Whether so little is left before a horizon that the book should be loaded again. */
export function isRunningOut(book: Book): boolean {
  return (["bids", "asks"] as const).some((name) => book.horizon?.[name] && book[name].length < LEVELS / 5);
}
