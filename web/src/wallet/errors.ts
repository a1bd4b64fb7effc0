// Reads the errors that wallets and nodes throw, and puts them in plain words.

import { BaseError, isHex, type Hex } from "viem";
import { Refusal } from "../money/refusal.ts";

const USER_REJECTED = 4001;
const ALREADY_PENDING = -32002;
const MAX_CAUSE_DEPTH = 12;
// A revert, an unknown method, a prompt that is declined, and a wallet that is not connected.
const FINAL_CODES: unknown[] = [3, -32601, USER_REJECTED, 4100, 4200, 4900, 4901];
const FINAL_MESSAGES =
  /revert|insufficient (funds|balance)|out ?of ?gas|gas too low|gas required exceeds|invalid ?(fe)?opcode|invalid jump|bad instruction/i;
// How browsers, wallets, gateways and viem say that a node gave no answer.
const NO_ANSWER =
  /failed to fetch|fetch failed|load failed|network ?(error|request failed)|timed? ?out|ECONN|ENOTFOUND|(cannot|could not|unable to) connect|connection (refused|reset|closed)|bad gateway|unavailable|RPC endpoint|non-200|status( code)?:? '?5\d\d/i;
// Nethermind puts words around the data, as in "err: 0x… (supplied gas 500000)".
const WORDED_REVERT = /^(?:err|revert(?:ed)?):? (0x[\da-f]+)\b/i;

/** Something was sent, and may or may not have its effect. It must not be called failed, or it may be sent twice. */
export class UnknownOutcome extends Refusal {}

/** Returns a sentence for the trader. `explainRevert` words the revert data, if it knows the error. */
export function explain(error: unknown, explainRevert?: (data: Hex) => string | undefined): string {
  const causes = causesOf(error);
  // viem wraps what a transport throws.
  for (const cause of causes) if (cause instanceof Refusal) return cause.message;
  if (hasCode(error, USER_REJECTED)) return "You declined it in your wallet.";
  const data = revertData(error);
  if (data) return explainRevert?.(data) ?? `The contracts refused it, with error ${data.slice(0, 10)}.`;
  if (isNodeDown(error))
    return "Your wallet's node does not answer. Check its network settings, or try again.";
  if (hasCode(error, ALREADY_PENDING)) return "Your wallet is waiting for your answer to an earlier request.";
  if (causes.some(({ name }) => name === "InsufficientFundsError") || says(error, /insufficient funds/i))
    return "Your wallet has too little for gas.";
  // The innermost words are the node's own.
  const words = causes.findLast((cause) => !(cause instanceof BaseError) && cause.message)?.message;
  const said =
    typeof words === "string" ? words : error instanceof BaseError && (error.details || error.shortMessage);
  if (said && /^execution reverted\.?$/i.test(said)) return "A contract refused it, and gave no reason.";
  return said || "It failed, and your wallet gave no reason.";
}

/** Whether the wallet's node gave no answer, as opposed to a refusal. */
export function isNodeDown(error: unknown): boolean {
  const hasNoAnswer =
    causesOf(error).some(({ name }) => name === "HttpRequestError") || says(error, NO_ANSWER);
  return hasNoAnswer && !isFinal(error);
}

/** Whether the wallet or its node used these words. viem adds its own, by the error's code, and those are left out. */
function says(error: unknown, words: RegExp): boolean {
  return causesOf(error).some((cause) =>
    words.test(String(cause instanceof BaseError ? cause.details : cause.message)),
  );
}

export function hasCode(error: unknown, code: number): boolean {
  return causesOf(error).some((cause) => cause.code === code);
}

/** Whether asking again would get the same answer. */
export function isFinal(error: unknown): boolean {
  const causes = causesOf(error);
  return (
    revertData(error) !== undefined ||
    causes.some(({ code, message }) => FINAL_CODES.includes(code) || FINAL_MESSAGES.test(String(message)))
  );
}

/** Returns the data that a call reverted with, if that is what the error is. */
export function revertData(error: unknown): Hex | undefined {
  return causesOf(error)
    .map(({ data }) => (typeof data === "string" && WORDED_REVERT.exec(data)?.[1]) || data)
    .find((found): found is Hex => isHex(found) && found.length >= 10);
}

/** Returns the error and all that are nested in it, since each wallet wraps the node's answer in its own way. */
function causesOf(error: unknown, depth = MAX_CAUSE_DEPTH): Record<string, unknown>[] {
  if (typeof error !== "object" || error === null || depth === 0) return [];
  const fields = error as Record<string, unknown>;
  const nested = [fields.cause, fields.data, fields.originalError];
  return [fields, ...nested.flatMap((cause) => causesOf(cause, depth - 1))];
}
