import assert from "node:assert/strict";
import { test } from "node:test";
import { depthAt, roundNumber, spanOf, staircase } from "./depthCurve.ts";

const side = (...levels: [number, number][]) =>
  levels.map(([price, amount]) => ({ price: BigInt(price), amount: BigInt(amount) }));

test("the span is centred on the spread, and a stray level does not squash the rest", () => {
  const book = { bids: side([999, 1], [985, 1], [1, 500]), asks: side([1_001, 1], [90_000, 1]) };
  assert.deepEqual(spanOf(book, 1n), { low: 980n, high: 1_020n });
  assert.deepEqual(spanOf(book, 1n, undefined, 100n), { low: 0n, high: 2_000n });
});

test("a wide spread shows both best prices, and no price below zero", () => {
  assert.deepEqual(spanOf({ bids: side([1, 1]), asks: side([1_001, 1]) }, 1n), { low: 0n, high: 1_101n });
});

test("an empty side leaves the other, and an empty book leaves nothing", () => {
  const [asks, span] = [side([100, 4]), { low: 94n, high: 106n }];
  assert.deepEqual(spanOf({ bids: [], asks }, 1n), span);
  assert.deepEqual(spanOf({ bids: asks, asks: [] }, 1n), span);
  assert.equal(staircase([], span, 8n, false), "");
  assert.equal(staircase(asks, span, 8n, true), "M500 1000H500V500H1000");
  assert.equal(spanOf({ bids: [], asks: [] }, 1n), undefined);
});

test("a crossed book overlaps around its clearing price, and counts orders priced beyond the edges", () => {
  const book = { bids: side([5_000, 2], [105, 3]), asks: side([1, 1], [95, 4], [200, 9]) };
  const span = { low: 94n, high: 106n };
  assert.deepEqual(spanOf(book, 1n, 100n), span);
  assert.equal(staircase(book.bids, span, 10n, false), "M1000 1000H1000V800H916V500H0");
  assert.equal(staircase(book.asks, span, 10n, true), "M0 1000H0V900H83V500H1000");
  assert.deepEqual(depthAt(book.bids, 100n, false), { amount: 5n, cost: 10_315n });
  assert.deepEqual(depthAt(book.asks, 100n, true), { amount: 5n, cost: 381n });
});

test("at a price of zero every bid buys, and no ask sells", () => {
  assert.equal(depthAt(side([5, 2]), 0n, false).amount, 2n);
  assert.equal(depthAt(side([5, 2]), 0n, true).amount, 0n);
});

test("a deep book makes a path of bounded length", () => {
  const asks = Array.from({ length: 5_000 }, (_, at) => ({ price: BigInt(at + 1), amount: 1n }));
  assert.equal(staircase(asks, { low: 0n, high: 5_000n }, 5_000n, true).split("V").length, 1_002);
});

test("scales are round", () => {
  assert.deepEqual([0n, 1n, 3n, 10n, 11n, 601n, 999n].map(roundNumber), [1n, 1n, 4n, 10n, 20n, 800n, 1_000n]);
});
