// Gas limits. Most chains charge for the gas that is used, so a limit can be generous. Some charge for all of it.

import { signal } from "@preact/signals";
import type { TransactionReceipt } from "viem";
import { estimateGas } from "viem/actions";
import { min } from "../money/decimal.ts";
import { simulate, type Call, type Wallet } from "./client.ts";

// Before it is mined, a call may come to need a fresh storage slot, or more levels of the book.
const GAS_MARGIN = { percent: 25n, fixed: 100_000n };
export const TRANSACTION_GAS_CAP = 16_777_216n;
/** Monad and its testnet. */
const KNOWN_TO_CHARGE_LIMIT = [143, 10_143];

/** The id of a chain on which a receipt has shown that the whole limit is charged. */
export const seenToChargeLimit = signal<number>();

export function chargesGasLimit({ chain }: Wallet): boolean {
  return KNOWN_TO_CHARGE_LIMIT.includes(chain.id) || seenToChargeLimit.peek() === chain.id;
}

/** Learns from a receipt. Every limit has a margin, so a call that succeeds uses all of it only on paper. */
export function noteGasCharged({ chain }: Wallet, receipt: TransactionReceipt, limit: bigint): void {
  if (receipt.status === "success" && receipt.gasUsed === limit) seenToChargeLimit.value = chain.id;
}

/** Returns the node's gas estimate with a margin, and with `spare` on top where unused gas is free. */
export async function gasLimit(wallet: Wallet, request: Call, spare = 0n): Promise<bigint> {
  const estimate = await estimateGas(wallet, { ...request, prepare: false }).catch(async (error: unknown) => {
    await simulate(wallet, request);
    throw error;
  });
  const limit = withMargin(estimate) + (chargesGasLimit(wallet) ? 0n : GAS_MARGIN.fixed + spare);
  return estimate <= TRANSACTION_GAS_CAP ? min(limit, TRANSACTION_GAS_CAP) : limit;
}

/**
 * Returns the least limit that `isEnough`, with a margin, and at most `enough`. It is for a call that succeeds with
 * less gas by doing less, which an estimate cannot tell.
 */
export async function searchGasLimit(
  enough: bigint,
  isEnough: (gas: bigint) => Promise<boolean>,
): Promise<bigint> {
  let [low, high] = [0n, enough];
  while (high - low > high / 16n + 1n) {
    const middle = (low + high) / 2n;
    if (await isEnough(middle)) high = middle;
    else low = middle;
  }
  return min(withMargin(high), enough);
}

function withMargin(gas: bigint): bigint {
  return gas + (gas * GAS_MARGIN.percent) / 100n;
}
