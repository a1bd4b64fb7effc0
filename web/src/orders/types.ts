// The order types, and the instruction that the page makes of an order or an amendment.

import type { Market, Side } from "../api/models.ts";

/** In the order of the contracts' enum. */
export const ORDER_TYPES = [
  "limit",
  "ioc",
  "fok",
  "post_only",
  "market",
  "market_budget",
  "top_n",
  "opponent",
  "stop_market",
  "stop_limit",
] as const;
export const ACTIONS = [...ORDER_TYPES, "cancel", "reduce", "move", "move_post_only"] as const;
export const SELF_TRADE_MODES = ["", "cancel_maker", "cancel_taker", "cancel_both"] as const;

export type OrderType = (typeof ORDER_TYPES)[number];
export type SelfTradeMode = (typeof SELF_TRADE_MODES)[number];

/** A request for the queue. What its action does not use is left out. */
export interface Instruction {
  action: (typeof ACTIONS)[number];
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
