import assert from "node:assert/strict";
import { test } from "node:test";
import { toUnits } from "../money/decimal.ts";
import { bookAfter, isRunningOut } from "./depth.ts";

function asksAt(first: number, count: number, amount = "1") {
  const asks = Array.from({ length: count }, (_, at) => ({ price: String(first + at), amount, orders: 1 }));
  return { market: "A/B", block: 0, sequence: 0, bids: [], asks };
}

test("a book that grows is cut, has no gap, and asks to be loaded again as it runs out", () => {
  const small = bookAfter(undefined, asksAt(1, 10));
  assert.deepEqual([small.horizon?.asks, isRunningOut(small)], [undefined, false]);

  const cut = bookAfter(small, asksAt(11, 6_000));
  assert.deepEqual([cut.asks.length, cut.horizon?.asks, isRunningOut(cut)], [5_000, toUnits("5000"), false]);

  const eaten = bookAfter(bookAfter(cut, asksAt(1, 4_500, "0")), asksAt(7_000, 1));
  assert.deepEqual(
    [eaten.asks.length, eaten.horizon?.asks, isRunningOut(eaten)],
    [500, toUnits("5000"), true],
  );
});
