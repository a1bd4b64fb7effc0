import { concat, encodeFunctionData, size, toBytes, toHex, zeroHash, type Hex } from "viem";
import type { Market, Side } from "../api/models.ts";
import { Sequencer } from "./abi.ts";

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
const ACTIONS = [...ORDER_TYPES, "cancel", "reduce", "move", "move_post_only"] as const;
const SELF_TRADE_MODES = ["", "cancel_maker", "cancel_taker", "cancel_both"] as const;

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

/** Only then is the newer form of a call or a signature needed, which version 1 contracts lack. */
export function hasWorstPrice(instructions: readonly Instruction[]): boolean {
  return instructions.some((item) => item.worstPrice);
}

export function encodeSubmit(instructions: readonly Instruction[]): Hex {
  const functionName = hasWorstPrice(instructions) ? "submitV2" : "submit";
  return encodeFunctionData({ abi: Sequencer, functionName, args: [instructions.map(toStruct)] });
}

/** Each field of the struct that is not zero, after its place and its length; a zero byte ends an instruction. */
export function pack(instructions: readonly Instruction[]): Hex {
  const packField = (field: bigint | number | boolean | Hex, index: number) => {
    const bytes = toBytes(BigInt(field));
    return BigInt(field) ? [Uint8Array.of(index + 1, size(bytes)), bytes] : [];
  };
  const packOne = (item: Instruction) => [
    ...Object.values(toStruct(item)).flatMap(packField),
    Uint8Array.of(0),
  ];
  return toHex(concat(instructions.flatMap(packOne)));
}

/** Its fields are in the order of the contracts' struct, which `pack` relies on. */
export function toStruct(item: Instruction) {
  return {
    action: ACTIONS.indexOf(item.action),
    pair: item.market?.id ?? zeroHash,
    isAsk: item.side === "sell",
    price: item.price ?? 0n,
    amount: item.amount ?? 0n,
    stopPrice: item.stopPrice ?? 0n,
    expiry: item.expiry ?? 0n,
    stp: SELF_TRADE_MODES.indexOf(item.selfTrade ?? ""),
    levels: item.levels ?? 0n,
    orderId: BigInt(item.orderId ?? 0),
    clientId: 0n,
    worstPrice: item.worstPrice ?? 0n,
  };
}
