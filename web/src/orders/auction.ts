// What changes for an order while its market is in an auction.

import type { Market, Order, Round, RoundPreview } from "../api/models.ts";
import { formatDecimal, toUnits } from "../money/decimal.ts";
import type { OrderType } from "./types.ts";

/**
 * The order types that the form offers in an auction. The contracts take the last two. A market order goes as
 * an ioc at its worst price.
 */
export const AUCTION_TYPES: readonly OrderType[] = ["market", "limit", "ioc"];

export function hasAuctions(market: Market): boolean {
  return Boolean(market.auction_seconds ?? market.opens_at);
}

/**
 * Says how much of an order would fill if the round cleared now. The round comes by the stream and the preview is
 * polled, so a preview counts only if it shows the same clearing.
 */
export function expectedFillOf(
  order: Order,
  round: Round,
  preview: RoundPreview | undefined,
): { text: string; tone?: "muted" | "short" } {
  if (order.status === "queued") return { text: "Still queued", tone: "muted" };
  if (order.expiry && order.expiry <= (round.end_time ?? 0)) return { text: "Expires first", tone: "short" };
  if (!round.price) return { text: "Would not fill", tone: "short" };
  if (preview?.price !== round.price || preview.amount !== round.amount) return { text: "…", tone: "muted" };
  const filled = preview.fills.find((fill) => fill.order_id === order.id)?.amount ?? "0";
  if (toUnits(filled) === toUnits(order.remaining)) return { text: "Would fill whole" };
  const part = `Would fill ${formatDecimal(filled)} of ${formatDecimal(order.remaining)}`;
  return { text: toUnits(filled) ? part : "Would not fill", tone: "short" };
}
