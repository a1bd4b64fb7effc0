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
import type { Candle, Market, Order } from "../api/models.ts";
import { placesOf, show } from "../money/decimal.ts";
import { capitalized, clockTime, day, dayAndTime } from "./words.ts";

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

export function showFloat(value: number, step: string): string {
  return show(value.toFixed(placesOf(step)), placesOf(step));
}

export function createPlot(holder: HTMLElement, market: Market, onPoint: (time: unknown) => void): Plot {
  const style = getComputedStyle(holder);
  const color = (name: string) => style.getPropertyValue(`--${name}`);
  const chart = createChart(holder, {
    autoSize: true,
    layout: {
      background: { color: color("panel") },
      textColor: color("muted"),
      fontFamily: style.fontFamily,
      fontSize: 11,
      // The logo needs an inline style, which the page's policy forbids; the footer has the credit.
      attributionLogo: false,
    },
    grid: { vertLines: { color: color("raised") }, horzLines: { color: color("raised") } },
    crosshair: { mode: CrosshairMode.Normal },
    handleScroll: { vertTouchDrag: false },
    rightPriceScale: { borderColor: color("line"), scaleMargins: { top: 0.16, bottom: 0.22 } },
    timeScale: {
      borderColor: color("line"),
      timeVisible: true,
      barSpacing: 9,
      rightOffset: 4,
      tickMarkFormatter,
    },
    localization: { locale: "en", timeFormatter: dayAndTime },
  });
  const volumes = chart.addSeries(HistogramSeries, {
    priceScaleId: "volume",
    priceLineVisible: false,
    lastValueVisible: false,
  });
  volumes.priceScale().applyOptions({ scaleMargins: { top: 0.84, bottom: 0 } });
  const [up, down] = [color("buy"), color("sell")];
  const prices = chart.addSeries(CandlestickSeries, {
    upColor: up,
    wickUpColor: up,
    downColor: down,
    wickDownColor: down,
    borderVisible: false,
    priceFormat: {
      type: "custom",
      minMove: Number(market.tick),
      formatter: (price: number) => showFloat(price, market.tick),
    },
  });
  chart.subscribeCrosshairMove(({ time }) => onPoint(time));

  let lines: IPriceLine[] = [];
  return {
    draw(bars) {
      prices.setData(bars);
      volumes.setData(
        bars.map(({ time, open, close, volume }) => ({
          time,
          value: volume,
          color: `${close < open ? down : up}55`,
        })),
      );
    },
    mark(orders) {
      for (const line of lines) prices.removePriceLine(line);
      lines = orders.map((order) =>
        prices.createPriceLine({
          price: Number(order.status === "waiting" ? order.stop_price : order.price),
          color: color(order.side),
          lineStyle: LineStyle.Dashed,
          title: `${capitalized(order.side)} ${order.remaining}`,
        }),
      );
    },
    remove: () => chart.remove(),
  };
}

/** In local time, like the rest of the page. */
function tickMarkFormatter(time: UTCTimestamp, type: TickMarkType): string {
  if (type === TickMarkType.TimeWithSeconds) return clockTime(time);
  return type === TickMarkType.Time ? clockTime(time).slice(0, 5) : day(time);
}
