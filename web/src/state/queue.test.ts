// The stream and the queue together, with stand-ins for the browser and the server.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as settle } from "node:timers/promises";
import { effect } from "@preact/signals";
import { connect } from "../api/stream.ts";
import { positionOf, queue, watchQueue } from "./queue.ts";

const server = { block: 0, head_id: 1, next_id: 1 };
const frames: (() => void)[] = [];
const page = { baseURI: "http://page.invalid/", hidden: false };
const socket = {
  readyState: 1,
  onopen: () => undefined,
  onmessage: undefined as ((event: { data: string }) => void) | undefined,
  send: (text: string) => queueMicrotask(() => tell({ ...JSON.parse(text), type: "ok" })),
};

function tell(message: unknown): void {
  socket.onmessage?.({ data: JSON.stringify(message) });
}

function requestsFrom(first: number, count: number) {
  return Array.from({ length: count }, (_, at) => ({ id: first + at }));
}

function mine(queued: number, processed: number): void {
  const requests = requestsFrom(server.next_id, queued);
  server.block += 1;
  server.next_id += queued;
  server.head_id += processed;
  tell({ type: "queue", data: { ...server, requests } });
}

test("a flood is drawn once a frame, and a backlog is kept short and followed to its end", async (context) => {
  context.mock.timers.enable({ apis: ["setInterval"] });
  Object.assign(globalThis, {
    document: page,
    requestAnimationFrame: (draw: () => void) => frames.push(draw),
    WebSocket: Object.assign(
      function () {
        return socket;
      },
      { OPEN: 1 },
    ),
    fetch() {
      const requests = requestsFrom(server.head_id, Math.min(100, server.next_id - server.head_id));
      return Promise.resolve({ ok: true, text: () => JSON.stringify({ ...server, requests }) });
    },
  });
  watchQueue();
  connect();
  socket.onopen();
  await settle();
  let draws = -1;
  effect(() => {
    if (queue.value) draws += 1;
  });

  for (let block = 0; block < 200; block += 1) mine(5, 0);
  assert.deepEqual([draws, frames.length], [0, 1]);
  frames.pop()?.();
  assert.deepEqual([draws, queue.value?.next_id, queue.value?.requests.length], [1, 1_001, 100]);

  // A hidden page gets no frames.
  page.hidden = true;
  mine(0, 700);
  await settle();
  const turns = queue.value?.requests.flatMap((request) => positionOf(request) ?? []);
  assert.deepEqual([turns?.length, turns?.at(-1), queue.value?.requests.length], [100, 1, 130]);
});
