// What holds an order without a limit to a price, on each version of the contracts.

import type { Market, Side } from "../api/models.ts";
import { max, min, ONE, roundDown, roundUp, toUnits } from "../money/decimal.ts";
import { Refusal } from "../money/refusal.ts";
import { applySlippage } from "../money/slippage.ts";
import { hasLimit, type Instruction, type OrderType } from "./types.ts";

const SUBSTITUTES: Partial<Record<OrderType, OrderType>> = { market: "ioc", stop_market: "stop_limit" };

/**
 * Returns the type with a limit that is sent in place of this one where no worst price is taken, if any is
 * close enough.
 */
export function substituteFor(type: OrderType, hasWorstPrices: boolean): OrderType | undefined {
  return hasWorstPrices ? undefined : SUBSTITUTES[type];
}

export function takesSlippage(type: OrderType, hasWorstPrices: boolean): boolean {
  return !hasLimit(type) && (hasWorstPrices || type in SUBSTITUTES);
}

/**
 * Returns the worst price that a slippage of `bps` allows. `reference` is the price that the slippage is
 * measured from; zero if none is known.
 */
export function worstPriceOf(side: Side, reference: bigint, bps: bigint, market: Market): bigint {
  if (!reference) {
    throw new Refusal(
      `With no ${side === "buy" ? "ask" : "bid"} and no mark price, this could trade at any price. Use a limit order.`,
    );
  }
  return applySlippage(reference, bps, toUnits(market.tick), side === "sell");
}

/**
 * Returns the limit that stands in for a worst price. The contracts fund and value an order at its limit, so
 * the limit is tightened until they admit it. `funds` is the quote that a buy may lock, with the decimals of a
 * price times an amount.
 */
export function substituteLimit(
  { side, amount, worstPrice }: Required<Pick<Instruction, "side" | "amount" | "worstPrice">>,
  market: Market,
  funds: bigint | undefined,
): bigint {
  const tick = toUnits(market.tick);
  if (side === "sell") {
    return max(worstPrice, roundUp(toUnits(market.min_notional) * ONE, amount * tick) / amount);
  }
  const upperBound = toUnits(market.max_notional ?? "0") * ONE;
  const ceilings = [funds, upperBound || undefined].filter((cost) => cost !== undefined);
  return ceilings.reduce((limit, cost) => min(limit, roundDown(cost / amount, tick)), worstPrice);
}
