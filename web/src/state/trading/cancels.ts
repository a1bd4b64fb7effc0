// Cancels orders, and knows which are being cancelled, also after a reload.

import { computed, effect, signal } from "@preact/signals";
import type { Order } from "../../api/models.ts";
import { planCancels, type CancelPlan } from "../../orders/cancelling.ts";
import { loadItem, storeItem } from "../storage.ts";
import { queuedAmendments } from "./amendments.ts";
import { submit } from "./submit.ts";

/**
 * How long a cancel that has not reached the queue holds back another of the same order. It may be stuck in a wallet
 * or a pool, and the trader must then be able to send one by another route.
 */
const HOLD_MS = 60_000;
const STORED = "cancelling";

/** For each order, until when its cancel counts as on its way, by this computer's clock. */
type Holds = Record<string, number>;

const holds = signal<Holds>({});

/** The ids of the orders whose cancel waits in the queue. */
const queued = computed(
  () => new Set(queuedAmendments.value.flatMap((item) => (item.type === "cancel" ? [item.order_id] : []))),
);

export function isCancelling(order: Order): boolean {
  return queued.value.has(order.id) || keyOf(order) in holds.value;
}

/** Cancels the order, unless it is being cancelled already. */
export async function cancel(order: Order): Promise<void> {
  if (!isCancelling(order)) await sendCancels(planCancels([order]));
}

/** Sends the plan as one task. */
export async function sendCancels({ title, instructions, cancels }: CancelPlan): Promise<void> {
  const until = (time: number) => Object.fromEntries(cancels.map((order) => [keyOf(order), time]));
  // Stored only once it is sent: a prompt that is open at a reload may yet be declined.
  const hold = (time: number, isStored: boolean) => {
    holds.value = unexpired({ ...holds.value, ...until(time) });
    if (isStored) storeItem(STORED, JSON.stringify(unexpired({ ...loadHolds(), ...until(time) })));
  };
  hold(Date.now() + HOLD_MS, false);
  const state = await submit(title, instructions, {
    cancels,
    onSent: () => hold(Date.now() + HOLD_MS, true),
  });
  if (state !== "done") hold(0, true);
}

export function watchCancels(): void {
  holds.value = unexpired(loadHolds());
  effect(() => {
    const ends = Object.values(holds.value);
    if (!ends.length) return;
    const timer = setTimeout(() => (holds.value = unexpired(holds.value)), Math.min(...ends) - Date.now());
    return () => clearTimeout(timer);
  });
}

function keyOf(order: Order): string {
  return `${order.transaction}:${order.id}`;
}

function unexpired(all: Holds): Holds {
  return Object.fromEntries(Object.entries(all).filter(([, end]) => end > Date.now()));
}

function loadHolds(): Holds {
  try {
    return { ...(JSON.parse(loadItem(STORED) ?? "{}") as Holds) };
  } catch {
    return {};
  }
}
