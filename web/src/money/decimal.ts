// Exact decimals as bigints. Nothing that is sent is ever rounded; only what is shown is.

import { localize, notation, toPlain } from "./notation.ts";
import { Refusal } from "./refusal.ts";

/** The decimals of prices and amounts. */
export const DECIMALS = 8;
/** The decimals of a price times an amount. */
export const COST_DECIMALS = 2 * DECIMALS;
/** Enough for any token's balance. */
export const MAX_DECIMALS = 18;
export const ONE = 10n ** BigInt(DECIMALS);
/** More than any real amount, and little enough that the contracts can multiply it. */
const MAX_UNITS = 2n ** 192n;

/** Reads a plain decimal, as the API writes it. */
export function toUnits(text: string, decimals = DECIMALS): bigint {
  const [whole = "", fraction = ""] = text.split(".");
  if (/[^0]/.test(fraction.slice(decimals))) throw new RangeError(`${text} has over ${decimals} decimals`);
  return BigInt(whole + fraction.slice(0, decimals).padEnd(decimals, "0"));
}

/** Writes units as a decimal in its shortest spelling, which is the one that the contracts hash. */
export function toText(units: bigint, decimals = DECIMALS): string {
  const digits = (units < 0n ? -units : units).toString().padStart(decimals + 1, "0");
  const point = digits.length - decimals;
  const fraction = digits.slice(point).replace(/0+$/, "");
  return (units < 0n ? "-" : "") + digits.slice(0, point) + (fraction && `.${fraction}`);
}

/** Writes units for a field, as the trader would type them. */
export function toTyped(units: bigint, decimals = DECIMALS): string {
  return localize(toText(units, decimals));
}

/** Reads a positive number as people type it. */
export function readTyped(typed: string, name: string, decimals = DECIMALS): bigint {
  const units = readUnsigned(typed, name, decimals);
  if (units === 0n) throw new Refusal(`The ${name} must be above zero.`);
  return units;
}

/** Reads a number as people type it, zero included. */
export function readUnsigned(typed: string, name: string, decimals: number): bigint {
  if (!typed.trim()) throw new Refusal(`Enter the ${name}.`);
  const text = toPlain(typed);
  if (!text) throw new Refusal(`The ${name} must be a positive number, such as ${localize("12.5")}.`);
  if (placesOf(text) > decimals) throw new Refusal(`The ${name} may have at most ${decimals} decimals.`);
  const units = toUnits(text, decimals);
  if (units > MAX_UNITS) throw new Refusal(`The ${name} is too large.`);
  return units;
}

/** How many decimals a number needs. */
export function placesOf(text: string): number {
  return (text.split(".")[1] ?? "").replace(/0+$/, "").length;
}

/** Writes a decimal in the trader's notation. `places` pads or cuts, so a balance is never shown as more than it is. */
export function formatDecimal(text: string, places?: number): string {
  const [whole = "", fraction = ""] = text.split(".");
  const shown =
    places === undefined ? fraction.replace(/0+$/, "") : fraction.slice(0, places).padEnd(places, "0");
  return whole.replace(/\B(?=(\d{3})+$)/g, notation.group) + (shown && notation.point + shown);
}

export function rescale(units: bigint, from: number, to: number): bigint {
  return (units * 10n ** BigInt(to)) / 10n ** BigInt(from);
}

export function roundDown(units: bigint, step: bigint): bigint {
  return units - (units % step);
}

export function roundUp(units: bigint, step: bigint): bigint {
  return roundDown(units + step - 1n, step);
}

export function min(one: bigint, other: bigint): bigint {
  return one < other ? one : other;
}

export function max(one: bigint, other: bigint): bigint {
  return one > other ? one : other;
}

/** Returns `part` in percent of `whole`, cut to `places` decimals. */
export function percent(part: bigint, whole: bigint, places = 2): string {
  return formatDecimal(toText(rescale(part * 100n, 0, places) / whole, places), places);
}
