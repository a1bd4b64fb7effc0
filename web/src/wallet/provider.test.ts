import assert from "node:assert/strict";
import { test } from "node:test";
import { custom, type EIP1193Provider } from "viem";
import { getBlockNumber, sendTransaction, signTypedData } from "viem/actions";
import type { Deployment } from "../api/models.ts";
import { openWallet } from "./client.ts";
import { explain } from "./errors.ts";
import { CANNOT_SIGN, pinProvider, type WalletStatus } from "./provider.ts";

const WANTED: WalletStatus = { address: `0x${"11".repeat(20)}`, chainId: 1 };
const CHANGES = [
  [{ ...WANTED, address: `0x${"22".repeat(20)}` }, /changed account/],
  [{ ...WANTED, chainId: 2 }, /changed chain/],
  [undefined, /locked or disconnected/],
] as const;
const TYPED = {
  types: { Note: [{ name: "text", type: "string" }] },
  primaryType: "Note",
  message: { text: "" },
} as const;

/** `onAsked` runs while the wallet is answering. */
function start(onAsked: (state: { now: WalletStatus | undefined }) => void = () => undefined) {
  const state = { now: WANTED as WalletStatus | undefined, announced: true, asked: 0 };
  const request = ({ method }: { method: string }) =>
    Promise.resolve().then(() => {
      if (method === "eth_chainId") return "0x1";
      state.asked++;
      onAsked(state);
      return "0x1";
    });
  const provider = pinProvider({ request } as unknown as EIP1193Provider, WANTED, {
    known: () => (state.announced ? state.now : WANTED),
    confirmed: () => Promise.resolve(state.now),
  });
  return { state, wallet: openWallet({ chain_id: 1 } as Deployment, WANTED.address, custom(provider)) };
}

const problemOf = (work: Promise<unknown>) => work.then(String, (error: unknown) => explain(error));

test("a wallet that changed without a word is not prompted", async () => {
  for (const [now, words] of CHANGES) {
    const { state, wallet } = start();
    Object.assign(state, { now, announced: false });
    assert.match(await problemOf(sendTransaction(wallet, { to: WANTED.address })), words);
    assert.match(await problemOf(signTypedData(wallet, TYPED)), words);
    assert.equal(state.asked, 0);
  }
});

test("after a change in mid-prompt, a signature is dropped and a transaction is still followed", async () => {
  for (const [now, words] of CHANGES) {
    const changing = () => start((state) => (state.now = now)).wallet;
    assert.match(await problemOf(signTypedData(changing(), TYPED)), words);
    assert.equal(await sendTransaction(changing(), { to: WANTED.address }), "0x1");
  }
});

test("an answer that may be another chain's is not used, nor asked for again", async () => {
  const { state, wallet } = start((state) => (state.now = { ...WANTED, chainId: 2 }));
  assert.match(await problemOf(getBlockNumber(wallet)), /changed chain/);
  assert.equal(state.asked, 1);
});

test("a wallet that cannot sign typed data is told of the other routes", async () => {
  const { wallet } = start(() => {
    throw Object.assign(new Error("Unsupported."), { code: 4200 });
  });
  assert.equal(await problemOf(signTypedData(wallet, TYPED)), CANNOT_SIGN);
});
