import assert from "node:assert/strict";
import { test } from "node:test";
import { custom, keccak256, parseTransaction, toHex, zeroAddress, zeroHash, type Hex } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import type { Deployment } from "../api/models.ts";
import { openWallet } from "./client.ts";
import { searchGasLimit } from "./gas.ts";
import { transact } from "./transact.ts";

const CALL = { to: zeroAddress, data: "0x" } as const;

/** A node that counts only mined nonces, and mines once `perBlock` transactions wait. */
function start({
  perBlock = 1,
  code = "0x",
  estimate = 100_000,
  losesAnswers = 0,
  earlyReceipts = 0,
  chainId = 1,
  chargesLimit = false,
}) {
  const taken: { hash: Hex; nonce?: number; gas?: bigint }[] = [];
  const node = { taken, mined: 0, refused: 0 };
  const placeOf = (hash: Hex) => taken.findIndex((each) => each.hash === hash);
  const methods: Record<string, (first: Hex) => unknown> = {
    eth_call: () => "0x",
    eth_getCode: () => code,
    eth_estimateGas: () => toHex(estimate),
    eth_maxPriorityFeePerGas: () => "0x1",
    eth_getBlockByNumber: () => ({ baseFeePerGas: "0x1", transactions: [] }),
    eth_getTransactionCount: () => toHex(node.mined),
    eth_getTransactionByHash: (hash) => (placeOf(hash) < 0 ? null : { hash }),
    eth_blockNumber() {
      if (taken.length - node.mined >= perBlock) node.mined = taken.length;
      return toHex(node.mined);
    },
    eth_getTransactionReceipt(hash) {
      const blockHash = earlyReceipts-- > 0 ? zeroHash : hash;
      const gasUsed = toHex((chargesLimit && taken[placeOf(hash)]?.gas) || estimate);
      return {
        gasUsed,
        transactionHash: hash,
        status: "0x1",
        blockHash,
        blockNumber: toHex(placeOf(hash) + 1),
      };
    },
    eth_sendRawTransaction(raw) {
      const { nonce, gas } = parseTransaction(raw);
      if (nonce !== taken.length || (code !== "0x" && taken.length > node.mined)) {
        node.refused++;
        throw new Error("not now");
      }
      taken.push({ hash: keccak256(raw), nonce, gas });
      if (losesAnswers-- <= 0) return keccak256(raw);
      node.mined = taken.length;
      throw new Error("gateway timeout");
    },
  };
  const request = ({ method, params }: { method: string; params?: Hex[] }) =>
    Promise.resolve().then(() => methods[method]?.(params?.[0] ?? "0x"));
  const key = privateKeyToAccount(generatePrivateKey());
  const wallet = openWallet({ chain_id: chainId } as Deployment, key, custom({ request }));
  wallet.pollingInterval = 1;
  return { node, send: () => transact(wallet, CALL) };
}

test("three clicks at once are three transactions, where only mined nonces count", async () => {
  const { node, send } = start({ perBlock: 3 });
  const receipts = await Promise.all([send(), send(), send()]);
  assert.equal(new Set(receipts.map((receipt) => receipt.transactionHash)).size, 3);
  assert.deepEqual([node.mined, node.refused], [3, 0]);
});

test("an account with code has one transaction in flight", async () => {
  const { node, send } = start({ code: `0xef0100${"11".repeat(20)}`, earlyReceipts: 5 });
  await Promise.all([send(), send(), send()]);
  assert.deepEqual([node.mined, node.refused], [3, 0]);
});

test("a transaction whose answer was lost is not sent again", async () => {
  const { node, send } = start({ losesAnswers: 1 });
  const { transactionHash } = await send();
  assert.deepEqual(
    node.taken.map(({ hash }) => hash),
    [transactionHash],
  );
});

test("a receipt from a block that is still being built is read again", async () => {
  assert.notEqual((await start({ earlyReceipts: 3 }).send()).blockHash, zeroHash);
});

test("the gas limit follows the estimate, and keeps under the cap on a transaction", async () => {
  for (const [estimate, limit] of [
    [4_000_000, 5_100_000n],
    [15_000_000, 16_777_216n],
    [20_000_000, 25_100_000n],
  ] as const) {
    const { node, send } = start({ estimate });
    await send();
    assert.equal(node.taken[0]?.gas, limit);
  }
});

test("the margin is small on a chain that is known to charge the whole limit, or whose receipt shows it", async () => {
  for (const [chain, limits] of [
    [{ chainId: 143 }, [50_000n, 50_000n]],
    [{ chainId: 7, chargesLimit: true }, [150_000n, 50_000n]],
    [{ chainId: 8 }, [150_000n, 150_000n]],
  ] as const) {
    const { node, send } = start({ estimate: 40_000, ...chain });
    await send();
    await send();
    assert.deepEqual(
      node.taken.map(({ gas }) => gas),
      limits,
    );
  }
  const found = await searchGasLimit(1_000_000n, (gas) => Promise.resolve(gas >= 120_000n));
  assert.ok(found >= 150_000n && found <= 160_000n);
});
