// What a depth chart shows: how much the bids would buy, and the asks sell, at each price.

import { max, min, roundDown, roundUp } from "../../money/decimal.ts";
import { within, type Book, type Level } from "../../money/levels.ts";

/** The width and the height of the drawing. */
export const SIZE = 1_000n;
const NEAR = { levels: 50, percent: 10n, ticks: 5n };

export interface Span {
  low: bigint;
  high: bigint;
}

/**
 * The prices to draw, around the price that would clear, or the middle of the spread, or the best of the only side.
 * Without `percent` it takes in the near levels, and ignores a far one that would squash them. None for an empty book.
 */
export function spanOf(
  { bids, asks }: Book,
  tick: bigint,
  clearing?: bigint,
  percent?: bigint,
): Span | undefined {
  const [bid, ask] = [(bids[0] ?? asks[0])?.price, (asks[0] ?? bids[0])?.price];
  if (bid === undefined || ask === undefined) return undefined;
  const centre = clearing ?? roundDown((bid + ask) / 2n, tick);
  const near = [...bids.slice(0, NEAR.levels), ...asks.slice(0, NEAR.levels)]
    .map(({ price }) => max(price - centre, centre - price))
    .filter((distance) => distance * 100n <= centre * NEAR.percent);
  const reach = percent
    ? roundUp(max((centre * percent) / 100n, tick), tick)
    : tick * roundNumber([...near, ask - centre].reduce(max, NEAR.ticks * tick) / tick + 1n);
  return { low: max(0n, centre - reach), high: centre + reach };
}

/** The least of 1, 2, 4, 6, 8, 10, 20, 40... that is not below `value`, so that a scale seldom moves. */
export function roundNumber(value: bigint): bigint {
  const power = 10n ** BigInt(String(value).length - 1);
  return value <= power ? power : roundUp(value, 2n * power);
}

/** The amount, and its cost at the levels' own prices, that one side offers at `price` or better. */
export function depthAt(
  levels: readonly Level[],
  price: bigint,
  areAsks: boolean,
): { amount: bigint; cost: bigint } {
  const sum = { amount: 0n, cost: 0n };
  // To `within`, zero is no limit.
  for (const level of within(levels, max(price, 1n), areAsks)) {
    sum.amount += level.amount;
    sum.cost += level.amount * level.price;
  }
  return sum;
}

/**
 * One side's staircase as an SVG path, from its best price outward, with at most one step for each unit of width.
 * In a crossed book the best price may lie beyond the far edge: its amount then counts from that edge.
 */
export function staircase(
  levels: readonly Level[],
  { low, high }: Span,
  top: bigint,
  areAsks: boolean,
): string {
  const steps = new Map<bigint, bigint>();
  let total = 0n;
  for (const { price, amount } of within(levels, areAsks ? high : low, areAsks)) {
    total += amount;
    steps.set(((min(max(price, low), high) - low) * SIZE) / (high - low), SIZE - (total * SIZE) / top);
  }
  const [start] = steps.keys();
  if (start === undefined) return "";
  const path = [...steps].map(([x, y]) => `H${String(x)}V${String(y)}`).join("");
  return `M${String(start)} ${String(SIZE)}${path}H${String(areAsks ? SIZE : 0n)}`;
}
