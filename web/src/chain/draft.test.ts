import assert from "node:assert/strict";
import { test } from "node:test";
import type { Market } from "../api/models.ts";
import { toText, toUnits } from "../money/decimal.ts";
import { reviewOrder, shareOfBalance, type Draft, type Setting } from "./draft.ts";

const MARKET: Market = {
  symbol: "WETH/USDC",
  id: "0x01",
  base: { symbol: "WETH", address: "0x02", decimals: 18 },
  quote: { symbol: "USDC", address: "0x03", decimals: 6 },
  tick: "0.01",
  lot: "0.0001",
  min_notional: "1",
  max_notional: "50000",
  maker_fee_bps: 5,
  taker_fee_bps: 10,
  cancel_only: false,
  mark_price: "2000",
};
const level = (price: string, amount: string) => ({ price: toUnits(price), amount: toUnits(amount) });
const SETTING: Setting = {
  market: MARKET,
  book: { bids: [level("1990", "1")], asks: [level("1995", "8"), level("2005", "12")] },
  available: ({ symbol }) => (symbol === "USDC" ? "19970" : "1.23456789"),
};
const LIMIT: Draft = {
  side: "buy",
  type: "limit",
  price: "2000",
  stopPrice: "",
  amount: "1",
  levels: "5",
  selfTrade: "",
};
const review = (change: Partial<Draft>) => reviewOrder({ ...LIMIT, ...change }, SETTING);

test("each refusal names its cause", () => {
  const cases: [Partial<Draft>, RegExp][] = [
    [{ price: "2000.005" }, /multiple of 0\.01: try 2000 or 2000\.01/],
    [{ amount: "0.00005" }, /multiple of 0\.0001: try 0\.0001\./],
    [{ amount: "0.0004" }, /worth 0\.8, below the market's minimum of 1/],
    [{ amount: "26" }, /above the market's maximum of 50,000/],
    [{ amount: "10" }, /needs 20,000 USDC, and you have 19,970/],
    [{ side: "sell", amount: "1.2346" }, /needs 1\.2346 WETH/],
    [{ type: "market", amount: "10.0001" }, /needs 19,970\.2005 USDC/],
    [{ type: "post_only", price: "1995" }, /below the best ask, 1,995/],
    [{ type: "post_only", side: "sell", price: "1990" }, /above the best bid, 1,990/],
    [{ type: "stop_market" }, /Enter the stop price/],
    [{ type: "top_n", levels: "51" }, /from 1 to 50/],
  ];
  for (const [change, cause] of cases) assert.throws(() => review(change), cause);
  const halted = { ...SETTING, market: { ...MARKET, cancel_only: true } };
  assert.throws(() => reviewOrder(LIMIT, halted), /only cancels/);
});

test("a market buy may cost the whole balance, and ignores a price left in the form", () => {
  const { instruction, taking } = review({ type: "market", amount: "10" });
  assert.equal(instruction.price, 0n);
  assert.equal(toText(taking.cost / taking.filled), "1997");
});

test("what the book may yet change is a warning", () => {
  assert.match(
    review({ type: "fok", amount: "9" }).warning ?? "",
    /only 8 could fill, so it would be killed/,
  );
  assert.match(review({ type: "stop_limit", stopPrice: "2000" }).warning ?? "", /fire at once/);
  assert.equal(review({ type: "stop_limit", stopPrice: "2000.01" }).warning, undefined);
});

test("all of a balance is an amount that is accepted", () => {
  const cases: [Partial<Draft>, string][] = [
    [{}, "9.985"],
    [{ side: "sell" }, "1.2345"],
    [{ type: "market" }, "9.9999"],
    [{ type: "market_budget" }, "19970"],
  ];
  for (const [change, amount] of cases) {
    assert.equal(toText(shareOfBalance({ ...LIMIT, ...change }, SETTING, 100n)), amount);
    assert.equal(review({ ...change, amount }).instruction.amount, toUnits(amount));
  }
});
