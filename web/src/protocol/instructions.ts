import { concat, encodeFunctionData, size, toBytes, toHex, zeroHash, type Hex } from "viem";
import { ACTIONS, SELF_TRADE_MODES, type Instruction } from "../orders/types.ts";
import { Sequencer } from "./abi.ts";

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
