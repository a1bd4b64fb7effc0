import { useSignal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { poll } from "../../state/polling.ts";

/** A key may change with each keystroke. */
const DEBOUNCE_MS = 150;
/** `changes` may change with each block, and causes a read no more often than this. */
const THROTTLE_MS = 1_000;

/**
 * Returns the latest answer to the question that `key` names, and never one to an earlier question. Without a key
 * nothing is asked. It is asked again on a timer, and soon after `changes` does, unless the page is hidden.
 */
export function usePolled<Answer>(
  key: string | undefined,
  read: () => Promise<Answer>,
  changes?: unknown,
): Answer | undefined {
  const latest = useSignal<{ key: string; answer: Answer }>();
  const rendered = useRef({ key, read, changes });
  rendered.current = { key, read, changes };

  function start(asked: string): () => void {
    // The latest `read` has the present wallet. Once the key has moved on, it would answer another question.
    const ask = () => (rendered.current.key === asked ? rendered.current.read() : read());
    const poller = poll(ask, (answer) => (latest.value = { key: asked, answer }));
    let seen = rendered.current.changes;
    const timer = setInterval(() => {
      if (rendered.current.changes === seen || document.hidden) return;
      seen = rendered.current.changes;
      void poller.refresh();
    }, THROTTLE_MS);
    return () => {
      poller.stop();
      clearInterval(timer);
    };
  }

  useEffect(() => {
    if (key === undefined) return;
    let stop: (() => void) | undefined;
    const debounce = setTimeout(() => (stop = start(key)), DEBOUNCE_MS);
    return () => {
      clearTimeout(debounce);
      stop?.();
      latest.value = undefined;
    };
  }, [key]);
  return latest.value?.key === key ? latest.value?.answer : undefined;
}
