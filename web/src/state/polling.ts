import { effect, signal } from "@preact/signals";
import { connection } from "../api/stream.ts";

const POLL_MS = 5_000;
/** How long a read may hang or fail before its last answer counts as out of date. */
const OVERDUE_MS = 9_000;

/** How many of the polls that were started by `pollOrWarn` are overdue. */
export const overduePolls = signal(0);

export interface Poller {
  /** Reads again, and resolves once that has been answered or has failed. */
  refresh: () => Promise<void>;
  stop: () => void;
}

/**
 * Keeps reading what no stream carries: at each connection, on a timer, when the page is shown again and on request.
 * It makes one read at a time, so that an older answer never replaces a newer. A failure leaves the last answer.
 */
export function poll<Answer>(read: () => Promise<Answer>, use: (answer: Answer) => void): Poller {
  let isStopped = false;
  let isWaiting = false;
  let turn = Promise.resolve();

  function refresh(): Promise<void> {
    if (isWaiting) return turn;
    isWaiting = true;
    turn = turn
      .then(async () => {
        isWaiting = false;
        if (isStopped) return;
        deliver(await read());
      })
      .catch(() => undefined);
    return turn;
  }

  function deliver(answer: Answer): void {
    if (!isStopped) use(answer);
  }

  function refreshIfShown(): void {
    if (!document.hidden) void refresh();
  }

  const timer = setInterval(refreshIfShown, POLL_MS);
  document.addEventListener("visibilitychange", refreshIfShown);
  const stopWatching = effect(() => {
    if (connection.value !== "lost") void refresh();
  });
  return {
    refresh,
    stop() {
      isStopped = true;
      clearInterval(timer);
      document.removeEventListener("visibilitychange", refreshIfShown);
      stopWatching();
    },
  };
}

/** Polls for figures that the page shows as current. While no answer comes, it counts in `overduePolls`. */
export function pollOrWarn<Answer>(read: () => Promise<Answer>, use: (answer: Answer) => void): Poller {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isOverdue = false;

  function setOverdue(now: boolean): void {
    overduePolls.value = overduePolls.peek() + Number(now) - Number(isOverdue);
    isOverdue = now;
  }

  function reset(): void {
    clearTimeout(timer);
    timer = undefined;
    setOverdue(false);
  }

  const { refresh, stop } = poll(
    () => {
      timer ??= setTimeout(() => setOverdue(true), OVERDUE_MS);
      return read();
    },
    (answer) => {
      reset();
      use(answer);
    },
  );
  return {
    refresh,
    stop() {
      stop();
      reset();
    },
  };
}
