import assert from "node:assert/strict";
import { test } from "node:test";
import { serializeErc6492Signature, zeroAddress, type Hex } from "viem";
import { UnknownOutcome } from "../wallet/errors.ts";
import { GO_BY_WALLET, relay } from "./relay.ts";

const refusal = (status: number, code: string) => () =>
  Response.json({ error: { code, message: "no" } }, { status });
const LOST = () => Promise.reject(new TypeError("Failed to fetch"));
const PENDING = () => Response.json({ digest: "0x01", status: "pending", requests: [] });
const QUEUED = () => Response.json({ status: "queued", requests: [{ request_id: 7 }] });
const LIMITED = refusal(429, "RateLimit");
const SIGNATURE: Hex = `0x${"11".repeat(64)}1b`;

/** Relays a bundle to a server that gives these answers, and then the last for ever. No time passes. */
function send(answers: (() => Response | Promise<Response>)[], signature = SIGNATURE) {
  const posted: Hex[] = [];
  Object.assign(globalThis, {
    document: { baseURI: "http://page.invalid/" },
    setTimeout: (act: () => void) => setImmediate(act),
    fetch(_: URL, { body }: { body?: string }) {
      if (body) posted.push((JSON.parse(body) as { signature: Hex }).signature);
      return (answers.length > 1 ? answers.shift() : answers[0])?.();
    },
  });
  return Object.assign(
    relay({ signature }, () => undefined),
    { posted },
  );
}

test("it keeps asking through whatever leaves the bundle's fate open", async () => {
  for (const answers of [
    [PENDING, LIMITED, QUEUED],
    [PENDING, LOST, refusal(500, "InternalServerError"), refusal(403, "Forbidden"), PENDING, QUEUED],
    [LOST, LIMITED, QUEUED],
    [refusal(503, "NodeUnavailable"), PENDING, refusal(404, "UnknownBundle"), QUEUED],
    [() => Response.json({ error: "slow down" }, { status: 429 }), QUEUED],
  ]) {
    assert.deepEqual(await send(answers), [7]);
  }
});

test("what may have been queued is never called failed", async () => {
  for (const answers of [
    [PENDING, LIMITED],
    [LOST],
    [LOST, refusal(422, "NonceUsed")],
    [PENDING, refusal(404, "UnknownBundle"), refusal(422, "InsufficientBalance")],
  ]) {
    await assert.rejects(send(answers), UnknownOutcome);
  }
});

test("a refusal of the relay's own says at once how to go on by wallet, and one of the contracts' does not", async () => {
  const failed = () =>
    Response.json({ status: "failed", requests: [], error: { code: "GasCeiling", message: "no" } });
  for (const answers of [
    [refusal(429, "AllowanceSpent")],
    [refusal(503, "RelayUnfunded")],
    [PENDING, failed],
  ]) {
    const sent = send(answers);
    await assert.rejects(sent, { message: `No. ${GO_BY_WALLET}` });
    assert.equal(sent.posted.length, 1);
  }
  await assert.rejects(send([refusal(422, "InsufficientBalance")]), { message: "No." });
});

test("each form of a wallet's signature reaches the relay", async () => {
  const [lowV, compact] = [`0x${"11".repeat(64)}00`, `0x${"11".repeat(64)}`] as const;
  const wrapped = serializeErc6492Signature({ address: zeroAddress, data: "0x", signature: lowV });
  for (const [given, posted] of [
    [lowV, lowV],
    [compact, compact],
    [wrapped, lowV],
  ] as const) {
    const sent = send([QUEUED], given);
    assert.deepEqual([await sent, sent.posted], [[7], [posted]]);
  }
});
