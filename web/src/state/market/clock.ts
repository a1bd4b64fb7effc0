// The chain's time. This computer's clock may be wrong, so it only counts the seconds since the server last told.

import { effect, signal } from "@preact/signals";
import { round, ticker } from "./market.ts";

const TICK_MS = 250;
/** The server tells whole seconds, and late, so a lag this small does not set the clock back. */
const TOLERANCE_SECONDS = 2;

/** The chain's time, in whole seconds. It moves every few seconds, and each second during an auction. */
export const runningTime = signal<number>();
let offset: number | undefined;

export function chainTime(): number | undefined {
  return offset === undefined ? undefined : Math.floor(offset + performance.now() / 1000);
}

export function watchClock(): void {
  effect(() => {
    if (!ticker.value) return;
    const told = ticker.value.time - performance.now() / 1000;
    if (offset === undefined || told > offset || told < offset - TOLERANCE_SECONDS) offset = told;
    runningTime.value = chainTime();
  });
  setInterval(() => {
    if (round.peek()) runningTime.value = chainTime();
  }, TICK_MS);
}
