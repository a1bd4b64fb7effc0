import { signal, type Signal } from "@preact/signals";
import type { Address } from "viem";
import { trader } from "./session/session.ts";

/** Like a signal, with a value for each account. It reads and writes that of the connected one. */
export function perAccount<Value>(initial: Value) {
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
