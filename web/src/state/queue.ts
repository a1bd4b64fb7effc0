import { signal } from "@preact/signals";
import { get } from "../api/http.ts";
import type { Queue, Request } from "../api/models.ts";
import { follow } from "../api/stream.ts";
import { mergeById } from "./records.ts";

const WAITING_KEPT = 100;
const PASSED_KEPT = 30;

/**
 * The public queue. Its `requests` are newest first, and include the last few that were seen to wait and have
 * since passed.
 */
export const queue = signal<Queue>();

/** Returns a request's place in the queue, from 1 at the head; undefined once it has been processed. */
export function positionOf({ id }: Pick<Request, "id">): number | undefined {
  const head = queue.value?.head_id;
  return head !== undefined && id >= head ? id - head + 1 : undefined;
}

export function watchQueue(): void {
  let snapshots = 0;
  let isRefilling = false;

  /** A backlog is longer than what is kept of it, so its next part is loaded when the head gets there. */
  async function refill(): Promise<void> {
    const since = snapshots;
    isRefilling = true;
    const loaded = await load().catch(() => undefined);
    isRefilling = false;
    if (loaded && queue.value && since === snapshots)
      queue.value = withRequests(queue.value, loaded.requests);
  }

  follow({
    topic: { channel: "queue" },
    load,
    start(loaded) {
      snapshots += 1;
      queue.value = withRequests(loaded, []);
    },
    apply({ type, data }) {
      if (type !== "queue" || !queue.value || data.block <= queue.value.block) return;
      queue.value = withRequests(data, queue.value.requests);
      const known = queue.value.requests.filter(positionOf).length;
      if (known < Math.min(data.next_id - data.head_id, WAITING_KEPT / 2) && !isRefilling) void refill();
    },
  });
}

function load(): Promise<Queue> {
  return get<Queue>("queue", { limit: WAITING_KEPT });
}

function withRequests(latest: Queue, others: Request[]): Queue {
  const all = mergeById(others, ...latest.requests);
  const waiting = all.filter(({ id }) => id >= latest.head_id && id < latest.head_id + WAITING_KEPT);
  const passed = all.filter(({ id }) => id < latest.head_id).slice(0, PASSED_KEPT);
  return { ...latest, requests: [...waiting, ...passed] };
}
