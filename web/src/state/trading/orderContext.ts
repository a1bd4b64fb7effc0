// Gathers what the page knows that bears on an order.

import { computed } from "@preact/signals";
import type { Market, Round, Side } from "../../api/models.ts";
import { toUnits } from "../../money/decimal.ts";
import type { Book } from "../../money/levels.ts";
import type { OrderContext } from "../../orders/context.ts";
import { balanceOf, openOrders } from "../account/account.ts";
import { hasCappedFees, hasWorstPrices } from "../exchange.ts";
import { chainTime } from "../market/clock.ts";
import { symbol, trades } from "../market/market.ts";

/** The orders in the book that are not void. Some may have expired. */
export const restingOrders = computed(() =>
  (openOrders.value ?? []).filter(
    (order) => !order.void && ["open", "partially_filled"].includes(order.status),
  ),
);

export function orderContextOf(
  market: Market,
  book: Book | undefined,
  round: Round | undefined,
): OrderContext {
  // The depth leaves expired orders out.
  const now = chainTime() ?? 0;
  const own = (side: Side) =>
    restingOrders.value
      .filter(
        (order) => order.market === market.symbol && order.side === side && (order.expiry ?? Infinity) > now,
      )
      .map((order) => ({ price: toUnits(order.price ?? "0"), amount: toUnits(order.remaining) }));
  // Markets are polled, and trades come at once.
  const last = symbol.value === market.symbol ? trades.value?.[0]?.price : undefined;
  return {
    market: { ...market, mark_price: market.oracle_price ?? last ?? market.mark_price },
    book: book ?? { bids: [], asks: [] },
    own: { bids: own("buy"), asks: own("sell") },
    round,
    hasWorstPrices: hasWorstPrices.value && !round,
    hasCappedFees: hasCappedFees.value,
    available: (token) => balanceOf(token)?.available,
  };
}
