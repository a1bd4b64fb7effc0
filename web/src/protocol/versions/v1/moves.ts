// Before version 3 a move names only an id, which a reorg can give to another order.

import { zeroHash } from "viem";
import { readContract } from "viem/actions";
import { Refusal } from "../../../money/refusal.ts";
import { otherOrder } from "../../../orders/refusals.ts";
import { isMove, type Instruction } from "../../../orders/types.ts";
import type { Venue } from "../../adapter.ts";
import { Lens } from "./abi.ts";

/** Reads the orders, in the order of their ids here. */
export async function readOrders({ wallet, contracts }: Venue, ids: readonly bigint[]) {
  if (!ids.length) return [];
  return readContract(wallet, { abi: Lens, address: contracts.Lens, functionName: "getOrders", args: [ids] });
}

/**
 * Throws unless each move's order has its market and side on the chain now. Returns the instructions without
 * those two fields in the moves, since these contracts refuse them there.
 */
export async function guardMoves(venue: Venue, instructions: readonly Instruction[]): Promise<Instruction[]> {
  const moves = instructions.filter(({ action }) => isMove(action));
  const orders = await readOrders(
    venue,
    moves.map(({ orderId = 0 }) => BigInt(orderId)),
  );
  for (const [index, { orderId = 0, market, side }] of moves.entries()) {
    const order = orders[index];
    if (!order || order.pair === zeroHash) throw new Refusal(`Order #${orderId} is no longer open.`);
    if (order.pair !== market?.id || order.isAsk !== (side === "sell"))
      throw new Refusal(otherOrder(orderId));
  }
  return instructions.map((item) =>
    isMove(item.action) ? { ...item, market: undefined, side: undefined } : item,
  );
}
