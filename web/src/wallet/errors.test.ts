import assert from "node:assert/strict";
import { test } from "node:test";
import { createClient, custom, zeroAddress } from "viem";
import { call } from "viem/actions";
import { explain, isFinal } from "./errors.ts";
import { withRetries } from "./retry.ts";

/** Returns what viem makes of a wallet's answer to a call. */
function errorFrom(request: () => Promise<never>): Promise<unknown> {
  const client = createClient({ transport: withRetries(custom({ request }), [], 20), ccipRead: false });
  return call(client, { to: zeroAddress }).catch((error: unknown) => error);
}

const thrown = (fields: object) => errorFrom(() => Promise.reject(Object.assign(new Error(), fields)));
const wrapped = (data: object) => thrown({ code: -32603, message: "Internal JSON-RPC error.", data });

test("a node that is down or hangs is named as the cause", async () => {
  for (const error of await Promise.all([
    thrown({ message: "Failed to fetch" }),
    thrown({ code: -32603, message: "NetworkError when attempting to fetch resource." }),
    thrown({ code: -32002, message: "RPC endpoint returned too many errors, retrying in 0.5 minutes." }),
    wrapped({ message: "Non-200 status code: '502'" }),
    errorFrom(() => new Promise(() => undefined)),
  ])) {
    assert.match(explain(error), /^Your wallet's node does not answer/);
  }
});

test("other errors keep their own cause", async () => {
  const cases: [Promise<unknown>, RegExp][] = [
    [thrown({ code: -32002, message: "Request already pending" }), /an earlier request/],
    [wrapped({ code: 3, message: "execution reverted" }), /gave no reason/],
    [wrapped({ message: "insufficient funds for gas * price + value" }), /too little for gas/],
    [wrapped({ message: "nonce too low" }), /^nonce too low$/],
  ];
  for (const [error, cause] of cases) assert.match(explain(await error), cause);
});

test("Nethermind's revert is the contract's own refusal, and is final", async () => {
  for (const data of [
    "err: 0x12345678ab (supplied gas 500000)",
    "Reverted 0x12345678ab",
    "revert: 0x12345678ab",
  ]) {
    const error = await wrapped({ code: -32015, message: "VM execution error", data });
    assert.deepEqual([explain(error, (found) => found), isFinal(error)], ["0x12345678ab", true]);
  }
});
