// Version 1's forms of an instruction: the struct in a transaction, and the request in a signed bundle.

import { zeroHash } from "viem";
import { toText } from "../../../money/decimal.ts";
import { Refusal } from "../../../money/refusal.ts";
import { ORDER_TYPES, type Instruction } from "../../../orders/types.ts";

// These two are in the order of the contracts' enums.
const ACTIONS: readonly Instruction["action"][] = [
  ...ORDER_TYPES,
  "cancel",
  "reduce",
  "move",
  "move_post_only",
];
const SELF_TRADE_MODES = ["", "cancel_maker", "cancel_taker", "cancel_both"] as const;

export const REQUEST_FIELDS = [
  { name: "action", type: "string" },
  { name: "market", type: "string" },
  { name: "side", type: "string" },
  { name: "price", type: "string" },
  { name: "amount", type: "string" },
  { name: "stopPrice", type: "string" },
  { name: "expiry", type: "uint256" },
  { name: "selfTrade", type: "string" },
  { name: "levels", type: "uint256" },
  { name: "orderId", type: "uint256" },
  { name: "clientId", type: "uint256" },
] as const;

/** Whether any of them has a worst price, for which these forms have no field. */
export function hasWorstPrice(instructions: readonly Instruction[]): boolean {
  return instructions.some((item) => item.worstPrice);
}

/** Returns the Sequencer's `Instruction` struct. The fields are in its order, which packing relies on. */
export function toStruct(item: Instruction) {
  if (!ACTIONS.includes(item.action)) throw new Refusal("This needs version 3 of the contracts.");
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
  };
}

/** Returns a price or an amount as a signature spells it: in human units, and empty for zero. */
export function toSignedText(units: bigint): string {
  return units ? toText(units) : "";
}

/** Returns the EIP-712 `Request` that a trader signs for the instruction. */
export function toRequest(item: Instruction) {
  const { price, amount, stopPrice, expiry, levels, orderId, clientId } = toStruct(item);
  return {
    action: item.action,
    market: item.market?.symbol ?? "",
    side: item.side ?? "",
    price: toSignedText(price),
    amount: toSignedText(amount),
    stopPrice: toSignedText(stopPrice),
    expiry,
    selfTrade: item.selfTrade ?? "",
    levels,
    orderId,
    clientId,
  };
}
