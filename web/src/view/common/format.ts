// Formats numbers, times and addresses for display.

import type { Market } from "../../api/models.ts";
import { formatDecimal, placesOf } from "../../money/decimal.ts";

const WIDTH = 10;
const SUFFIXES = ["", "", "M", "B", "T"];

/** Fits an amount with thousands separators into a narrow column. It cuts, so it never shows more than there is. */
export function abbreviate(shown: string): string {
  if (shown.length <= WIDTH) return shown;
  const [first, second = "", ...rest] = shown.split(",");
  const suffix = SUFFIXES[rest.length + 1] ?? `e${3 * (rest.length + 1)}`;
  return suffix ? `${first ?? ""}.${second.slice(0, 2)}${suffix}` : shown.slice(0, WIDTH);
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

const CLOCK = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat("en", { month: "short", day: "numeric" });

export function clockTime(seconds: number): string {
  return CLOCK.format(seconds * 1000);
}

export function day(seconds: number): string {
  return DAY.format(seconds * 1000);
}

export function dayAndTime(seconds: number): string {
  return `${day(seconds)}, ${clockTime(seconds)}`;
}

/** Formats a row's day and time, with the year unless it is this one. */
export function formatRowTime({ time }: { time: number }): string {
  const year = new Date(time * 1000).getFullYear();
  return year === new Date().getFullYear() ? dayAndTime(time) : `${year} ${dayAndTime(time)}`;
}

/** Formats the seconds left, such as 0:07, 1:02:03 or 2d 1:02:03. */
export function countdown(seconds: number): string {
  const left = Math.max(seconds, 0);
  const [days, hours] = [Math.floor(left / 86_400), Math.floor(left / 3_600) % 24];
  const [minutes, rest] = [String(Math.floor(left / 60) % 60), String(left % 60).padStart(2, "0")];
  if (left < 3_600) return `${minutes}:${rest}`;
  return `${days ? `${days}d ` : ""}${hours}:${minutes.padStart(2, "0")}:${rest}`;
}
