import assert from "node:assert/strict";
import { test } from "node:test";
import { pad, type Address, type TransactionReceipt } from "viem";
import { ownReceipt } from "./contractWallet.ts";

const address = (byte: string): Address => `0x${byte.repeat(20)}`;
const [ACCOUNT, OTHER, EXCHANGE, BUNDLER] = [address("aa"), address("bb"), address("cc"), address("dd")];
const CALL = { to: EXCHANGE, data: "0x" } as const;

const queued = (emitter: Address, trader: Address) => ({ address: emitter, topics: ["0x01", pad(trader)] });
const bundle = (...logs: object[]) =>
  ({ from: BUNDLER, to: BUNDLER, status: "success", logs }) as unknown as TransactionReceipt;

test("of a bundle's requests, only the account's own at the exchange are kept", () => {
  const [own, processed] = [queued(EXCHANGE, ACCOUNT), { address: EXCHANGE, topics: ["0x02"] }];
  const receipt = bundle(own, processed, queued(EXCHANGE, OTHER), queued(OTHER, ACCOUNT));
  assert.deepEqual(ownReceipt(receipt, ACCOUNT, CALL), bundle(own, processed));
});

test("a call that left no event of its own failed, though its bundle succeeded", () => {
  const receipt = bundle(queued(EXCHANGE, OTHER), queued(OTHER, ACCOUNT));
  assert.equal(ownReceipt(receipt, ACCOUNT, CALL).status, "reverted");
  assert.equal(ownReceipt(receipt, ACCOUNT, { ...CALL, isAnonymous: true }).status, "success");
});
