// What the trader has set going on this page, step by step. The API carries on the story of queued requests.

import { effect, signal, untracked, type Signal } from "@preact/signals";
import type { Address, TransactionReceipt } from "viem";
import type { Call, Wallet } from "../wallet/client.ts";
import { transact, type Stage } from "../wallet/transact.ts";
import { explainError } from "./exchange.ts";
import { isOnOtherChain, trader } from "./session/session.ts";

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

/**
 * Runs the work as an entry of the activity list. It never throws: a failure becomes the entry's note, and the
 * answer false.
 */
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
    update({ state: "failed", note: explainError(error) });
    return false;
  }
}

/** Records what the fills of the task that has just been started should cost. */
export function noteFairPrice(fairPrice: bigint): void {
  tasks.value = tasks.value.map((task) => (task.key === lastKey ? { ...task, fairPrice } : task));
}

/**
 * Marks a request's task as undone by a reorg. The task lets go of the id, which the chain will give to another
 * request.
 */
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

/** Sends a transaction, and reports each of its stages. `purpose` is a noun, such as "the approval". */
export function transactAndReport(
  wallet: Wallet,
  call: Call,
  purpose: string,
  report: Report,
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
  return transact(wallet, call, (next) => (stage.value = next)).finally(stop);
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
