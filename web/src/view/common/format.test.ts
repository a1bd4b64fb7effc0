import assert from "node:assert/strict";
import { test } from "node:test";
import { setLocale } from "../../money/notation.ts";
import { abbreviate, countdown, formatMoment, formatTradeTime, showFloat } from "./format.ts";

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

test("times are in UTC, and a trade from another day has its date", () => {
  const time = Date.UTC(2020, 2, 5, 23, 30, 7) / 1000;
  const today = Math.floor(time / 86_400);
  assert.equal(formatMoment(time), "2020 Mar 5, 23:30:07 UTC");
  assert.deepEqual(
    [formatTradeTime(time, today), formatTradeTime(time, today + 1)],
    ["23:30:07", "2020 Mar 5, 23:30"],
  );
});

test("the chart has no negative price, and short forms follow the locale", () => {
  setLocale("de");
  assert.deepEqual(
    [showFloat(-200, "0.01"), showFloat(1900, "0.01"), abbreviate("1.999.999,00")],
    ["", "1.900,00", "1,99M"],
  );
  setLocale("en");
});
