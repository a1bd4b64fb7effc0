// Reads the errors that wallets and nodes throw, and puts them in plain words.

import { BaseError, isHex, type Hex } from "viem";
import { Refusal } from "../money/refusal.ts";

const USER_REJECTED = 4001;
const ALREADY_PENDING = -32002;
const MAX_CAUSE_DEPTH = 12;
// A revert, an unknown method, a prompt that is declined, and a wallet that is not connected.
const FINAL_CODES: unknown[] = [3, -32601, USER_REJECTED, 4100, 4200, 4900, 4901];
const FINAL_MESSAGES = /revert|insufficient (funds|balance)|out of gas|gas required exceeds|invalid opcode/i;

/** Returns a sentence for the trader. `explainRevert` words the revert data, if it knows the error. */
export function explain(error: unknown, explainRevert?: (data: Hex) => string | undefined): string {
  if (error instanceof Refusal) return error.message;
  if (hasCode(error, USER_REJECTED)) return "You declined it in your wallet.";
  if (hasCode(error, ALREADY_PENDING)) return "Your wallet is waiting for your answer to an earlier request.";
  const causes = causesOf(error);
  const data = revertData(error);
  if (data) return explainRevert?.(data) ?? `The contracts refused it, with error ${data.slice(0, 10)}.`;
  if (causes.some(({ name }) => name === "InsufficientFundsError"))
    return "Your wallet has too little for gas.";
  if (causes.some(({ name }) => name === "HttpRequestError")) return "The chain's node does not answer.";
  if (error instanceof BaseError) return error.details || error.shortMessage;
  return causes.map(({ message }) => message).find((found) => typeof found === "string") ?? "It failed.";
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
    .map((cause) => cause.data)
    .find((found): found is Hex => isHex(found) && found.length >= 10);
}

/** Returns the error and all that are nested in it, since each wallet wraps the node's answer in its own way. */
function causesOf(error: unknown, depth = MAX_CAUSE_DEPTH): Record<string, unknown>[] {
  if (typeof error !== "object" || error === null || depth === 0) return [];
  const fields = error as Record<string, unknown>;
  const nested = [fields.cause, fields.data, fields.originalError];
  return [fields, ...nested.flatMap((cause) => causesOf(cause, depth - 1))];
}
