// Sums over one side of a book, whose levels run from the best.

import { min, roundDown, roundUp } from "./decimal.ts";

export interface Level {
  price: bigint;
  amount: bigint;
  orders?: number;
}

export interface Book {
  bids: readonly Level[];
  asks: readonly Level[];
  /** The last price of a side that was too deep to load whole. Beyond it, levels are missing. */
  horizon?: Partial<Record<"bids" | "asks", bigint>>;
}

export interface Row extends Level {
  total: bigint;
}

/**
 * Returns one side of a book after the changes, best first. A change gives a level's new amount; zero removes
 * it.
 */
export function withChanges(levels: readonly Level[], changes: readonly Level[], isAsk: boolean): Level[] {
  const byPrice = new Map([...levels, ...changes].map((level) => [level.price, level]));
  return [...byPrice.values()]
    .filter((level) => level.amount > 0n)
    .sort((one, other) => (one.price < other.price === isAsk ? -1 : 1));
}

/**
 * Groups levels into at most `limit` rows, `step` apart, with running totals. Rounds prices away from the
 * spread, so that a row never promises better than its orders give.
 */
export function grouped(levels: readonly Level[], step: bigint, isAsk: boolean, limit: number): Row[] {
  const rows: Row[] = [];
  let total = 0n;
  for (const level of levels) {
    const price = groupPrice(level.price, step, isAsk);
    const last = rows.at(-1);
    total += level.amount;
    if (last?.price === price) Object.assign(last, { amount: last.amount + level.amount, total });
    else if (rows.length === limit) break;
    else rows.push({ price, amount: level.amount, total });
  }
  return rows;
}

/** Returns the price of the row that holds a level. A bid below one step keeps its own, since zero is no price. */
export function groupPrice(price: bigint, step: bigint, isAsk: boolean): bigint {
  return (isAsk ? roundUp : roundDown)(price, step) || price;
}

/** The levels that a taker with this limit may trade with; all of them if it is zero. */
export function within(levels: readonly Level[], limit: bigint, areAsks: boolean): readonly Level[] {
  return limit ? levels.filter(({ price }) => (areAsks ? price <= limit : price >= limit)) : levels;
}

/** What taking up to `amount` would fill and cost. */
export function sweep(levels: readonly Level[], amount: bigint): { filled: bigint; cost: bigint } {
  let filled = 0n;
  let cost = 0n;
  for (const level of levels) {
    if (filled === amount) break;
    const taken = min(level.amount, amount - filled);
    filled += taken;
    cost += taken * level.price;
  }
  return { filled, cost };
}

/** The whole lots that `budget`, a cost, pays for. */
export function affordable(asks: readonly Level[], budget: bigint, lot: bigint): bigint {
  let amount = 0n;
  for (const level of asks) {
    const upperBound = roundDown(budget / level.price, lot);
    if (upperBound < level.amount) return amount + upperBound;
    amount += level.amount;
    budget -= level.amount * level.price;
  }
  return amount;
}
