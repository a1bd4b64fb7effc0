import { effect } from "@preact/signals";
import { connection } from "../api/stream.ts";

const POLL_MS = 5_000;

export interface Poller {
  refresh: () => void;
  stop: () => void;
}

/**
 * Keeps reading what no stream carries: at each connection, on a timer and on request. It makes one read at a
 * time, so that an older answer never replaces a newer. A failure leaves the last answer; the page's banner
 * says so.
 */
export function poll<Answer>(read: () => Promise<Answer>, use: (answer: Answer) => void): Poller {
  let isStopped = false;
  let isWaiting = false;
  let turn = Promise.resolve();

  function refresh(): void {
    if (isWaiting) return;
    isWaiting = true;
    turn = turn
      .then(async () => {
        isWaiting = false;
        const answer = await read();
        if (!isStopped) use(answer);
      })
      .catch(() => undefined);
  }

  const timer = setInterval(() => {
    if (!document.hidden) refresh();
  }, POLL_MS);
  const stopWatching = effect(() => {
    if (connection.value !== "lost") refresh();
  });
  return {
    refresh,
    stop() {
      isStopped = true;
      clearInterval(timer);
      stopWatching();
    },
  };
}
