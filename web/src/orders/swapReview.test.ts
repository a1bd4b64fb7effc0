import assert from "node:assert/strict";
import { test } from "node:test";
import type { Market } from "../api/models.ts";
import { toText, toUnits } from "../money/decimal.ts";
import type { Level } from "../money/levels.ts";
import { quoteByBook, reviewSwap } from "./swapReview.ts";

const MARKET = {
  base: { symbol: "WETH", decimals: 18 },
  quote: { symbol: "USDC", decimals: 6 },
  base_exponent: 0,
  tick: "0.01",
  lot: "0.0001",
  min_notional: "1",
  taker_fee_bps: 10,
  mark_price: null,
} as Market;

/** Levels are written "amount@price". */
function levelOf(text: string): Level {
  const [amount = "", price = ""] = text.split("@");
  return { amount: toUnits(amount), price: toUnits(price) };
}

function review(
  isAsk: boolean,
  typed: string,
  side: string[],
  change: Partial<Market> = {},
  slippage = 100n,
  { across = [] as string[], own = [] as string[] } = {},
) {
  const market = { ...MARKET, ...change };
  const [pays, gets] = isAsk ? [market.base, market.quote] : [market.quote, market.base];
  const bookOf = (taken: string[], other: string[]) => {
    const [bids, asks] = isAsk ? [taken, other] : [other, taken];
    return { bids: bids.map(levelOf), asks: asks.map(levelOf) };
  };
  const book = bookOf(side, across);
  const [route, units] = [{ market, isAsk, pays, gets }, toUnits(typed, pays.decimals)];
  const reviewed = reviewSwap(route, units, quoteByBook(route, units, book), slippage, {
    book,
    own: bookOf(own, []),
  });
  const paid = [reviewed.amountIn, reviewed.stays].map((value) => toText(value, pays.decimals));
  const got = [reviewed.out, reviewed.fee, reviewed.minOut].map((value) => toText(value, gets.decimals));
  return {
    paid,
    got,
    rate: toText(reviewed.rate),
    impact: reviewed.impactBps,
    cautions: reviewed.cautions.join(" "),
  };
}

test("a buy sends only what the quote spends", () => {
  assert.deepEqual(review(false, "5000", ["1@2000", "1@2020"]), {
    paid: ["4020", "980"],
    got: ["1.998", "0.002", "1.97802"],
    rate: "2012.01201201",
    impact: 50n,
    cautions: "",
  });
});

test("a buy's input reaches the market's minimum, in a budget's decimals", () => {
  assert.deepEqual(review(false, "50", ["0.0001@2000"]).paid, ["1", "49.8"]);
  const fine = { quote: { ...MARKET.quote, decimals: 18 }, tick: "0.00000001", min_notional: "0" };
  assert.equal(review(false, "1", ["0.0001@0.00012345"], fine).paid[0], "0.00000002");
});

test("a sell leaves what is less than a lot, and counts a scaled base by its unit", () => {
  assert.deepEqual(review(true, "1.00005", ["5@2000"]).paid, ["1", "0.00005"]);
  const { paid, got, rate } = review(true, "3000", ["2@5"], { base_exponent: 3 });
  assert.deepEqual([paid, got, rate], [["2000", "1000"], ["9.99", "0.01", "9.8901"], "4.995"]);
});

test("the minimum is rounded up, and never past the quote", () => {
  assert.equal(review(false, "2000", ["0.0007@2000"], {}, 33n).got[2], "0.000697");
  const cheap = { taker_fee_bps: 7, lot: "0.00000001", min_notional: "0", tick: "100" };
  const [out, , min] = review(false, "1", ["0.00000123@2000"], cheap, 0n).got;
  assert.deepEqual([out, min], ["0.000001229139", "0.000001229139"]);
});

test("it asks again for a large impact, a book far from the mark, and a wide slippage", () => {
  assert.match(review(true, "2", ["1@2000", "5@1"]).cautions, /49.97% worse than the best/);
  assert.match(review(false, "4080", ["1@2000", "1@2080"]).cautions, /2.00% worse than the best/);
  assert.match(review(true, "2", ["5@1"], { mark_price: "2000" }).cautions, /99.95% worse than the mark/);
  assert.equal(review(true, "2", ["5@3000"], { mark_price: "2000" }).cautions, "");
  assert.match(review(true, "1", ["5@2000"], {}, 500n).cautions, /5.00% less than the quote/);
});

test("a swap that would give nothing is refused, with the cause", () => {
  assert.throws(() => review(true, "1", []), /Nobody is buying WETH/);
  assert.throws(() => review(false, "0.1", ["1@2000"]), /too little for one lot/);
});

test("it asks again for a price far from the other side, and before it meets the trader's own order", () => {
  const lone = review(true, "2", ["5@1"], { mark_price: "1" }, 100n, { across: ["1@2001"] });
  assert.match(lone.cautions, /99.95% below the best ask, 2,001/);
  const selling = (amount: string) =>
    review(true, amount, ["1@2000", "1@1999"], {}, 100n, { own: ["1@1999"] });
  assert.equal(selling("1").cautions, "");
  assert.match(selling("1.1").cautions, /trade with yourself, and pay both fees/);
  assert.match(review(false, "200", ["1@2000"], {}, 100n, { own: ["1@2000"] }).cautions, /both fees/);
});
