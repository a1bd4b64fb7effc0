// The order types, and the instruction that the page makes of an order or an amendment.

import type { Market, Side } from "../api/models.ts";

export type OrderType =
  | "limit"
  | "ioc"
  | "fok"
  | "post_only"
  | "market"
  | "market_budget"
  | "top_n"
  | "opponent"
  | "stop_market"
  | "stop_limit";
export type AmendmentType = "cancel" | "reduce" | "move" | "move_post_only";
/** The empty string is the default of the order's type. */
export type SelfTradeMode = "" | "cancel_maker" | "cancel_taker" | "cancel_both";

/** A request for the queue. What its action does not use is left out. */
export interface Instruction {
  action: OrderType | AmendmentType;
  market?: Market;
  side?: Side;
  price?: bigint;
  amount?: bigint;
  stopPrice?: bigint;
  expiry?: bigint;
  selfTrade?: SelfTradeMode;
  levels?: bigint;
  orderId?: number;
  /** For an order without a limit. Zero is any price. */
  worstPrice?: bigint;
}

export function hasLimit(type: OrderType): boolean {
  return ["limit", "ioc", "fok", "post_only", "stop_limit"].includes(type);
}

export function isStop(type: OrderType): boolean {
  return type === "stop_market" || type === "stop_limit";
}
