// Version 2's forms of an instruction: version 1's with a worst price, and the packed form.

import { concat, size, toBytes, toHex, type Hex } from "viem";
import type { Instruction } from "../../../orders/types.ts";
import * as v1 from "../v1/instructions.ts";

type Field = bigint | number | boolean | Hex;

export const REQUEST_FIELDS = [...v1.REQUEST_FIELDS, { name: "worstPrice", type: "string" }] as const;

/** Returns the Sequencer's `InstructionV2` struct. The fields are in its order, which packing relies on. */
export function toStruct(item: Instruction) {
  return { ...v1.toStruct(item), worstPrice: item.worstPrice ?? 0n };
}

/** Returns the EIP-712 `Request` that a trader signs for the instruction. */
export function toRequest(item: Instruction) {
  return { ...v1.toRequest(item), worstPrice: v1.toSignedText(item.worstPrice ?? 0n) };
}

/**
 * Returns the structs as `submitAndProcess` takes them. It writes each field that is not zero after its place and
 * its length, and ends each struct with a zero byte.
 */
export function packStructs(structs: readonly Record<string, Field>[]): Hex {
  const packField = (field: Field, index: number) => {
    const bytes = toBytes(BigInt(field));
    return BigInt(field) ? [Uint8Array.of(index + 1, size(bytes)), bytes] : [];
  };
  const packOne = (struct: Record<string, Field>) => [
    ...Object.values(struct).flatMap(packField),
    Uint8Array.of(0),
  ];
  return toHex(concat(structs.flatMap(packOne)));
}
