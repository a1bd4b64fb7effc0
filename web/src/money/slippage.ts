// How far from a known price an order may trade.

import { min, readUnsigned, roundDown, roundUp } from "./decimal.ts";
import { localize } from "./notation.ts";
import { attempt, Refusal } from "./refusal.ts";

/** A slippage is in basis points, which are a percentage with two decimals. */
const PERCENT_DECIMALS = 2;
const WHOLE = 10_000n;
/** The slippage from which the trader is asked again. */
export const LARGE_SLIPPAGE_BPS = 500n;
/** The highest price, in ticks: the contracts keep it in 40 bits. */
export const MAX_TICKS = 2n ** 40n - 1n;

/** Reads a percentage. Zero is allowed: it accepts the best price and no other. */
export function readSlippage(typed: string): bigint {
  const bps = attempt(() => readUnsigned(typed.replace(/%\s*$/, ""), "slippage", PERCENT_DECIMALS));
  if (bps instanceof Refusal || bps >= WHOLE) {
    throw new Refusal(
      `The slippage must be a percentage from 0 to ${localize("99.99")}, with at most 2 decimals.`,
    );
  }
  return bps;
}

/**
 * Returns the worst price within `bps` of `reference`. It is rounded to the tick in the trader's favour, but
 * never to zero, which the contracts read as any price.
 */
export function applySlippage(reference: bigint, bps: bigint, tick: bigint, isAsk: boolean): bigint {
  if (isAsk) return roundUp(reference * (WHOLE - bps), tick * WHOLE) / WHOLE;
  const price = roundDown((reference * (WHOLE + bps)) / WHOLE, tick);
  return price < tick ? tick : min(price, MAX_TICKS * tick);
}
