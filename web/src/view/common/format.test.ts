import assert from "node:assert/strict";
import { test } from "node:test";
import { brief } from "./format.ts";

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
    assert.equal(brief(shown), expected);
  }
});
