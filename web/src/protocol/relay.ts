import { isErc6492Signature, parseErc6492Signature, size, type Hex } from "viem";
import { ApiRefusal, get, post, Unreachable } from "../api/http.ts";
import type { Relayed } from "../api/models.ts";
import { Refusal } from "../money/refusal.ts";
import { sleep } from "../wallet/retry.ts";

const POLL_MS = 300;
const RETRY_TIMEOUT_MS = 60_000;
const MAX_SIGNATURE_BYTES = 4_096;

const INSTEAD = "Send a transaction, or use one-click.";
/** Why a wallet's own signature may not do. Transactions and one-click keys work all the same. */
export const SIGNATURE_PROBLEMS = {
  undeployed: "Your wallet is a contract that is not on this chain yet. Its first transaction puts it there.",
  invalid: `The chain does not accept your wallet's signature, as with a contract wallet that is not deployed yet or needs more owners to sign. ${INSTEAD}`,
  late: `The signature ran out: it lasts five minutes from the prompt. Nothing was queued. ${INSTEAD}`,
  long: `Your wallet's signature is longer than the relay takes. ${INSTEAD}`,
};

/** Hands over a signed bundle, and returns its requests' ids once they are in the queue. */
export async function relay(signed: Record<string, unknown> & { signature: Hex }): Promise<number[]> {
  // A contract wallet that takes itself to be undeployed wraps its signature (ERC-6492). It may be wrong.
  const isWrapped = size(signed.signature) > 32 && isErc6492Signature(signed.signature);
  const { signature } = isWrapped ? parseErc6492Signature(signed.signature) : signed;
  if (size(signature) > MAX_SIGNATURE_BYTES) throw new Refusal(SIGNATURE_PROBLEMS.long);
  return deliver({ ...signed, signature }).catch((error: unknown) => {
    const code = error instanceof ApiRefusal && signed.signer === signed.trader && error.code;
    if (code === "InvalidSignature")
      throw new Refusal(isWrapped ? SIGNATURE_PROBLEMS.undeployed : SIGNATURE_PROBLEMS.invalid);
    throw code === "SignatureExpired" ? new Refusal(SIGNATURE_PROBLEMS.late) : error;
  });
}

async function deliver(signed: object): Promise<number[]> {
  let relayed = await retryWhileUnavailable(() => post<Relayed>("relay", signed));
  while (relayed.status === "pending") {
    await sleep(POLL_MS);
    const path = `relay/${relayed.digest}`;
    relayed = await retryWhileUnavailable(() => get<Relayed>(path));
  }
  const failure = relayed.error ?? relayed.requests.find((verdict) => verdict.error)?.error;
  if (failure) throw new ApiRefusal(failure);
  return relayed.requests.flatMap((verdict) => verdict.request_id ?? []);
}

/**
 * Asks until the relay answers, for up to a minute. Sending a bundle twice is harmless, while calling it failed
 * could make the trader order twice.
 */
async function retryWhileUnavailable(ask: () => Promise<Relayed>): Promise<Relayed> {
  const start = Date.now();
  while (Date.now() - start < RETRY_TIMEOUT_MS) {
    try {
      return await ask();
    } catch (error) {
      const isTransient = error instanceof ApiRefusal && /^Indexing$|Unavailable$/.test(error.code);
      if (!isTransient && !(error instanceof Unreachable)) throw error;
    }
    await sleep(POLL_MS);
  }
  throw new Refusal(
    "The relay does not answer, and may still queue this. Check your orders before you try again.",
  );
}
