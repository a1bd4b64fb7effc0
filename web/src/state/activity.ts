// What the trader has set going on this page, step by step. The API carries on the story of queued requests.

import { explain } from "../protocol/errors.ts";
import { tokens } from "./exchange.ts";
import { perAccount } from "./perAccount.ts";

const KEPT = 20;
const UNDONE = "A reorg undid this. It may be queued again: check your orders before you repeat it.";

export interface Task {
  key: number;
  title: string;
  state: "working" | "done" | "failed";
  note: string;
  /** The last request that it put in the queue. */
  request?: { id: number; isOrder: boolean };
  /** What its fills should cost, by the book when it was sent. */
  fairPrice?: bigint;
}

export type Report = (note: string) => void;

export const tasks = perAccount<Task[]>([]);
let lastKey = 0;

/** Never throws: a failure becomes the task's note, and the answer false. */
export async function runTask(
  title: string,
  work: (report: Report) => Promise<Task["request"] | string> | Promise<void>,
): Promise<boolean> {
  const key = ++lastKey;
  const own = tasks.pinned();
  const update = (change: Partial<Task>) => {
    own.value = own.value.map((task) => (task.key === key ? { ...task, ...change } : task));
  };
  tasks.value = [{ key, title, state: "working", note: "Checking…" }, ...tasks.value.slice(0, KEPT - 1)];
  try {
    // It gives a request to follow, or its own last note.
    const end = (await work((note) => update({ note }))) ?? "Done";
    update(
      typeof end === "string"
        ? { state: "done", note: end }
        : { state: "done", note: "Queued", request: end },
    );
    return true;
  } catch (error) {
    update({ state: "failed", note: explain(error, tokens.value) });
    return false;
  }
}

/** For the task that has just been started. */
export function noteFairPrice(fairPrice: bigint): void {
  tasks.value = tasks.value.map((task) => (task.key === lastKey ? { ...task, fairPrice } : task));
}

/** The task lets go of the id, which the chain will give to another request. */
export function markUndone(requestId: number): void {
  tasks.value = tasks.value.map((task) =>
    task.request?.id === requestId
      ? { key: task.key, title: task.title, state: "failed", note: UNDONE }
      : task,
  );
}

export function clearTasks(): void {
  tasks.value = tasks.value.filter((task) => task.state === "working");
}
