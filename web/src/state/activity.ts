// What the trader has set going on this page, step by step. The API carries on the story of queued requests.

import { effect, signal, untracked, type Signal } from "@preact/signals";
import type { Address, TransactionReceipt } from "viem";
import type { Order } from "../api/models.ts";
import type { Expectation } from "../orders/expectation.ts";
import type { Call, Wallet } from "../wallet/client.ts";
import { UnknownOutcome } from "../wallet/errors.ts";
import { transact, type Stage } from "../wallet/transact.ts";
import { explainError } from "./exchange.ts";
import { isOnOtherChain, trader } from "./session/session.ts";

const KEPT = 20;
const UNDONE = "A reorg undid this. It may be queued again: check your orders before you repeat it.";

export interface Task {
  key: number;
  title: string;
  /** `unknown` is for work that was sent, and may or may not have had its effect. */
  state: "working" | "done" | "failed" | "unknown";
  note: string;
  /** The last request that it put in the queue, and the ids of all that it did. */
  request?: { id: number; isOrder: boolean; ids: number[] };
  /** What the form showed that its fills would cost. */
  expected?: Expectation;
  /** The orders that it cancels, as they were when it began. */
  cancels?: readonly Order[];
  /** The id of the order whose size it changes. */
  resizes?: number | undefined;
}

/** What a task needs to put its outcome in words. */
export type TaskDetails = Pick<Task, "expected" | "cancels" | "resizes">;
export type Report = (note: string) => void;

export const tasks = perAccount<Task[]>([]);
let lastKey = 0;

/** Runs the work as an entry of the activity list, and returns how it ended. A failure becomes the entry's note. */
export async function runTask(
  title: string,
  work: (report: Report) => Promise<Task["request"] | string> | Promise<void>,
  details: TaskDetails = {},
): Promise<Task["state"]> {
  const key = addTask({ ...details, title, state: "working", note: "Checking…" });
  const own = tasks.pinned();
  const update = (change: Partial<Task>) => {
    own.value = own.value.map((task) => (task.key === key ? { ...task, ...change } : task));
  };
  try {
    // It gives a request to follow, or its own last note.
    const end = (await work((note) => update({ note }))) ?? "Done";
    update(
      typeof end === "string"
        ? { state: "done", note: end }
        : { state: "done", note: "Queued", request: end },
    );
    return "done";
  } catch (error) {
    const state = error instanceof UnknownOutcome ? "unknown" : "failed";
    update({ state, note: explainError(error) });
    return state;
  }
}

/** Whether a task of this title is at work, so that a button does not start it twice. */
export function isUnderWay(title: string): boolean {
  return tasks.value.some((task) => task.title === title && task.state === "working");
}

/** Puts an order at the top of the list, also one that was placed on an earlier visit. */
export function announce({ id }: Order, title: string): void {
  const known = tasks.peek().find((task) => task.request?.id === id);
  tasks.value = tasks.peek().filter((task) => task !== known);
  addTask(known ?? { title, state: "done", note: "", request: { id, isOrder: true, ids: [id] } });
}

function addTask(task: Omit<Task, "key">): number {
  const older = tasks.peek().filter(({ state }, place) => place < KEPT - 1 || state === "working");
  tasks.value = [{ ...task, key: ++lastKey }, ...older];
  return lastKey;
}

/**
 * Marks a request's task as undone by a reorg. The task lets go of the id, which the chain will give to another
 * request.
 */
export function markUndone(requestId: number): void {
  tasks.value = tasks.value.map((task) =>
    task.request?.id === requestId
      ? { key: task.key, title: task.title, state: "unknown", note: UNDONE }
      : task,
  );
}

export function clearTasks(): void {
  tasks.value = tasks.value.filter((task) => task.state === "working");
}

/** Sends a transaction, and reports each of its stages. `purpose` is a noun, such as "the approval". */
export function transactAndReport(
  wallet: Wallet,
  call: Call,
  purpose: string,
  report: Report,
  onSent?: () => void,
): Promise<TransactionReceipt> {
  const notes = {
    queued: "Waiting for your earlier transaction…",
    sending: wallet.account.type === "local" ? `Sending ${purpose}…` : `Confirm ${purpose} in your wallet`,
    sent: `Waiting for ${purpose} to be mined…`,
    proposed: `Waiting for your wallet to carry out ${purpose}. It may need more signatures.`,
  };
  const stage = signal<Stage>();
  const stop = effect(() => {
    if (!stage.value) return;
    const isUnseen = isOnOtherChain.value && (stage.value === "sent" || stage.value === "proposed");
    const note = isUnseen
      ? `Switch your wallet back to follow ${purpose}, which was sent.`
      : notes[stage.value];
    untracked(() => report(note));
  });
  return transact(wallet, call, (next) => {
    stage.value = next;
    if (next === "sent" || next === "proposed") onSent?.();
  }).finally(stop);
}

/** Like a signal, with a value for each account. It reads and writes that of the connected one. */
function perAccount<Value>(initial: Value) {
  const signals = new Map<Address | undefined, Signal<Value>>();
  function signalOf(account: Address | undefined): Signal<Value> {
    const found = signals.get(account) ?? signal(initial);
    signals.set(account, found);
    return found;
  }
  return {
    get value() {
      return signalOf(trader.value).value;
    },
    set value(next: Value) {
      signalOf(trader.peek()).value = next;
    },
    peek: () => signalOf(trader.peek()).peek(),
    /** For work that must go on writing to this account's value after another is connected. */
    pinned: () => signalOf(trader.peek()),
  };
}
