import assert from "node:assert/strict";
import { test } from "node:test";
import type { Market, Order, Request, Round, RoundPreview } from "../api/models.ts";
import { toUnits } from "../money/decimal.ts";
import { expectedFillOf } from "./auction.ts";
import {
  fillOf,
  hasExpired,
  hasLapsed,
  isAmendable,
  isSameOrder,
  resultOf,
  shortfallOfCancels,
  toneOf,
  waitingOf,
} from "./outcome.ts";

const SOLD = { side: "sell", amount: "10", filled: "9.99", average_price: "2000", cost: "19980" } as Order;

test("an order that traded is headed by that, whatever ended it", () => {
  for (const result of ["cancelled", "expired", "no_liquidity", "self_trade", "price_band", "budget_spent"]) {
    const order = { ...SOLD, result };
    assert.match(resultOf(order, result), /^Filled 99%; \w/);
    assert.match(fillOf(order) ?? "", /^Filled 9\.99 of 10 at 2,000; \w/);
    assert.doesNotMatch(resultOf({ ...order, filled: "0", average_price: null }, result), /Filled/);
    assert.notEqual(toneOf(order), "good");
  }
  const spent = { ...SOLD, amount: null, budget: "40000", result: "no_liquidity" };
  assert.equal(resultOf(spent, spent.result), "Filled 49%; there was no more to take");
});

const shown = (price: string, limit = "0") => ({ price: toUnits(price), limit: toUnits(limit) });

test("a whole fill at a much worse price than was shown is no success", () => {
  const order = { ...SOLD, filled: "10", cost: "20000", result: "filled" };
  assert.deepEqual([toneOf(order, shown("2010")), toneOf(order, shown("4000"))], ["good", "short"]);
  assert.equal(fillOf(order, shown("4000")), "Filled 10 at 2,000, 50.00% below the price shown");
});

test("a moved order is judged by its move, and a move by what traded after it", () => {
  const moved = {
    ...SOLD,
    price: "1000",
    filled: "10",
    cost: "11000",
    average_price: "1100",
    result: "filled",
  };
  assert.equal(toneOf(moved, shown("2000", "2000")), "good");
  const before = { filled: "1", cost: "2000" };
  assert.equal(toneOf(moved, { ...shown("1000", "1000"), before }), "good");
  assert.equal(toneOf(moved, { ...shown("1050", "1000"), before }), "short");
});

test("a stop that did not trade says so", () => {
  const stop = { ...SOLD, stop_price: "1900", worst_price: "1881", filled: "0", average_price: null };
  for (const result of ["price_band", "no_liquidity", "expired", "self_trade"]) {
    assert.match(resultOf(stop, result), /Nothing was sold/);
  }
  assert.equal(resultOf(stop, "cancelled"), "Cancelled");
  const fired = { ...stop, type: "stop_limit", status: "open", result: null, expiry: null } as const;
  assert.deepEqual(
    [waitingOf(fired, 0), toneOf(fired)],
    ["Fired, and waits at its limit. Nothing was sold yet", "short"],
  );
});

test("an order is expired from its expiry on, though nobody has removed it", () => {
  const order = { ...SOLD, status: "partially_filled", result: null, expiry: 100 } as const;
  assert.deepEqual([hasExpired(order, 99), hasExpired(order, 100)], [false, true]);
  assert.match(waitingOf(order, 100) ?? "", /^Expired/);
  assert.equal(fillOf(order, undefined, 100), "Filled 9.99 of 10 at 2,000; the rest expired");
  assert.equal(toneOf(order, undefined, 100), "short");
});

test("a queued order can be amended only if it may rest", () => {
  const amendable = (auction_seconds: number | null) =>
    ["market", "market_budget", "top_n", "fok", "ioc", "limit", "opponent", "stop_market"].filter((type) =>
      isAmendable({ ...SOLD, status: "queued", type }, { auction_seconds } as Market),
    );
  assert.deepEqual(amendable(null), ["limit", "opponent", "stop_market"]);
  assert.deepEqual(amendable(5), ["ioc", "limit", "opponent", "stop_market"]);
});

test("cancels are done only if every order was still there as the trader saw it", () => {
  const orders = [1, 2, 3].map((id) => ({ ...SOLD, id, filled: "0" }));
  const ended = (...results: string[]) => results.map((result) => ({ result }) as Request);
  const traded = [{ ...SOLD, id: 1, result: "cancelled" }];
  assert.equal(shortfallOfCancels(ended("ok", "ok", "ok"), orders, []), undefined);
  assert.equal(
    shortfallOfCancels(ended("not_open", "ok", "ok"), orders, []),
    "Cancelled 2 of 3; 1 had already finished",
  );
  assert.equal(
    shortfallOfCancels(ended("ok", "ok"), orders, traded),
    "Cancelled 2 of 3; 1 traded in part first; 1 could not be queued",
  );
  assert.equal(
    shortfallOfCancels(ended("ok"), orders.slice(0, 1), traded),
    "Cancelled, but part of it traded first",
  );
});

test("an order's part in a round never contradicts the round", () => {
  const order = { ...SOLD, id: 7, status: "open", remaining: "2" } as const;
  const preview = { price: "5", amount: "2", fills: [{ order_id: 7, amount: "2" }] } as RoundPreview;
  const textAt = (price: string | null, amount: string) =>
    expectedFillOf(order, { price, amount } as Round, preview).text;
  assert.deepEqual(
    [textAt("5", "2"), textAt(null, "0"), textAt("5", "1"), textAt("6", "2")],
    ["Would fill whole", "Would not fill", "…", "…"],
  );
});

test("a void order says so, and does not count as live", () => {
  const order = { ...SOLD, status: "partially_filled", result: null, expiry: null, void: true } as Order;
  assert.deepEqual([hasLapsed(order, 0), hasLapsed({ ...order, void: false }, 0)], [true, false]);
  assert.match(waitingOf(order, 0) ?? "", /^Void; remove it/);
  assert.match(fillOf(order) ?? "", /the rest is void$/);
  assert.equal(toneOf(order), "short");
});

test("a replace that finds its order void is no success, and a voiding is not counted as a cancel", () => {
  const replace = { type: "replace", result: "cancelled" } as Request;
  assert.deepEqual(
    [resultOf(replace, "cancelled"), toneOf(replace)],
    ["The order was void, and has been removed", "short"],
  );
  assert.match(resultOf(replace, "not_void"), /^Not removed/);
  const sent = ["void_all", "cancel", "cancel"].map((type) => ({ type, result: "ok" }) as Request);
  assert.equal(shortfallOfCancels(sent, [SOLD, SOLD], []), undefined);
});

test("an id that a reorg gave to another order is not the same order", () => {
  assert.equal(isSameOrder(SOLD, { ...SOLD, remaining: "1" }), true);
  for (const other of [{ side: "buy" }, { market: "A/B" }, { transaction: "0x02" }] as const) {
    assert.equal(isSameOrder(SOLD, { ...SOLD, ...other }), false);
  }
});
