import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeFunctionData, encodeErrorResult, zeroAddress, zeroHash } from "viem";
import type { Deployment, Market } from "../../api/models.ts";
import type { Instruction } from "../../orders/types.ts";
import { adapterFor } from "./index.ts";
import { Sequencer } from "./v3/abi.ts";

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

test("version 3 takes a change of size with its sign, and older versions refuse it", () => {
  const replace = (amount: bigint): Instruction => ({
    action: "replace",
    market,
    side: "buy",
    price: 1n,
    amount,
  });
  const { args } = decodeFunctionData({ abi: Sequencer, data: adapterOf(3).submit([replace(-1n)]).data });
  assert.partialDeepStrictEqual(args, [[{ action: 16, amount: 2n ** 256n - 1n }]]);
  const { body } = adapterOf(3).bundle(HEADER, [
    replace(150_000_000n),
    replace(-25_000_000n),
    { action: "void_all" },
  ]);
  assert.partialDeepStrictEqual(body.requests, [
    { action: "replace", market: "A/B", side: "buy", amount: "+1.5" },
    { action: "replace", amount: "-0.25" },
    { action: "void_all", market: "", side: "", amount: "" },
  ]);
  for (const version of [1, 2]) {
    assert.throws(() => adapterOf(version).submit([replace(1n)]), /needs version 3/);
    assert.throws(() => adapterOf(version).bundle(HEADER, [{ action: "cancel_after" }]), /needs version 3/);
  }
});

test("a move that reached another order is explained", () => {
  const data = encodeErrorResult({ abi: Sequencer, errorName: "OrderMismatch", args: [7n, zeroHash, true] });
  assert.match(adapterOf(3).explainRevert(data, []) ?? "", /^Order #7 is not in the market or on the side/);
});
