// Hands signed bundles to the server's relay, and follows each to its end.

import { isErc6492Signature, parseErc6492Signature, size, type Hex } from "viem";
import { ApiRefusal, get, post } from "../api/http.ts";
import type { Relayed } from "../api/models.ts";
import { Refusal } from "../money/refusal.ts";
import { UnknownOutcome } from "../wallet/errors.ts";
import { sleep } from "../wallet/retry.ts";

/** The waits between questions grow, since all of a trader's requests share one rate limit. */
const POLL_MS = { first: 300, longest: 3_000, growth: 1.25 };
/** How long the relay may give no answer. By then the signature has run out, so nothing more can be queued. */
const SILENCE_MS = 360_000;
const MAX_SIGNATURE_BYTES = 4_096;

const INSTEAD = "Send a transaction, or use one-click.";
/** Why a wallet's own signature may not do. Transactions and one-click keys work all the same. */
export const SIGNATURE_PROBLEMS = {
  undeployed: "Your wallet is a contract that is not on this chain yet. Its first transaction puts it there.",
  invalid: `The chain does not accept your wallet's signature, as with a contract wallet that is not deployed yet or needs more owners to sign. ${INSTEAD}`,
  late: `The signature ran out: it lasts five minutes from the prompt. Nothing was queued. ${INSTEAD}`,
  long: `Your wallet's signature is longer than the relay takes. ${INSTEAD}`,
};

/** What follows a refusal that is the relay's own, such as for a spent allowance. The contracts may still take it. */
export const GO_BY_WALLET = "Nothing was queued. Choose Transaction to send it from your wallet.";

/**
 * Hands over a signed bundle, and returns its requests' ids once they are in the queue. It throws an
 * `UnknownOutcome` where they may be, and any other error only where they are not. `onSilence` hears when the relay
 * stops answering, and when it is back.
 */
export async function relay(
  signed: Record<string, unknown> & { signature: Hex },
  onSilence: (isSilent: boolean) => void,
): Promise<number[]> {
  // Other forms, such as a v of 0 or 1, go as they are: only the relay can tell a key's from a contract's.
  // A contract wallet that takes itself to be undeployed wraps its signature (ERC-6492). It may be wrong.
  const isWrapped = size(signed.signature) > 32 && isErc6492Signature(signed.signature);
  const { signature } = isWrapped ? parseErc6492Signature(signed.signature) : signed;
  if (size(signature) > MAX_SIGNATURE_BYTES) throw new Refusal(SIGNATURE_PROBLEMS.long);
  return deliver({ ...signed, signature }, onSilence).catch((error: unknown) => {
    if (isRelaysOwn(error)) throw new Refusal(`${error.message} ${GO_BY_WALLET}`);
    const code = error instanceof ApiRefusal && signed.signer === signed.trader && error.code;
    if (code === "InvalidSignature")
      throw new Refusal(isWrapped ? SIGNATURE_PROBLEMS.undeployed : SIGNATURE_PROBLEMS.invalid);
    throw code === "SignatureExpired" ? new Refusal(SIGNATURE_PROBLEMS.late) : error;
  });
}

async function deliver(signed: object, onSilence: (isSilent: boolean) => void): Promise<number[]> {
  let digest: string | undefined;
  /** What the relay is known to have done with the bundle. */
  let custody: "none" | "possible" | "accepted" = "none";
  let silentMs = 0;
  for (
    let wait = POLL_MS.first;
    silentMs < SILENCE_MS;
    wait = Math.min(wait * POLL_MS.growth, POLL_MS.longest)
  ) {
    const answer: unknown = await (digest ? get(`relay/${digest}`) : post("relay", signed)).catch(
      (error: unknown) => error,
    );
    if (answer instanceof ApiRefusal && digest) {
      // A server that has lost its database takes the bundle again. Sending it twice is harmless.
      if (answer.code === "UnknownBundle") digest = undefined;
    } else if (answer instanceof ApiRefusal && !isInconclusive(answer, custody !== "none")) {
      const mayBeQueued = custody === "accepted" || (custody === "possible" && answer.code === "NonceUsed");
      if (mayBeQueued) break;
      throw answer;
    } else if (answer instanceof Error) {
      if (custody === "none") custody = "possible";
    } else {
      const relayed = answer as Relayed;
      if (relayed.status !== "pending") return queuedIds(relayed);
      [digest, custody] = [relayed.digest, "accepted"];
    }
    silentMs = answer instanceof Error ? silentMs + wait : 0;
    onSilence(silentMs > 0);
    await sleep(wait);
  }
  throw new UnknownOutcome(
    "The relay cannot say whether this was queued. Check your orders before you try again.",
  );
}

/** Whether a refusal to take the bundle leaves open that the relay holds it. */
function isInconclusive({ code, status }: ApiRefusal, mayBeHeld: boolean): boolean {
  if (status === 500 || /^(Indexing|(Node|Database)Unavailable)$/.test(code)) return true;
  // A rate limit is met before the relay looks at what it already has.
  return mayBeHeld && (status === 429 || status > 500);
}

function isRelaysOwn(error: unknown): error is ApiRefusal {
  return (
    error instanceof ApiRefusal &&
    ([403, 429, 503].includes(error.status) || /Ceiling|Allowance|^Relay|^NoFunds$/.test(error.code))
  );
}

function queuedIds({ error, requests }: Relayed): number[] {
  const ids = requests.flatMap((verdict) => verdict.request_id ?? []);
  const failure = error ?? requests.find((verdict) => verdict.error)?.error;
  if (failure && !ids.length) throw new ApiRefusal(failure);
  return ids;
}
