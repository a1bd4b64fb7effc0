// One WebSocket for the whole page. After any doubt it connects again, and every follower starts from a snapshot.

import { batch, signal } from "@preact/signals";
import type { Address } from "viem";
import { urlOf } from "./http.ts";
import type { Amendment, Candle, Depth, Fill, Order, Queue, Round, Trade, Transfer } from "./models.ts";

/** What the stream pushes. OpenAPI cannot describe a WebSocket, so only the rows' types are generated. */
export type News =
  | { type: "depth"; data: Depth }
  | { type: "round"; data: Round }
  | { type: "trade"; data: Trade }
  | { type: "candle"; data: Candle; market: string; interval: string }
  | { type: "queue"; data: Queue }
  | { type: "order"; data: Order; account: Address }
  | { type: "amendment"; data: Amendment; account: Address }
  | { type: "fill"; data: Fill; account: Address }
  | { type: "transfer"; data: Transfer; account: Address };

export interface Follower<Snapshot> {
  topic: Record<string, string>;
  load: () => Promise<Snapshot>;
  start: (snapshot: Snapshot) => void;
  /** Gets the news of every topic since its subscription, so some may be older than the snapshot. */
  apply: (news: News) => void;
}

interface Subscription {
  begin: (socket: WebSocket) => Promise<void>;
  hear: (news: News) => void;
}

type Message = News | { type: "ok" | "error"; id: number } | { type: "reorg"; data: unknown };

const RETRY_MS = { first: 250, longest: 4_000 };
const PING_MS = 15_000;
/** A window that is covered may get no frames, and yet not count as hidden. */
const MOST_HELD = 500;

export const link = signal<"connecting" | "live" | "lost">("connecting");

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

  // News is held for the next frame and applied as one change, so the page draws once a frame however much arrives.
  const held: News[] = [];
  const deliver = () =>
    batch(() => {
      for (const news of held.splice(0)) {
        if (socket === current) for (const subscription of [...subscriptions]) subscription.hear(news);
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
      if (document.hidden || held.length >= MOST_HELD) deliver();
      else if (held.length === 1) requestAnimationFrame(deliver);
    } else {
      // What came before a subscription was accepted must not reach it after its snapshot.
      deliver();
      replies.get(message.id)?.(message.type === "ok");
      replies.delete(message.id);
    }
  };
}

/** Returns the function that stops it. */
export function follow<Snapshot>({ topic, load, start, apply }: Follower<Snapshot>): () => void {
  let early: News[] | undefined = [];
  const subscription: Subscription = {
    hear: (news) => (early ? void early.push(news) : apply(news)),
    async begin(socket) {
      const missed: News[] = (early = []);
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

/** For a follower that has found a gap. */
export function reconnect(): void {
  if (current) drop(current);
}

async function resume(socket: WebSocket): Promise<void> {
  await Promise.all([...subscriptions].map((subscription) => subscription.begin(socket)));
  if (socket !== current) return;
  link.value = "live";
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
  link.value = "lost";
  setTimeout(connect, retryMs);
  retryMs = Math.min(2 * retryMs, RETRY_MS.longest);
}
