// The chart's canvas. This is the one place where money becomes floats, and nothing flows back.

import {
  CandlestickSeries,
  createChart,
  CrosshairMode,
  HistogramSeries,
  LineStyle,
  TickMarkType,
  type IPriceLine,
  type UTCTimestamp,
} from "lightweight-charts";
import type { Candle, Market, Order } from "../../api/models.ts";
import { formatDecimal } from "../../money/decimal.ts";
import { capitalized, clockTime, day, formatMoment, showFloat, year } from "../common/format.ts";

export interface Bar extends Record<"open" | "high" | "low" | "close" | "volume", number> {
  time: UTCTimestamp;
}

export interface Plot {
  draw: (bars: Bar[]) => void;
  mark: (orders: readonly Order[]) => void;
  remove: () => void;
}

export function toBars(candles: readonly Candle[], seconds: number): Bar[] {
  const bars: Bar[] = [];
  for (const candle of candles) {
    const time = (candle.time - (candle.time % seconds)) as UTCTimestamp;
    const earlier = bars.at(-1)?.time === time ? bars.pop() : undefined;
    bars.push({
      time,
      open: earlier?.open ?? Number(candle.open),
      high: Math.max(earlier?.high ?? 0, Number(candle.high)),
      low: Math.min(earlier?.low ?? Infinity, Number(candle.low)),
      close: Number(candle.close),
      volume: (earlier?.volume ?? 0) + Number(candle.volume),
    });
  }
  return bars;
}

export function createPlot(holder: HTMLElement, market: Market, onPoint: (time: unknown) => void): Plot {
  const style = getComputedStyle(holder);
  const color = (name: string) => style.getPropertyValue(`--${name}`);
  const chart = createChart(holder, {
    autoSize: true,
    layout: {
      fontFamily: style.fontFamily,
      fontSize: 11,
      // The logo needs an inline style, which the page's policy forbids; the footer has the credit.
      attributionLogo: false,
    },
    crosshair: { mode: CrosshairMode.Normal },
    handleScroll: { vertTouchDrag: false },
    rightPriceScale: { scaleMargins: { top: 0.16, bottom: 0.22 } },
    timeScale: { timeVisible: true, barSpacing: 9, rightOffset: 4, tickMarkFormatter },
    localization: { locale: "en", timeFormatter: formatMoment },
  });
  const volumes = chart.addSeries(HistogramSeries, {
    priceScaleId: "volume",
    priceLineVisible: false,
    lastValueVisible: false,
  });
  volumes.priceScale().applyOptions({ scaleMargins: { top: 0.84, bottom: 0 } });
  const prices = chart.addSeries(CandlestickSeries, {
    borderVisible: false,
    priceFormat: {
      type: "custom",
      minMove: Number(market.tick),
      formatter: (price: number) => showFloat(price, market.tick),
    },
  });
  chart.subscribeCrosshairMove(({ time }) => onPoint(time));

  let drawn: Bar[] = [];
  let marked: readonly Order[] = [];
  let lines: IPriceLine[] = [];
  let [up, down] = ["", ""];

  function draw(bars: Bar[]): void {
    const volumeOf = ({ time, open, close, volume }: Bar) => ({
      time,
      value: volume,
      color: `${close < open ? down : up}55`,
    });
    // A trade changes only the last bar or adds one, which is far cheaper to draw than all of them.
    const last = drawn.length - 1;
    const isExtended =
      last >= 0 &&
      drawn.every(
        ({ time, volume }, at) => bars[at]?.time === time && (at === last || bars[at].volume === volume),
      );
    if (isExtended) {
      for (const bar of bars.slice(last)) {
        prices.update({ ...bar });
        volumes.update(volumeOf(bar));
      }
    } else {
      prices.setData(bars);
      volumes.setData(bars.map(volumeOf));
    }
    drawn = bars;
  }

  function mark(orders: readonly Order[]): void {
    marked = orders;
    for (const line of lines) prices.removePriceLine(line);
    lines = orders.map((order) =>
      prices.createPriceLine({
        price: Number(order.status === "waiting" ? order.stop_price : order.price),
        color: order.side === "buy" ? up : down,
        lineStyle: LineStyle.Dashed,
        title: `${capitalized(order.side)} ${formatDecimal(order.remaining)}`,
      }),
    );
  }

  /** A canvas does not follow the style sheet by itself. */
  function paint(): void {
    [up, down] = [color("buy"), color("sell")];
    const [grid, border] = [{ color: color("raised") }, { borderColor: color("line") }];
    chart.applyOptions({
      layout: { background: { color: color("panel") }, textColor: color("muted") },
      grid: { vertLines: grid, horzLines: grid },
      rightPriceScale: border,
      timeScale: border,
    });
    prices.applyOptions({ upColor: up, wickUpColor: up, downColor: down, wickDownColor: down });
    const bars = drawn;
    drawn = [];
    draw(bars);
    mark(marked);
  }

  const theme = matchMedia("(prefers-color-scheme: light)");
  theme.addEventListener("change", paint);
  paint();
  return {
    draw,
    mark,
    remove() {
      theme.removeEventListener("change", paint);
      chart.remove();
    },
  };
}

/** Labels the time axis in UTC, where the library begins each day. */
function tickMarkFormatter(time: UTCTimestamp, type: TickMarkType): string {
  if (type === TickMarkType.Year) return String(year(time));
  if (type === TickMarkType.TimeWithSeconds) return clockTime(time);
  return type === TickMarkType.Time ? clockTime(time).slice(0, 5) : day(time);
}
