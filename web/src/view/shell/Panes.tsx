// A phone shows one pane at a time. A wider window shows them all, and hides this switch.

import { signal } from "@preact/signals";

const PANES = ["Chart", "Book", "Trade"] as const;

export const pane = signal<(typeof PANES)[number]>("Trade");

export function SkipToForm() {
  return (
    <button type="button" class="skip" onClick={focusForm}>
      Skip to the form
    </button>
  );
}

export function Panes() {
  return (
    <nav class="panes" aria-label="Panes">
      {PANES.map((name) => (
        <button key={name} type="button" aria-pressed={name === pane.value} onClick={() => showPane(name)}>
          {name}
        </button>
      ))}
    </nav>
  );
}

/** Switches a phone to the form. The focus goes along, since what held it is about to be hidden. */
export function showForm(): void {
  if (document.querySelector(".panes")?.clientHeight) focusForm();
}

function focusForm(): void {
  showPane("Trade");
  requestAnimationFrame(() => document.getElementById("trade")?.focus({ preventScroll: true }));
}

function showPane(name: typeof pane.value): void {
  pane.value = name;
  // The switch sticks to the top, so the new pane might else begin above the window.
  const top = document.querySelector(".market-bar")?.getBoundingClientRect().bottom ?? 0;
  if (top < 0) scrollBy(0, top);
}
