// What changes for an order while its market is in an auction.

import type { Market } from "../api/models.ts";
import type { OrderType } from "./types.ts";

/**
 * The order types that the form offers in an auction. The contracts take the last two. A market order goes as
 * an ioc at its worst price.
 */
export const AUCTION_TYPES: readonly OrderType[] = ["market", "limit", "ioc"];

export function hasAuctions(market: Market): boolean {
  return Boolean(market.auction_seconds ?? market.opens_at);
}
