import { useSignal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { poll, type Poller } from "../../state/polling.ts";

/** A key may change with each keystroke, and `changes` with each block. */
const SETTLE_MS = 150;
const PAUSE_MS = 1_000;

/**
 * The latest answer to the question that `key` names, and never one to an earlier question. Without a key nothing
 * is asked. It is asked again on a timer, and soon after `changes` does.
 */
export function usePolled<Answer>(
  key: string | undefined,
  read: () => Promise<Answer>,
  changes?: unknown,
): Answer | undefined {
  const latest = useSignal<{ key: string; answer: Answer }>();
  const poller = useRef<Poller | undefined>(undefined);
  const pause = useRef<ReturnType<typeof setTimeout> | undefined>(undefined);
  useEffect(() => {
    if (key === undefined) return;
    const start = setTimeout(
      () => (poller.current = poll(read, (answer) => (latest.value = { key, answer }))),
      SETTLE_MS,
    );
    return () => {
      clearTimeout(start);
      poller.current?.stop();
      poller.current = undefined;
    };
  }, [key]);
  useEffect(() => {
    if (!poller.current) return;
    pause.current ??= setTimeout(() => {
      pause.current = undefined;
      poller.current?.refresh();
    }, PAUSE_MS);
  }, [changes]);
  return latest.value?.key === key ? latest.value?.answer : undefined;
}
