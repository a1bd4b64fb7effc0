// What holds an order without a limit to a price, on each version of the contracts.

import type { Market, Side } from "../api/models.ts";
import { greatest, least, ONE, roundDown, roundUp, toUnits } from "../money/decimal.ts";
import { Refusal } from "../money/refusal.ts";
import { slipped } from "../money/slippage.ts";
import { hasLimit, type Instruction, type OrderType } from "./types.ts";

const SUBSTITUTES: Partial<Record<OrderType, OrderType>> = { market: "ioc", stop_market: "stop_limit" };

/** Where no worst price is taken, an order with a limit goes in its place, if some type is close enough. */
export function substituteFor(type: OrderType, hasWorstPrices: boolean): OrderType | undefined {
  return hasWorstPrices ? undefined : SUBSTITUTES[type];
}

export function takesSlippage(type: OrderType, hasWorstPrices: boolean): boolean {
  return !hasLimit(type) && (hasWorstPrices || type in SUBSTITUTES);
}

/** `reference` is the price that the slippage is measured from; zero if none is known. */
export function worstPriceOf(side: Side, reference: bigint, bps: bigint, market: Market): bigint {
  if (!reference) {
    throw new Refusal(
      `With no ${side === "buy" ? "ask" : "bid"} and no mark price, this could trade at any price. Use a limit order.`,
    );
  }
  return slipped(reference, bps, toUnits(market.tick), side === "sell");
}

/**
 * The contracts fund and value an order at its limit, so the limit is tightened until they admit it. `funds` is
 * the quote that a buy may lock, with the decimals of a price times an amount.
 */
export function substituteLimit(
  { side, amount, worstPrice }: Required<Pick<Instruction, "side" | "amount" | "worstPrice">>,
  market: Market,
  funds: bigint | undefined,
): bigint {
  const tick = toUnits(market.tick);
  if (side === "sell") {
    return greatest(worstPrice, roundUp(toUnits(market.min_notional) * ONE, amount * tick) / amount);
  }
  const most = toUnits(market.max_notional ?? "0") * ONE;
  const ceilings = [funds, most || undefined].filter((cost) => cost !== undefined);
  return ceilings.reduce((limit, cost) => least(limit, roundDown(cost / amount, tick)), worstPrice);
}
