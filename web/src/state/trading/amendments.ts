// The trader's amendments that are on their way.

import { computed } from "@preact/signals";
import type { Amendment, Order } from "../../api/models.ts";
import { isReplace } from "../../orders/types.ts";
import { isOrder, requests } from "../account/account.ts";
import { tasks } from "../activity.ts";
import { queue } from "../queue.ts";

/** The amendments that are known to wait in the queue. Some may be listed twice. */
export const queuedAmendments = computed(() => {
  const head = queue.value?.head_id ?? 0;
  return [...(requests.value ?? []), ...(queue.value?.requests ?? [])].filter(
    (request): request is Amendment => request.id >= head && !isOrder(request),
  );
});

/** Whether a change of the order's size has been started, and its row does not show it yet. */
export function isResizing({ id }: Order): boolean {
  const isProcessed = (sent: number) =>
    requests.value?.some((request) => request.id === sent && request.result !== null);
  return (
    tasks.value.some(
      ({ resizes, state, request }) =>
        resizes === id && (state === "working" || (request && !isProcessed(request.id))),
    ) ||
    queuedAmendments.value.some(
      ({ type, order_id }) => order_id === id && (type === "reduce" || isReplace(type)),
    )
  );
}
