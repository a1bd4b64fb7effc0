import { signal } from "@preact/signals";
import { get } from "../api/http.ts";
import type { Queue, Request } from "../api/models.ts";
import { follow } from "../api/stream.ts";
import { merged } from "./records.ts";

const WAITING_LOADED = 100;
const PASSED_KEPT = 30;

/** Its `requests` are newest first, and include the last few that were seen to wait and have since passed. */
export const queue = signal<Queue>();

/** From 1 at the head; undefined once the request has been processed. */
export function positionOf({ id }: Pick<Request, "id">): number | undefined {
  const head = queue.value?.head_id;
  return head !== undefined && id >= head ? id - head + 1 : undefined;
}

export function watchQueue(): void {
  follow({
    topic: { channel: "queue" },
    load: () => get<Queue>("queue", { limit: WAITING_LOADED }),
    start: (loaded) => (queue.value = { ...loaded, requests: merged(loaded.requests) }),
    apply({ type, data }) {
      if (type !== "queue" || !queue.value || data.block <= queue.value.block) return;
      const requests = merged(queue.value.requests, ...data.requests);
      const passed = requests.filter(({ id }) => id < data.head_id).slice(0, PASSED_KEPT);
      queue.value = { ...data, requests: [...requests.filter(({ id }) => id >= data.head_id), ...passed] };
    },
  });
}
