import assert from "node:assert/strict";
import { test } from "node:test";
import { findBySymbol } from "./records.ts";

test("a symbol is found in any case, unless that could mean two markets", () => {
  const markets = ["WETH/USDC", "stETH/USDC", "STETH/USDC"].map((symbol) => ({ symbol }));
  const found = ["weth/usdc", "STETH/USDC", "steth/usdc", ""].map(
    (name) => findBySymbol(markets, name)?.symbol,
  );
  assert.deepEqual(found, ["WETH/USDC", "STETH/USDC", undefined, undefined]);
});
