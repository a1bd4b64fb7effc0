import { computed, effect, signal } from "@preact/signals";
import { get } from "../../api/http.ts";
import type { Candle } from "../../api/models.ts";
import { follow } from "../../api/stream.ts";
import { deployment } from "../exchange.ts";
import { symbol } from "./market.ts";

const LIMIT = 1_000;

/**
 * The chart's intervals. The API has nothing between a second and a minute, so the chart joins seconds into
 * `seconds`.
 */
export const INTERVALS = [
  { label: "5s", source: "1s", seconds: 5 },
  { label: "15s", source: "1s", seconds: 15 },
  { label: "1m", source: "1m", seconds: 60 },
  { label: "5m", source: "5m", seconds: 300 },
  { label: "15m", source: "15m", seconds: 900 },
  { label: "1h", source: "1h", seconds: 3_600 },
  { label: "4h", source: "4h", seconds: 14_400 },
  { label: "1d", source: "1d", seconds: 86_400 },
] as const;

export const chosenInterval = signal<(typeof INTERVALS)[number]>();
/** The interval on show. A sandbox is seconds old, and would show a single candle of any longer interval. */
export const interval = computed(() => chosenInterval.value ?? INTERVALS[deployment.value?.sandbox ? 0 : 4]);
/** The candles of the interval's `source`, oldest first. */
export const candles = signal<Candle[]>();

export function watchCandles(): void {
  effect(() => {
    const [market, { source }] = [symbol.value, interval.value];
    candles.value = undefined;
    if (market === undefined) return;
    return follow({
      topic: { channel: "candles", market, interval: source },
      load: () => get<Candle[]>("candles", { market, interval: source, limit: LIMIT }),
      start: (loaded) => (candles.value = loaded),
      apply(event) {
        if (event.type !== "candle" || event.market !== market || event.interval !== source) return;
        const others = (candles.value ?? []).filter(({ time }) => time !== event.data.time);
        candles.value = [...others, event.data].sort((one, other) => one.time - other.time).slice(-2 * LIMIT);
      },
    });
  });
}
