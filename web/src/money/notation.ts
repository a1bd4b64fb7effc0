// How the trader's locale writes numbers. The page shows and reads every number in this one notation.

import { Refusal } from "./refusal.ts";

interface Notation {
  point: string;
  group: string;
  /** The locale's own digits, from zero to nine. */
  digits: string[];
}

/** Thousands separators that no locale uses for its point. */
const SPACERS = /[\s'’٬]/;
/** A whole number in groups, with `_` for the separator. India's groups have two digits, but for the last. */
const GROUPED = /^[1-9]\d{0,2}(_\d{3})+$|^[1-9]\d?(_\d{2})+_\d{3}$/;

export let notation = notationOf("en");

export function setLocale(locale: string): void {
  try {
    notation = notationOf(locale);
  } catch {
    // Some systems report a locale that is no language tag, such as "en-US@posix".
    notation = notationOf("en");
  }
}

function notationOf(locale: string): Notation {
  const parts = new Intl.NumberFormat(locale, { numberingSystem: "latn" }).formatToParts(1_234_567.5);
  const mark = (type: string) => parts.find((part) => part.type === type)?.value;
  const native = new Intl.NumberFormat(locale);
  const digits = Array.from({ length: 10 }, (_, digit) => native.format(digit));
  return { point: mark("decimal") ?? ".", group: mark("group") ?? ",", digits };
}

/** Writes a plain decimal as the trader would type it: with the locale's point, and no separators. */
export function localize(plain: string): string {
  return plain.replace(".", notation.point);
}

/**
 * Returns what was typed as a plain decimal, or undefined if it is no number. A phone may offer only the other
 * mark for the point, so that is taken too. Where it could also separate thousands, this throws a question.
 */
export function toPlain(typed: string): string | undefined {
  const { point, group, digits } = notation;
  const text = digits
    .reduce((latin, digit, value) => latin.replaceAll(digit, String(value)), typed.normalize("NFKC").trim())
    .replace("٫", point);

  const [, start, mark, end] = /^([1-9]\d{0,2})([.,])(\d{3})$/.exec(text) ?? [];
  if (start && end && mark !== point) throw new Refusal(questionAbout(text, start, end));

  const spaced = text.split(SPACERS).join("_");
  const readings = [spaced.replaceAll(group, "_").split(point), spaced.split(/[.,]/)];
  for (const [whole = "", fraction = "", ...more] of text.includes("_") ? [] : readings) {
    const isNumber = (/^\d*$/.test(whole) || GROUPED.test(whole)) && /^\d*$/.test(fraction);
    if (isNumber && !more.length && whole + fraction) return `${whole.replaceAll("_", "")}.${fraction}`;
  }
  return undefined;
}

function questionAbout(text: string, start: string, end: string): string {
  // Three decimals would look like thousands again.
  const fraction = end.endsWith("0") ? end.replace(/0+$/, "") : `${end}0`;
  const small = start + (fraction && notation.point + fraction);
  return `Is ${text} in the thousands, or under ${Number(start) + 1}? Type ${start}${end} for the first, or ${small} for the second.`;
}
