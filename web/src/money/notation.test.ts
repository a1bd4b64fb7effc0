import assert from "node:assert/strict";
import { test } from "node:test";
import { formatDecimal, percent, readTyped, toText, toTyped, toUnits } from "./decimal.ts";
import { setLocale } from "./notation.ts";
import { readSlippage } from "./slippage.ts";

const read = (typed: string) => toText(readTyped(typed, "price"));

test("a number is read as its locale writes it", () => {
  const cases = {
    "de-DE": { "1.950,50": "1950.5", "1,900": "1.9", "1.234.567": "1234567", "1.5": "1.5", "0.125": "0.125" },
    "pt-BR": { "5.000,": "5000", "5.000,00": "5000" },
    "fr-FR": { "1 950,5": "1950.5", "1\u202f900": "1900", "1\u00a0234.567": "1234.567" },
    "de-CH": { "1’950.50": "1950.5", "1'900": "1900", "1.900": "1.9" },
    "en-IN": { "12,34,567.5": "1234567.5", "1,00,000": "100000", "12,34": "12.34" },
    "ar-EG": { "١٬٩٥٠٫٥": "1950.5" },
    "ja-JP": { "１２．５": "12.5" },
    "en-US@posix": { "1,950.50": "1950.5" },
  };
  for (const [locale, numbers] of Object.entries(cases)) {
    setLocale(locale);
    for (const [typed, meant] of Object.entries(numbers))
      assert.equal(read(typed), meant, `${locale} ${typed}`);
  }
});

test("a mark that could be either gets a question, whose two answers are read without one", () => {
  for (const [locale, typed, large, small, meant] of [
    ["de", "1.900", "1900", "1,9", "1.9"],
    ["de", "5.000", "5000", "5", "5"],
    ["fr", "12.345", "12345", "12,3450", "12.345"],
    ["en", "1,900", "1900", "1.9", "1.9"],
    ["de-CH", "1,900", "1900", "1.9", "1.9"],
  ] as const) {
    setLocale(locale);
    const answers = `in the thousands, or under \\d+\\? Type ${large} for the first, or ${small} for the second`;
    assert.throws(() => read(typed), new RegExp(answers));
    assert.deepEqual([read(large), read(small)], [large, meant]);
  }
});

test("what fits neither notation, or no contract, is refused in the trader's own", () => {
  setLocale("de");
  for (const typed of ["1,950.50", "1.95.0", "1.90,5", "1,2,3", "1_900", "1 9", ","]) {
    assert.throws(() => read(typed), /such as 12,5\./, typed);
  }
  assert.throws(() => read("9".repeat(81)), /The price is too large\./);
  assert.throws(() => readSlippage("100"), /from 0 to 99,99/);
  assert.deepEqual([formatDecimal("1950.5", 2), percent(1n, 8n)], ["1.950,50", "12,50"]);
});

test("what the page shows or fills in is never read as another number", () => {
  for (const locale of ["en", "de", "fr", "es", "de-CH", "hi", "ar-EG", "fa", "ru", "pt-PT"]) {
    setLocale(locale);
    for (const plain of ["1.234", "1900", "0.125", "999.999", "1234567.125"]) {
      assert.equal(read(toTyped(toUnits(plain))), plain, locale);
      assert.equal(read(formatDecimal(plain, 4)), plain, locale);
    }
  }
});
