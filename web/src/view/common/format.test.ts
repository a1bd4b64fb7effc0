import assert from "node:assert/strict";
import { test } from "node:test";
import { abbreviate, countdown } from "./format.ts";

test("a long amount is cut, and keeps its magnitude", () => {
  for (const [shown, expected] of [
    ["9,999.9999", "9,999.9999"],
    ["0.00000001", "0.00000001"],
    ["99.99999999", "99.9999999"],
    ["999,999.9999", "999,999.99"],
    ["1,999,999.00", "1.99M"],
    ["987,654,321,000", "987.65B"],
    ["1,050,000,000,000,000", "1.05e15"],
  ] as const) {
    assert.equal(abbreviate(shown), expected);
  }
});

test("a countdown stops at zero", () => {
  assert.deepEqual([-3, 7, 3_599, 3_723, 176_523].map(countdown), [
    "0:00",
    "0:07",
    "59:59",
    "1:02:03",
    "2d 1:02:03",
  ]);
});
