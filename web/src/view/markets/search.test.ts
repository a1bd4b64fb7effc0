import assert from "node:assert/strict";
import { test } from "node:test";
import { search } from "./search.ts";

const SYMBOLS = ["WETH/USDC", "WBTC/WETH", "ETHFI/USDT", "(A+)/USDC"];

for (const [typed, expected] of [
  ["", SYMBOLS],
  [" / ", SYMBOLS],
  ["eth", ["ETHFI/USDT", "WETH/USDC", "WBTC/WETH"]],
  ["wethusdc", ["WETH/USDC"]],
  [" usdc eth", ["WETH/USDC"]],
  ["wbtc-weth", ["WBTC/WETH"]],
  ["(a+", ["(A+)/USDC"]],
  [".*", []],
] as const) {
  test(`a search for "${typed}"`, () => {
    const found = search(
      SYMBOLS.map((symbol) => ({ symbol })),
      typed,
    );
    assert.deepEqual(
      found.map(({ symbol }) => symbol),
      expected,
    );
  });
}
