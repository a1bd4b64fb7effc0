// One WebSocket for the whole page. After any doubt it connects again, and every follower starts from a snapshot.

import { batch, signal } from "@preact/signals";
import type { Address } from "viem";
import { urlOf } from "./http.ts";
import type { Amendment, Candle, Depth, Fill, Order, Queue, Round, Swap, Trade, Transfer } from "./models.ts";

/** What the stream pushes. OpenAPI cannot describe a WebSocket, so only the rows' types are generated. */
export type StreamEvent =
  | { type: "depth"; data: Depth }
  | { type: "round"; data: Round }
  | { type: "trade"; data: Trade }
  | { type: "candle"; data: Candle; market: string; interval: string }
  | { type: "queue"; data: Queue }
  | { type: "order"; data: Order; account: Address }
  | { type: "amendment"; data: Amendment; account: Address }
  | { type: "fill"; data: Fill; account: Address }
  | { type: "swap"; data: Swap; account: Address }
  | { type: "transfer"; data: Transfer; account: Address };

export interface Follower<Snapshot> {
  topic: Record<string, string>;
  load: () => Promise<Snapshot>;
  start: (snapshot: Snapshot) => void;
  /** Gets the events of every topic since its subscription, so some may be older than the snapshot. */
  apply: (event: StreamEvent) => void;
}

interface Subscription {
  begin: (socket: WebSocket) => Promise<void>;
  onEvent: (event: StreamEvent) => void;
}

type Message = StreamEvent | { type: "ok" | "error"; id: number } | { type: "reorg"; data: unknown };

const RETRY_MS = { first: 250, longest: 4_000 };
const PING_MS = 15_000;
/**
 * How many events may wait for the next frame. A window that is covered may get no frames, and yet not count as
 * hidden.
 */
const MAX_BUFFERED = 500;

export const connection = signal<"connecting" | "live" | "lost">("connecting");

const subscriptions = new Set<Subscription>();
const replies = new Map<number, (accepted: boolean) => void>();
let current: WebSocket | undefined;
let lastId = 0;
let retryMs = RETRY_MS.first;

export function connect(): void {
  const socket = new WebSocket(urlOf("stream").href.replace(/^http/, "ws"));
  current = socket;
  let heard = true;
  // A connection that dies in silence never closes by itself.
  const heartbeat = setInterval(() => {
    if (socket !== current || !heard) {
      clearInterval(heartbeat);
      drop(socket);
    } else if (socket.readyState === WebSocket.OPEN) void command(socket, { op: "ping" });
    heard = false;
  }, PING_MS);

  // Events are held for the next frame and applied as one change, so the page draws once a frame however much arrives.
  const held: StreamEvent[] = [];
  const deliver = () =>
    batch(() => {
      for (const event of held.splice(0)) {
        if (socket === current) for (const subscription of [...subscriptions]) subscription.onEvent(event);
      }
    });

  socket.onopen = () => void resume(socket);
  socket.onclose = () => drop(socket);
  socket.onmessage = ({ data }: MessageEvent<string>) => {
    heard = true;
    const message = JSON.parse(data) as Message;
    if (message.type === "reorg") drop(socket);
    else if ("data" in message) {
      held.push(message);
      if (document.hidden || held.length >= MAX_BUFFERED) deliver();
      else if (held.length === 1) requestAnimationFrame(deliver);
    } else {
      // What came before a subscription was accepted must not reach it after its snapshot.
      deliver();
      replies.get(message.id)?.(message.type === "ok");
      replies.delete(message.id);
    }
  };
}

/**
 * Subscribes to a topic, loads its snapshot, and applies each event after it. Returns the function that stops
 * it.
 */
export function follow<Snapshot>({ topic, load, start, apply }: Follower<Snapshot>): () => void {
  let early: StreamEvent[] | undefined = [];
  const subscription: Subscription = {
    onEvent: (event) => (early ? void early.push(event) : apply(event)),
    async begin(socket) {
      const missed: StreamEvent[] = (early = []);
      const isWanted = () => socket === current && subscriptions.has(subscription);
      try {
        if (!(await command(socket, { op: "subscribe", ...topic }))) throw new Error("the topic was refused");
        const snapshot = await load();
        if (!isWanted()) return;
        early = undefined;
        start(snapshot);
        missed.forEach(apply);
      } catch {
        if (isWanted()) drop(socket);
      }
    },
  };
  subscriptions.add(subscription);
  if (current?.readyState === WebSocket.OPEN) void subscription.begin(current);
  return () => {
    subscriptions.delete(subscription);
    if (current?.readyState === WebSocket.OPEN) void command(current, { op: "unsubscribe", ...topic });
  };
}

/**
 * Drops the connection, so that every follower starts from a new snapshot. It is for one that has found a gap.
 */
export function reconnect(): void {
  if (current) drop(current);
}

async function resume(socket: WebSocket): Promise<void> {
  await Promise.all([...subscriptions].map((subscription) => subscription.begin(socket)));
  if (socket !== current) return;
  connection.value = "live";
  retryMs = RETRY_MS.first;
}

function command(socket: WebSocket, fields: Record<string, string>): Promise<boolean> {
  const id = ++lastId;
  socket.send(JSON.stringify({ ...fields, id }));
  return new Promise((resolve) => replies.set(id, resolve));
}

function drop(socket: WebSocket): void {
  if (socket !== current) return;
  current = undefined;
  socket.onmessage = null;
  socket.close();
  replies.clear();
  connection.value = "lost";
  setTimeout(connect, retryMs);
  retryMs = Math.min(2 * retryMs, RETRY_MS.longest);
}
