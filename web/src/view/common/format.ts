// Formats numbers, times and addresses for display.

import type { Market, Switch } from "../../api/models.ts";
import { formatDecimal, placesOf } from "../../money/decimal.ts";
import { notation } from "../../money/notation.ts";

const WIDTH = 10;
const SUFFIXES = ["", "", "M", "B", "T"];

/** Fits an amount with thousands separators into a narrow column. It cuts, so it never shows more than there is. */
export function abbreviate(shown: string): string {
  if (shown.length <= WIDTH) return shown;
  const [first, second = "", ...rest] = shown.split(notation.group);
  const suffix = SUFFIXES[rest.length + 1] ?? `e${3 * (rest.length + 1)}`;
  return suffix ? `${first ?? ""}${notation.point}${second.slice(0, 2)}${suffix}` : shown.slice(0, WIDTH);
}

export function capitalized(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
}

export function formatPrice(market: Market | undefined, price: string | null | undefined): string {
  return price ? formatDecimal(price, market && placesOf(market.tick)) : "—";
}

export function formatAmount(market: Market | undefined, amount: string | null | undefined): string {
  return amount ? formatDecimal(amount, market && placesOf(market.lot)) : "—";
}

export function shortAddress(address: string): string {
  return `${address.slice(0, 6)}…${address.slice(-4)}`;
}

// All times are in UTC, whose days are those of the candles and the exports.
const CLOCK = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23", timeZone: "UTC" });
const DAY = new Intl.DateTimeFormat("en", { month: "short", day: "numeric", timeZone: "UTC" });
export const DAY_SECONDS = 86_400;

export function clockTime(seconds: number): string {
  return CLOCK.format(seconds * 1000);
}

export function day(seconds: number): string {
  return DAY.format(seconds * 1000);
}

export function year(seconds: number): number {
  return new Date(seconds * 1000).getUTCFullYear();
}

/** Formats a row's day and time, with the year unless it is this one. */
export function formatRowTime({ time }: { time: number }): string {
  const dayAndTime = `${day(time)}, ${clockTime(time)}`;
  return year(time) === year(Date.now() / 1000) ? dayAndTime : `${year(time)} ${dayAndTime}`;
}

/** Formats a time for a sentence, where no heading names the zone. */
export function formatMoment(time: number): string {
  return `${formatRowTime({ time })} UTC`;
}

export function describeSwitch({ deadline, has_fired }: Switch): string {
  const when = deadline === null ? "" : ` on ${formatMoment(deadline)}`;
  if (has_fired)
    return `Your dead man's switch fired${when}, and voided the orders that were resting. Later orders are live.`;
  if (!when) return "Your dead man's switch is off.";
  return `Your dead man's switch runs out${when}. Unless it is renewed, your resting orders are void from then on.`;
}

/** Formats a trade's time, with its day unless that is `today`, which counts days from 1970. */
export function formatTradeTime(time: number, today: number): string {
  return Math.floor(time / DAY_SECONDS) >= today ? clockTime(time) : formatRowTime({ time }).slice(0, -3);
}

/** Formats a float of the chart to the decimals of `step`. An axis may reach below zero, and has no label there. */
export function showFloat(value: number, step: string): string {
  return value < 0 ? "" : formatDecimal(value.toFixed(placesOf(step)), placesOf(step));
}

/** Formats the seconds left, such as 0:07, 1:02:03 or 2d 1:02:03. */
export function countdown(seconds: number): string {
  const left = Math.max(seconds, 0);
  const [days, hours] = [Math.floor(left / 86_400), Math.floor(left / 3_600) % 24];
  const [minutes, rest] = [String(Math.floor(left / 60) % 60), String(left % 60).padStart(2, "0")];
  if (left < 3_600) return `${minutes}:${rest}`;
  return `${days ? `${days}d ` : ""}${hours}:${minutes.padStart(2, "0")}:${rest}`;
}
