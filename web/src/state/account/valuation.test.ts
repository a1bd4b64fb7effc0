import assert from "node:assert/strict";
import { test } from "node:test";
import { toText } from "../../money/decimal.ts";
import { VALUE_DECIMALS, valueBalances } from "./valuation.ts";

function market(symbol: string, mark_price: string | null, base_exponent = 0) {
  const token = (side: number) => ({
    symbol: symbol.split("/")[side] ?? "",
    address: "0x" as const,
    decimals: 18,
  });
  return { base: token(0), quote: token(1), base_exponent, mark_price };
}

const MARKETS = [
  market("WBTC/WETH", "30"),
  market("WETH/USDC", "2000.5"),
  market("PEPE/USDC", "0.012", 3),
  market("USDC/JPY", "150"),
  market("NEW/USDC", null),
  market("FAR/NEW", "2"),
  market("LINK/WETH", "1"),
  market("LINK/USDC", "10"),
];

function valuation(held: Record<string, string>) {
  const found = valueBalances(
    Object.entries(held).map(([token, total]) => ({ token, total })),
    MARKETS,
  );
  assert.equal(found?.currency, "USDC");
  return [toText(found.total, VALUE_DECIMALS), ...found.unpriced];
}

void test("each token counts at its mark price, exactly", () => {
  assert.deepEqual(valuation({ USDC: "0.000001", WETH: "1.500000000000000002" }), [
    "3000.750001000000004001",
  ]);
  assert.deepEqual(valuation({ USDC: `1.${"0".repeat(23)}1` }), ["1"]);
});

void test("a scaled base's price is that of its unit", () => {
  assert.deepEqual(valuation({ PEPE: "1000000" }), ["12"]);
});

void test("a token is priced through the fewest other markets, either way round", () => {
  assert.deepEqual(valuation({ WBTC: "2" }), ["120030"]);
  assert.deepEqual(valuation({ JPY: "300" }), ["2"]);
  assert.deepEqual(valuation({ LINK: "3" }), ["30"]);
});

void test("a token with no price is named, if any of it is held", () => {
  assert.deepEqual(valuation({ USDC: "5", NEW: "1", FAR: "1" }), ["5", "NEW", "FAR"]);
  assert.deepEqual(valuation({ USDC: "5", NEW: "0.000" }), ["5"]);
  assert.equal(valueBalances([], []), undefined);
});
