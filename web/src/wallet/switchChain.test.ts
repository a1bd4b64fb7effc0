import assert from "node:assert/strict";
import { test } from "node:test";
import { custom, zeroAddress } from "viem";
import type { Deployment } from "../api/models.ts";
import { openWallet } from "./client.ts";
import { explain } from "./errors.ts";
import { switchToOwnChain } from "./switchChain.ts";

const PRIVATE = { chain_id: 10, rpc_url: "https://node.example/key" };
const PUBLIC = { ...PRIVATE, public_rpc_url: "https://rpc.example" };
const failure = (fields: object) => Object.assign(new Error("No."), fields);

/** A wallet on chain 1 that lacks chain 10, and answers a switch to it with `lacking`. */
async function attempt(deployment: object, lacking: Error | null, adding?: Error) {
  const prompts: string[] = [];
  let chain = "0x1";
  const request = ({ method, params }: { method: string; params: unknown }) => {
    if (method === "eth_chainId") return Promise.resolve(chain);
    assert.doesNotMatch(JSON.stringify(params), /node\.example/);
    const isAdding = method === "wallet_addEthereumChain";
    prompts.push(isAdding ? "add" : "switch");
    const error = isAdding ? adding : lacking;
    if (isAdding && !error) chain = "0xa";
    return error ? Promise.reject(error) : Promise.resolve(null);
  };
  const wallet = openWallet(deployment as Deployment, zeroAddress, custom({ request }));
  wallet.pollingInterval = 1;
  const problem = await switchToOwnChain(wallet).catch((error: unknown) => explain(error));
  return { prompts, problem };
}

test("the chain is added, however the wallet says that it lacks it", async () => {
  for (const lacking of [
    failure({ code: 4902 }),
    failure({ code: -32603, data: { originalError: { code: 4902 } } }),
    failure({ code: -32603, message: 'Unrecognized chain ID "0xa".' }),
    null,
  ]) {
    assert.deepEqual(await attempt(PUBLIC, lacking), { prompts: ["switch", "add"], problem: undefined });
  }
});

test("with no public node, the trader is told what to add", async () => {
  const { prompts, problem } = await attempt(PRIVATE, failure({ code: 4902 }));
  assert.deepEqual(prompts, ["switch"]);
  assert.match(String(problem), /chain ID 10, currency ETH, and an RPC URL from the chain's own site/);
});

test("a wallet that cannot add or switch gets the same advice, with the node", async () => {
  const unsupported = failure({ code: 4200 });
  for (const lacking of [unsupported, failure({ code: 4902 })]) {
    const { problem } = await attempt(PUBLIC, lacking, unsupported);
    assert.match(String(problem), /RPC URL https:\/\/rpc.example. The wallet said: No./);
  }
});

test("a declined prompt is followed by no other", async () => {
  assert.deepEqual(await attempt(PUBLIC, failure({ code: 4001 })), {
    prompts: ["switch"],
    problem: "You declined it in your wallet.",
  });
});
