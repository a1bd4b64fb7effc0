import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeFunctionData, zeroAddress, zeroHash } from "viem";
import type { Deployment, Market } from "../../api/models.ts";
import type { Instruction } from "../../orders/types.ts";
import { adapterFor } from "./index.ts";
import { Sequencer } from "./v2/abi.ts";

const market = { id: zeroHash, symbol: "A/B" } as unknown as Market;
const ANY_PRICE: Instruction = { action: "market", market, side: "buy", amount: 1n };
const BOUNDED: Instruction = { ...ANY_PRICE, worstPrice: 5n };
const HEADER = { trader: zeroAddress, signer: zeroAddress, epoch: 0, time: 0 };

const adapterOf = (version: number) =>
  adapterFor({ contracts_version: version, contracts: {} } as Deployment);
const called = (version: number, item: Instruction) =>
  decodeFunctionData({ abi: Sequencer, data: adapterOf(version).submit([item]).data }).functionName;

test("each version is called in a form that it has", () => {
  assert.deepEqual(
    [called(1, ANY_PRICE), called(2, ANY_PRICE), called(2, BOUNDED)],
    ["submit", "submit", "submitV2"],
  );
});

test("version 1 refuses a worst price, and never drops it", () => {
  assert.throws(() => adapterOf(1).submit([BOUNDED]), /version 1 contracts, which take no worst price/);
  assert.throws(
    () => adapterOf(1).bundle(HEADER, [BOUNDED]),
    /version 1 contracts, which take no worst price/,
  );
});

test("contracts that are newer than the page get its newest adapter", () => {
  assert.equal(adapterOf(99).policy.hasWorstPrices, true);
});
