// What cancelling sends.

import type { Order } from "../api/models.ts";
import type { Instruction } from "./types.ts";

/** What the relay takes in one bundle. */
const MAX_BUNDLE_SIZE = 100;

export interface CancelPlan {
  /** For its entry in the activity list. */
  title: string;
  instructions: Instruction[];
  /** The orders that it removes. */
  cancels: readonly Order[];
}

export function planCancels(cancels: readonly Order[]): CancelPlan {
  const [first] = cancels;
  const verb = cancels.every((order) => order.void) ? "Remove" : "Cancel";
  return {
    title: first && cancels.length === 1 ? `${verb} #${first.id}` : `${verb} ${cancels.length} orders`,
    instructions: cancels.map(({ id }) => ({ action: "cancel", orderId: id })),
    cancels,
  };
}

/**
 * Plans the cancelling of all of an account's orders, which are given newest first. Where the contracts can, it
 * voids them first. That also stops those that do not fit in one bundle, and those that the page has not seen yet.
 */
export function planCancelAll(orders: readonly Order[], canVoid: boolean): CancelPlan & { label: string } {
  const areVoid = orders.length > 0 && orders.every((order) => order.void);
  if (!canVoid || areVoid) {
    const which = orders.length > MAX_BUNDLE_SIZE ? `the newest ${MAX_BUNDLE_SIZE}` : "all";
    const label = `${areVoid ? "Remove" : "Cancel"} ${which}`;
    return { ...planCancels(orders.slice(0, MAX_BUNDLE_SIZE)), label };
  }
  const { title, instructions, cancels } = planCancels(orders.slice(0, MAX_BUNDLE_SIZE - 1));
  const isWhole = cancels.length === orders.length;
  return {
    label: "Cancel all",
    title: isWhole ? title : `Void ${orders.length} orders, and remove the newest ${cancels.length}`,
    instructions: [{ action: "void_all" }, ...instructions],
    cancels,
  };
}
