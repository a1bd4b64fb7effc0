// The chain's own coin, which also pays for gas.

import { parseEther } from "viem";
import { getBalance, getGasPrice } from "viem/actions";
import { greatest, roundDown } from "../money/decimal.ts";
import type { Wallet } from "./client.ts";

/** A wallet must hold a transaction's whole limit at the highest fee that it offers, about twice the going one. */
const FEE_HEADROOM = 3n;
/** A swap that meets some thirty makers, or a deposit and the first orders after it. */
const GAS_KEPT = 2_000_000n;
/** For a rollup's fee for data, which is no part of the gas price. */
const LEAST_KEPT = parseEther("0.0001");
/** So that what Max gives is short enough to read. */
const STEP = parseEther("0.000001");

export interface Purse {
  held: bigint;
  /** What is left after gas money. */
  spendable: bigint;
  gasPrice: bigint;
}

export async function readPurse(wallet: Wallet): Promise<Purse> {
  const { address } = wallet.account;
  const [held, going] = await Promise.all([getBalance(wallet, { address }), getGasPrice(wallet)]);
  const gasPrice = greatest(going * FEE_HEADROOM, 1n);
  const kept = greatest(GAS_KEPT * gasPrice, LEAST_KEPT);
  return { held, gasPrice, spendable: roundDown(greatest(held - kept, 0n), STEP) };
}
