import assert from "node:assert/strict";
import { test } from "node:test";
import { createClient, custom } from "viem";
import { explain, hasCode } from "./errors.ts";
import { withRetries } from "./retry.ts";

const THROTTLE = { code: -31999, message: "easy, tiger" };

/** A node that gives these errors, and then answers. */
function failing(...errors: object[]) {
  const node = {
    asked: 0,
    request() {
      const error = errors[node.asked++];
      return error ? Promise.reject(Object.assign(new Error(), error)) : Promise.resolve("0x1");
    },
  };
  const client = createClient({ transport: withRetries(custom(node), [1, 1, 1]) });
  return { node, ask: (method: string) => client.request({ method } as never) };
}

test("a read that fails in unknown words is asked again, but not for ever", async () => {
  assert.equal(await failing(THROTTLE, THROTTLE, THROTTLE).ask("eth_call"), "0x1");

  const { node, ask } = failing(...Array<object>(9).fill({ ...THROTTLE, code: -32005 }));
  await assert.rejects(ask("eth_getCode"), (error) => explain(error) === THROTTLE.message);
  assert.equal(node.asked, 4);
});

test("a revert or a refusal of the trader's is final, and keeps its code", async () => {
  for (const final of [
    { code: 3, message: "no" },
    { code: -32000, message: "execution reverted" },
    { code: -32603, message: "Internal JSON-RPC error.", data: { data: "0x12345678" } },
    { code: 4001, message: "no" },
  ]) {
    const { node, ask } = failing(final);
    await assert.rejects(ask("eth_estimateGas"), (error) => hasCode(error, final.code));
    assert.equal(node.asked, 1);
  }
});

test("nothing that sends or prompts is asked twice", async () => {
  for (const method of ["eth_sendTransaction", "eth_signTypedData_v4", "wallet_switchEthereumChain"]) {
    const { node, ask } = failing({ code: -32603, message: "Internal JSON-RPC error." });
    await assert.rejects(ask(method));
    assert.equal(node.asked, 1);
  }
});
