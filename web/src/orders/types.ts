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
export type OrderType = (typeof ORDER_TYPES)[number];
export type AmendmentType =
  | "cancel"
  | "reduce"
  | "move"
  | "move_post_only"
  | "replace"
  | "replace_post_only"
  | "void_all"
  | "cancel_after";
/** The empty string is the default of the order's type. */
export type SelfTradeMode = "" | "cancel_maker" | "cancel_taker" | "cancel_both";

/** A request for the queue. What its action does not use is left out. */
export interface Instruction {
  action: OrderType | AmendmentType;
  /** A move and a replace name their order's market and side too. */
  market?: Market | undefined;
  side?: Side | undefined;
  price?: bigint;
  /** For a replace, the change of size, which may be negative. */
  amount?: bigint;
  stopPrice?: bigint;
  /** For `cancel_after`, the deadline. */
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

export function placesOrder(action: string): boolean {
  return ORDER_TYPES.some((type) => type === action);
}

export function isReplace(action: string): boolean {
  return action === "replace" || action === "replace_post_only";
}

/** Whether the action gives an order a price. A replace is a move that changes the size too. */
export function isMove(action: string): boolean {
  return action === "move" || action === "move_post_only" || isReplace(action);
}
