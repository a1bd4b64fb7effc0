// The wording of refusals that both the page's own checks and the contracts can give.

import type { Token } from "../api/models.ts";
import { formatDecimal, roundDown, toText, toTyped } from "../money/decimal.ts";

export const CANCEL_ONLY = "This market takes only cancels and reduces just now.";
export const IN_AUCTION = "An auction takes only limit, market and immediate-or-cancel orders.";
export const TOO_SMALL = "The amount is too small to trade.";
export const NO_SWAP_IN_AUCTION =
  "This market is in an auction, which takes no swap. Place an order instead.";

/** Formats a token's units with its symbol, such as "1,000.5 USDC". */
export function formatTokenAmount(token: Token, units: bigint): string {
  return `${formatDecimal(toText(units, token.decimals))} ${token.symbol}`;
}

export function offStep(name: string, value: bigint, step: bigint): string {
  const below = roundDown(value, step);
  const nearest = [below, below + step].filter(Boolean).map((units) => toTyped(units));
  return `The ${name} must be a multiple of ${toTyped(step)}: try ${nearest.join(" or ")}.`;
}

export function belowMinimum(notional: bigint, minimum: bigint): string {
  return `The order is worth ${formatDecimal(toText(notional))}, below the market's minimum of ${formatDecimal(toText(minimum))}.`;
}

export function aboveMaximum(notional: bigint, maximum: bigint): string {
  return `The order is worth ${formatDecimal(toText(notional))}, above the market's maximum of ${formatDecimal(toText(maximum))}.`;
}

export function shortOfFunds(token: Token, needed: string, available: string): string {
  return `This needs ${formatDecimal(needed)} ${token.symbol}, and you have ${formatDecimal(available)} available.`;
}

export function otherOrder(id: number | bigint): string {
  return `Order #${id} is not in the market or on the side that the page showed, as can happen after a reorg. It was not moved.`;
}
