// Reads the wallet's balance of the chain's own coin, and how much of it must stay for gas.

import { parseEther } from "viem";
import { getBalance, getGasPrice } from "viem/actions";
import { max, roundDown } from "../money/decimal.ts";
import type { Wallet } from "./client.ts";

/**
 * The multiple of the gas price to allow for. A wallet must hold a transaction's whole limit at the highest fee
 * that it offers, about twice the going one.
 */
const FEE_HEADROOM = 3n;
/**
 * The gas that Max leaves money for: a swap that meets some thirty makers, or a deposit and the first orders
 * after it.
 */
const RESERVED_GAS = 2_000_000n;
/** The least that Max leaves, for a rollup's data fee, which is no part of the gas price. */
const MIN_RESERVE = parseEther("0.0001");
/** What Max rounds down to, so that its amount is short enough to read. */
const STEP = parseEther("0.000001");

export interface CoinBalance {
  held: bigint;
  /** What is left after gas money. */
  spendable: bigint;
  gasPrice: bigint;
}

export async function readCoinBalance(wallet: Wallet): Promise<CoinBalance> {
  const { address } = wallet.account;
  const [held, going] = await Promise.all([getBalance(wallet, { address }), getGasPrice(wallet)]);
  const gasPrice = max(going * FEE_HEADROOM, 1n);
  const kept = max(RESERVED_GAS * gasPrice, MIN_RESERVE);
  return { held, gasPrice, spendable: roundDown(max(held - kept, 0n), STEP) };
}
