import assert from "node:assert/strict";
import { test } from "node:test";
import { formatDecimal, percent, readTyped, roundUp, toText, toUnits } from "./decimal.ts";

test("text and units convert exactly, far beyond a float's precision", () => {
  const cases = [
    ["0", 0n, 8],
    ["0.00000001", 1n, 8],
    ["2000.5", 200_050_000_000n, 8],
    ["1200", 1200n, 0],
    ["123456789012.000000000000000001", 123456789012_000000000000000001n, 18],
    ["-0.25", -25n, 2],
  ] as const;
  for (const [text, units, decimals] of cases) {
    assert.equal(toUnits(text, decimals), units);
    assert.equal(toText(units, decimals), text);
  }
});

test("digits that do not fit are never dropped", () => {
  assert.equal(toUnits("1.500000", 2), 150n);
  assert.throws(() => toUnits("1.501", 2), RangeError);
  assert.throws(() => readTyped("0.0000001", "amount", 6), /at most 6 decimals/);
});

test("numbers are read as people type them", () => {
  const cases = {
    " 1.5 ": "1.5",
    ".5": "0.5",
    "5.": "5",
    "1,5": "1.5",
    "0,125": "0.125",
    "1,234.5": "1234.5",
    "1,234,567": "1234567",
    "007": "7",
  };
  for (const [typed, meant] of Object.entries(cases)) assert.equal(toText(readTyped(typed, "price")), meant);
});

test("what is no positive number, or could be two, is refused", () => {
  for (const typed of ["-1", "1e3", "0x10", "1.2.3", "1.234,5", "1,2,3", ".", "NaN", "1 2"]) {
    assert.throws(() => readTyped(typed, "price"), /must be a positive number/, typed);
  }
  assert.throws(() => readTyped("", "price"), /Enter the price/);
  assert.throws(() => readTyped("0.00", "price"), /above zero/);
  assert.throws(() => readTyped("1,234", "price"), /Type 1234 for the first, or 1\.2340 for the second/);
});

test("showing groups, pads and cuts, and never rounds up", () => {
  assert.equal(formatDecimal("1234567.8900"), "1,234,567.89");
  assert.equal(formatDecimal("999.999", 2), "999.99");
  assert.equal(formatDecimal("-123", 2), "-123.00");
  assert.equal(formatDecimal("1000.000"), "1,000");
  assert.equal(percent(1n, 3n), "33.33");
});

test("rounding up leaves a multiple alone", () => {
  assert.deepEqual(
    [10n, 11n, 20n].map((units) => roundUp(units, 10n)),
    [10n, 20n, 20n],
  );
});
