// What changes for an order while its market is in an auction.

import type { Market } from "../api/models.ts";
import type { OrderType } from "../protocol/instructions.ts";

/** The contracts take the last two. A market order goes as an ioc at its worst price. */
export const AUCTION_TYPES: readonly OrderType[] = ["market", "limit", "ioc"];

export function hasAuctions(market: Market): boolean {
  return Boolean(market.auction_seconds ?? market.opens_at);
}

/** Such as 0:07, 1:02:03 or 2d 1:02:03. */
export function countdown(seconds: number): string {
  const left = Math.max(seconds, 0);
  const [days, hours] = [Math.floor(left / 86_400), Math.floor(left / 3_600) % 24];
  const [minutes, rest] = [String(Math.floor(left / 60) % 60), String(left % 60).padStart(2, "0")];
  if (left < 3_600) return `${minutes}:${rest}`;
  return `${days ? `${days}d ` : ""}${hours}:${minutes.padStart(2, "0")}:${rest}`;
}
