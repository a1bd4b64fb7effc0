import assert from "node:assert/strict";
import { test } from "node:test";
import type { Order } from "../api/models.ts";
import { toUnits } from "../money/decimal.ts";
import { fillOf, resultOf, toneOf } from "./outcome.ts";

const SOLD = { side: "sell", amount: "10", filled: "9.99", average_price: "2000", cost: "19980" } as Order;

test("an order that traded is headed by that, whatever ended it", () => {
  for (const result of ["cancelled", "expired", "no_liquidity", "self_trade", "price_band", "budget_spent"]) {
    const order = { ...SOLD, result };
    assert.match(resultOf(order, result), /^Filled 99%; \w/);
    assert.match(fillOf(order, 0n) ?? "", /^Filled 9\.99 of 10 at 2,000; \w/);
    assert.doesNotMatch(resultOf({ ...order, filled: "0", average_price: null }, result), /Filled/);
    assert.notEqual(toneOf(order), "good");
  }
  const spent = { ...SOLD, amount: null, budget: "40000", result: "no_liquidity" };
  assert.equal(resultOf(spent, spent.result), "Filled 49%; there was no more to take");
});

test("a whole fill at a much worse price is no success", () => {
  const order = { ...SOLD, filled: "10", result: "filled" };
  assert.deepEqual([toneOf(order, toUnits("2010")), toneOf(order, toUnits("4000"))], ["good", "short"]);
  assert.equal(fillOf(order, toUnits("4000")), "Filled 10 at 2,000, 50.00% below the price when sent");
});
