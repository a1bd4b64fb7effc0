// Keeps the second tap of a double tap from pressing whatever has taken the place of the first one's button: the next
// order's Cancel, Revoke after Turn on, or what lay beneath a dialog.

export interface Tap {
  target: unknown;
  x: number;
  y: number;
  ms: number;
}

const DOUBLE_TAP = { ms: 700, pixels: 16 };

export function isStray(tap: Tap, before: Tap | undefined): boolean {
  if (!before || tap.target === before.target || tap.ms - before.ms > DOUBLE_TAP.ms) return false;
  return Math.hypot(tap.x - before.x, tap.y - before.y) <= DOUBLE_TAP.pixels;
}

/** Guards the buttons that send something: those that submit a form, and those marked `data-sends`. */
export function ignoreStrayTaps(): void {
  let before: Tap | undefined;
  const judge = (event: MouseEvent) => {
    const target = event.target instanceof Element && event.target.closest("button");
    // A key's click has no count, and no place.
    if (!target || !event.detail) return;
    const tap = { target, x: event.clientX, y: event.clientY, ms: event.timeStamp };
    if (target.matches("[type=submit], [data-sends]") && isStray(tap, before)) {
      event.preventDefault();
      event.stopPropagation();
    } else before = tap;
  };
  addEventListener("click", judge, { capture: true });
  // Whoever has typed since then means the next tap.
  addEventListener("input", () => (before = undefined));
}
