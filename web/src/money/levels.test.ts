import assert from "node:assert/strict";
import { test } from "node:test";
import { affordable, grouped, sweep, withChanges } from "./levels.ts";

const levels = (...pairs: [bigint, bigint][]) => pairs.map(([price, amount]) => ({ price, amount }));
const ASKS = levels([101n, 2n], [109n, 3n], [111n, 5n]);

test("changes add, replace and remove levels, with the best first", () => {
  const changes = levels([109n, 0n], [99n, 1n], [111n, 7n]);
  const after = levels([99n, 1n], [101n, 2n], [111n, 7n]);
  assert.deepEqual(withChanges(ASKS, changes, true), after);
  assert.deepEqual(withChanges(ASKS, changes, false), after.toReversed());
});

test("grouping rounds away from the spread, and fills its last row", () => {
  assert.deepEqual(grouped(ASKS, 10n, true, 1), [{ price: 110n, amount: 5n, total: 5n }]);
  assert.deepEqual(grouped(ASKS.toReversed(), 10n, false, 9), [
    { price: 110n, amount: 5n, total: 5n },
    { price: 100n, amount: 5n, total: 10n },
  ]);
});

test("a sweep stops at its amount or at the end of the book", () => {
  assert.deepEqual(sweep(ASKS, 3n), { filled: 3n, cost: 311n });
  assert.deepEqual(sweep(ASKS, 99n), { filled: 10n, cost: 1084n });
});

test("a budget buys whole lots only", () => {
  assert.deepEqual(
    [100n, 310n, 311n, 9999n].map((budget) => affordable(ASKS, budget, 1n)),
    [0n, 2n, 3n, 10n],
  );
});

test("no bid is grouped to a price of zero", () => {
  const prices = grouped(levels([25n, 1n], [7n, 1n], [3n, 1n]), 10n, false, 9).map(({ price }) => price);
  assert.deepEqual(prices, [20n, 7n, 3n]);
});
