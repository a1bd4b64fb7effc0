import assert from "node:assert/strict";
import { test } from "node:test";
import { toText, toUnits } from "./decimal.ts";
import { applySlippage, readSlippage } from "./slippage.ts";

test("a slippage is read as a percentage", () => {
  const cases = { "1": 100n, "0": 0n, "0,5": 50n, " 2.25 % ": 225n, "99.99": 9_999n };
  for (const [typed, bps] of Object.entries(cases)) assert.equal(readSlippage(typed), bps);
  for (const typed of ["", "%", "-1", "100", "0.001", "1e1", "one", "1%%"]) {
    assert.throws(() => readSlippage(typed), /percentage from 0 to 99\.99/, typed);
  }
});

test("a worst price is the last tick within the slippage", () => {
  for (const tick of [1n, 7n, 1_000n]) {
    for (const bps of [0n, 1n, 100n, 3_333n, 9_999n]) {
      for (let reference = tick; reference < 300n * tick; reference += tick / 3n + 1n) {
        const [buy, sell] = [
          applySlippage(reference, bps, tick, false),
          applySlippage(reference, bps, tick, true),
        ];
        const [ceiling, floor] = [reference * (10_000n + bps), reference * (10_000n - bps)];
        assert.deepEqual([buy % tick, sell % tick], [0n, 0n]);
        assert.ok(buy * 10_000n <= ceiling && ceiling < (buy + tick) * 10_000n);
        assert.ok(sell * 10_000n >= floor && floor > (sell - tick) * 10_000n);
      }
    }
  }
});

test("a buy's worst price stays one that the contracts can hold, and is never zero", () => {
  const forBuy = (price: string) => toText(applySlippage(toUnits(price), 100n, toUnits("0.01"), false));
  assert.equal(forBuy("0.004"), "0.01");
  assert.equal(forBuy("10995116277.75"), "10995116277.75");
});
