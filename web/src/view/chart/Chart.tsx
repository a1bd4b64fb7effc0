import { computed, effect, useSignal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import type { Market } from "../../api/models.ts";
import { openOrders } from "../../state/account/account.ts";
import { candles, chosenInterval, interval, INTERVALS } from "../../state/market/candles.ts";
import { symbol } from "../../state/market/market.ts";
import { Empty, Fact, Loading, Segments } from "../common/controls.tsx";
import { showFloat } from "../common/format.ts";
import { isLapsed } from "../common/labels.ts";
import { DepthChart } from "./DepthChart.tsx";
import { createPlot, toBars } from "./plot.ts";

const bars = computed(() => toBars(candles.value ?? [], interval.value.seconds));
const MARKED = 50;
const marked = computed(() =>
  (openOrders.value ?? [])
    .filter((order) => order.market === symbol.value && order.status !== "queued" && !isLapsed(order))
    .slice(0, MARKED),
);
const RANGES = [
  ["", "Near"],
  ["1", "±1%"],
  ["10", "±10%"],
  ["100", "±100%"],
] as const;

export function Chart({ market }: { market: Market }) {
  const kind = useSignal<"Price" | "Depth">("Price");
  const range = useSignal<string>("");
  return (
    <section class="panel chart" aria-label={`${kind.value} chart`}>
      <div class="heading">
        <Segments
          label="Chart"
          look="tabs"
          value={kind.value}
          options={[
            ["Price", "Candles"],
            ["Depth", "Depth"],
          ]}
          onChoose={(chosen) => (kind.value = chosen)}
        />
        {kind.value === "Price" ? (
          <Segments
            label="Candle interval"
            look="pills"
            value={interval.value.label}
            options={INTERVALS.map(({ label }) => [label, label])}
            onChoose={(chosen) => (chosenInterval.value = INTERVALS.find(({ label }) => label === chosen))}
          />
        ) : (
          <Segments<string>
            label="Depth range"
            look="pills"
            value={range.value}
            options={RANGES}
            onChoose={(chosen) => (range.value = chosen)}
          />
        )}
      </div>
      {kind.value === "Price" ? (
        <Candles market={market} />
      ) : (
        <DepthChart market={market} percent={range.value ? BigInt(range.value) : undefined} />
      )}
    </section>
  );
}

function Candles({ market }: { market: Market }) {
  const holder = useRef<HTMLDivElement>(null);
  const pointed = useSignal<unknown>();
  useEffect(() => {
    if (!holder.current) return;
    const plot = createPlot(holder.current, market, (time) => (pointed.value = time));
    const stops = [effect(() => plot.draw(bars.value)), effect(() => plot.mark(marked.value)), plot.remove];
    return () => stops.forEach((stop) => stop());
  }, [market.id, interval.value]);

  const bar = bars.value.find(({ time }) => time === pointed.value) ?? bars.value.at(-1);
  return (
    <div class="canvas">
      <div ref={holder} aria-hidden="true" />
      {bar ? (
        <dl class={`legend ${bar.close < bar.open ? "sell" : "buy"}`}>
          <Fact name="O">{showFloat(bar.open, market.tick)}</Fact>
          <Fact name="H">{showFloat(bar.high, market.tick)}</Fact>
          <Fact name="L">{showFloat(bar.low, market.tick)}</Fact>
          <Fact name="C">{showFloat(bar.close, market.tick)}</Fact>
          <Fact name="Volume">{showFloat(bar.volume, market.lot)}</Fact>
          <Fact name="Zone">
            <span class="muted">UTC</span>
          </Fact>
        </dl>
      ) : candles.value ? (
        <Empty>The chart starts with the first trade.</Empty>
      ) : (
        <Loading />
      )}
    </div>
  );
}
