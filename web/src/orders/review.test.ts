import assert from "node:assert/strict";
import { test } from "node:test";
import type { Market, Order, Round, RoundPreview } from "../api/models.ts";
import { COST_DECIMALS, toText, toUnits } from "../money/decimal.ts";
import { Refusal } from "../money/refusal.ts";
import type { OrderContext } from "./context.ts";
import { expectationInRound } from "./expectation.ts";
import { reviewMove, reviewOrder, reviewReduce, type Draft } from "./review.ts";
import { shareOfBalance } from "./sizing.ts";

const MARKET: Market = {
  symbol: "WETH/USDC",
  id: "0x01",
  base: { symbol: "WETH", address: "0x02", decimals: 18 },
  quote: { symbol: "USDC", address: "0x03", decimals: 6 },
  base_exponent: 0,
  base_unit: "WETH",
  auction_seconds: null,
  opens_at: null,
  tick: "0.01",
  lot: "0.0001",
  min_notional: "1",
  max_notional: "50000",
  maker_fee_bps: 5,
  taker_fee_bps: 10,
  cancel_only: false,
  band_bps: 0,
  mark_price: "2000",
  oracle_price: null,
};
const level = (price: string, amount: string) => ({ price: toUnits(price), amount: toUnits(amount) });
const CONTEXT: OrderContext = {
  market: MARKET,
  book: { bids: [level("1990", "1")], asks: [level("1995", "8"), level("2005", "12")] },
  own: { bids: [], asks: [] },
  available: ({ symbol }) => (symbol === "USDC" ? "19970" : "1.23456789"),
  hasWorstPrices: true,
  hasCappedFees: true,
};
const LIMIT: Draft = {
  side: "buy",
  type: "limit",
  price: "2000",
  stopPrice: "",
  amount: "1",
  levels: "5",
  slippage: "1",
  selfTrade: "",
  lifetime: 0,
};
const THIN = {
  bids: [level("2000", "30"), level("1980", "43.6"), level("1", "500")],
  asks: [level("2010", "1"), level("2030", "2"), level("10000000", "0.0001")],
};
const RICH: Partial<OrderContext> = {
  market: { ...MARKET, max_notional: null },
  book: THIN,
  available: () => "1000000",
};
const VERSION_1 = { hasWorstPrices: false, hasCappedFees: false };
const review = (change: Partial<Draft>, context: Partial<OrderContext> = {}) =>
  reviewOrder({ ...LIMIT, ...change }, { ...CONTEXT, ...context });
function all(change: Partial<Draft>, context: Partial<OrderContext> = {}): string {
  const share = shareOfBalance({ ...LIMIT, ...change }, { ...CONTEXT, ...context }, 100n);
  return share instanceof Refusal ? share.message : toText(share.units);
}
const move = (order: Order, price: string, postOnly: boolean, context: OrderContext) =>
  reviewMove(order, { price, amount: "", postOnly }, context);
const filled = (...order: Parameters<typeof review>) => toText(review(...order).taking?.filled ?? 0n);

test("each refusal names its cause", () => {
  const cases: [Partial<Draft>, RegExp][] = [
    [{ price: "2000.005" }, /multiple of 0\.01: try 2000 or 2000\.01/],
    [{ amount: "0.00005" }, /multiple of 0\.0001: try 0\.0001\./],
    [{ amount: "0.0004" }, /worth 0\.8, below the market's minimum of 1/],
    [{ amount: "26" }, /above the market's maximum of 50,000/],
    [{ amount: "10" }, /needs 20,000 USDC, and you have 19,970/],
    [{ side: "sell", amount: "1.2346" }, /needs 1\.2346 WETH/],
    [{ type: "market", amount: "10.0001" }, /needs 19,970\.299701 USDC/],
    [{ type: "post_only", price: "1995" }, /below the best ask, 1,995/],
    [{ type: "post_only", side: "sell", price: "1990" }, /above the best bid, 1,990/],
    [{ type: "stop_market" }, /Enter the stop price/],
    [{ type: "top_n", levels: "51" }, /from 1 to 50/],
    [{ type: "market", slippage: "100" }, /slippage must be a percentage from 0 to 99\.99/],
  ];
  for (const [change, cause] of cases) assert.throws(() => review(change), cause);
  const halted = { ...CONTEXT, market: { ...MARKET, cancel_only: true } };
  assert.throws(() => reviewOrder(LIMIT, halted), /only cancels/);
});

test("a market buy may cost the whole balance, and ignores a price left in the form", () => {
  const { instruction, taking } = review({ type: "market", amount: "10" });
  assert.equal(instruction.price, 0n);
  assert.equal(toText(taking?.cost ?? 0n, COST_DECIMALS), "19970");
});

test("what would hold an order back is a warning that names it", () => {
  const banded = { market: { ...MARKET, band_bps: 20 } };
  const own = (amount: string) => ({ own: { bids: [], asks: [level("2005", amount)] } });
  const crowded = { book: { bids: [], asks: [{ ...level("1995", "8"), orders: 200 }, level("2005", "12")] } };
  const nine = { price: "2005", amount: "9" };
  const cases: [Partial<Draft>, Partial<OrderContext>, string, RegExp][] = [
    [{ type: "fok", amount: "9" }, {}, "0", /only 8 could fill, so it would be killed/],
    [{ ...nine, type: "fok" }, crowded, "0", /from the 200 orders that it may meet, so it would be killed/],
    [nine, banded, "8", /price band, which ends at 1,998\.99, and the rest would be cancelled/],
    [{ ...nine, type: "ioc" }, own("12"), "8", /only 8 could fill before your own order at 2,005/],
    [{ ...nine, type: "fok" }, own("1"), "0", /so it may be killed/],
    [nine, own("1"), "9", /may cancel that/],
    [{ amount: "9" }, {}, "8", /^$/],
  ];
  for (const [change, context, amount, warning] of cases) {
    assert.equal(filled(change, context), amount);
    assert.match(review(change, context).warnings.join(), warning);
  }
});

test("what could cost dearly is a concern, with its numbers", () => {
  const sell = { type: "market", side: "sell" } as const;
  const emptied = { book: { bids: [level("1", "500")], asks: [] } };
  const deep = { book: { ...CONTEXT.book, horizon: { asks: toUnits("1995") } } };
  const cases: [Partial<Draft>, Partial<OrderContext>, RegExp][] = [
    [
      { ...sell, amount: "76", slippage: "99.99" },
      RICH,
      /^The price impact is 3\.73%: .* from 2,000 to 1\.,Your slippage of 99\.99% lets it sell as low as 0\.2\.$/,
    ],
    [{ ...sell, amount: "76" }, RICH, /^$/],
    [sell, emptied, /^Its average price would be 99\.95% below the mark price, 2,000\.$/],
    [{ price: "2094.75" }, {}, /^Its limit, 2,094\.75, is 5\.00% above the best ask, 1,995\.$/],
    [{ price: "2094.74" }, {}, /^$/],
    [{ price: "20" }, {}, /^$/],
    [{ side: "sell", price: "1960" }, AUCTION, /2\.00% below the price that would clear now/],
    [{ type: "stop_limit", stopPrice: "2000" }, {}, /fire at once/],
    [{ type: "stop_limit", stopPrice: "2000.01" }, {}, /^$/],
    [{ type: "stop_limit", side: "sell", stopPrice: "1900", price: "190" }, {}, /below the stop price/],
    [{ type: "market", amount: "9" }, deep, /past 1,995, the last price that this page has loaded/],
    [{ price: "1995", amount: "9" }, deep, /^$/],
  ];
  for (const [change, context, concern] of cases)
    assert.match(review(change, context).concerns.join(), concern);
  assert.equal(filled({ type: "stop_market", stopPrice: "2000" }), "1");
});

test("a price far from the other side of the book is a concern, whatever the last trade was", () => {
  const book = { bids: [level("1", "500")], asks: [level("2001", "5")] };
  const concerns = (change: Partial<Draft>, market: Partial<Market>, more: Partial<OrderContext> = {}) =>
    review({ side: "sell", ...change }, { book, market: { ...MARKET, ...market }, ...more }).concerns.join();
  const auction = { ...AUCTION, book, round: { ...ROUND, price: null } };
  for (const mark_price of [null, "1"]) {
    for (const type of ["market", "top_n", "opponent", "limit", "ioc", "fok"] as const) {
      assert.equal(
        concerns({ type, price: "1" }, { mark_price }),
        "Its average price would be 99.95% below the best ask, 2,001.",
      );
    }
    assert.match(
      concerns({ type: "market" }, { mark_price }, auction),
      /may trade at 1, 99\.95% below the best ask/,
    );
  }
  assert.match(concerns({ side: "buy", type: "market" }, { mark_price: "2001" }), /above the best bid, 1\./);
  // An oracle settles which side is the absurd one.
  assert.equal(concerns({ side: "buy", type: "market" }, { oracle_price: "2000" }), "");

  // An order that would wait, for the first taker to come.
  assert.equal(concerns({ price: "2" }, {}), "Its limit, 2, is 99.90% below the mark price, 2,000.");
  assert.match(concerns({ type: "post_only", price: "2" }, { mark_price: null }), /below the best ask/);
  assert.equal(concerns({ price: "2000" }, { mark_price: "3000" }), "");
});

test("a slippage or an expiry that is left in the form is a concern", () => {
  const stop = { type: "stop_market", side: "sell", stopPrice: "1900" } as const;
  const cases: [Partial<Draft>, Partial<OrderContext>, RegExp][] = [
    [{ ...stop, slippage: "99.99" }, {}, /^Your slippage of 99\.99% lets it sell as low as 0\.19\.$/],
    [{ ...stop, slippage: "99.99" }, VERSION_1, /^Its limit, 1, is 99\.94% below the stop price/],
    [{ type: "market", slippage: "5" }, {}, /lets it buy as high as 2,094\.75/],
    [{ ...stop, slippage: "4.99" }, {}, /^$/],
    [{ ...stop, lifetime: 60 }, {}, /^This stop expires in 1 minute, and will not fire after that\.$/],
    [{ ...stop, type: "stop_limit", price: "1890", lifetime: 3_600 }, {}, /expires in 1 hour/],
    [{ slippage: "99.99", lifetime: 60 }, {}, /^$/],
  ];
  for (const [change, context, concern] of cases)
    assert.match(review(change, context).concerns.join(), concern);
});

test("fills are compared with the price that the form showed, and never with the last trade", () => {
  const stale = { market: { ...MARKET, mark_price: "1700" } };
  const expected = (...order: Parameters<typeof review>) => toText(review(...order).expected.price);
  assert.equal(expected({ type: "market", amount: "10" }, stale), "1997");
  assert.equal(expected({ price: "2000", amount: "9" }, stale), "1995.55555555");
  assert.equal(expected({ price: "1900" }, stale), "1900");
  const inRound = review({ price: "2300" }, AUCTION).expected;
  const priceWith = (filled: string) =>
    toText(expectationInRound(inRound, toUnits("1"), { price: "2240", filled } as RoundPreview).price);
  assert.deepEqual([priceWith("1"), priceWith("0.5")], ["2240", "2300"]);
});

test("an amendment is held to what is left of its order, the market's limits and the balance", () => {
  const bid = { id: 7, side: "buy", price: "800", remaining: "1", filled: "0", stp: "cancel_maker" } as Order;
  const poor = { ...CONTEXT, available: () => "100" };
  assert.throws(() => move(bid, "1000", false, poor), /needs 200 USDC, and you have 100/);
  assert.equal(move(bid, "900", false, poor).instruction.price, toUnits("900"));
  assert.throws(() => move(bid, "0.5", false, poor), /below the market's minimum/);
  assert.throws(() => move(bid, "50001", false, poor), /above the market's maximum/);
  assert.throws(() => reviewReduce(bid, "1.5", MARKET), /It has only 1 left/);
  assert.throws(() => reviewReduce(bid, "0.9999", MARKET), /worth 0\.08, below the market's minimum/);
  assert.equal(reviewReduce({ ...bid, filled: "1" }, "0.9999", MARKET).left, toUnits("0.0001"));
  assert.equal(reviewReduce(bid, "1", MARKET).left, 0n);
});

test("a move is reviewed as the limit order that it becomes", () => {
  const order = {
    id: 7,
    side: "sell",
    price: "2100",
    remaining: "0.5",
    filled: "0",
    stp: "cancel_maker",
  } as Order;
  const { instruction, taking, concerns } = move(order, "199", false, CONTEXT);
  assert.deepEqual(instruction, {
    action: "move",
    orderId: 7,
    market: MARKET,
    side: "sell",
    price: toUnits("199"),
    amount: 0n,
  });
  assert.deepEqual([taking?.filled, taking?.fee], [toUnits("0.5"), 995_000n]);
  assert.match(concerns.join(), /90\.00% below the best bid, 1,990/);
  assert.throws(() => move(order, "199", true, CONTEXT), /above the best bid/);
  assert.equal(move(order, "199", true, { ...CONTEXT, ...AUCTION }).instruction.action, "move");
});

test("a new amount goes as a difference, and needs funds only for that", () => {
  const bid = {
    id: 7,
    side: "buy",
    price: "1000",
    remaining: "2",
    filled: "0",
    stp: "cancel_maker",
  } as Order;
  const ask = { ...bid, side: "sell", price: "3000" } as Order;
  const poor: OrderContext = { ...CONTEXT, available: ({ symbol }) => (symbol === "USDC" ? "500" : "1") };
  const resize = (order: Order, amount: string, price = "", postOnly = false) =>
    reviewMove(order, { price, amount, postOnly }, poor);
  const sent = (...draft: Parameters<typeof resize>) => {
    const { instruction, keepsPlace } = resize(...draft);
    return [
      instruction.action,
      toText(instruction.amount ?? 0n),
      toText(instruction.price ?? 0n),
      keepsPlace,
    ];
  };
  assert.deepEqual(sent(bid, "2.5"), ["replace", "0.5", "1000", false]);
  assert.deepEqual(sent(bid, "0.5"), ["replace", "-1.5", "1000", true]);
  assert.deepEqual(sent(bid, "0.5", "1001", true), ["replace_post_only", "-1.5", "1001", false]);
  assert.deepEqual(sent(bid, "5", "500"), ["replace", "3", "500", false]);
  assert.deepEqual(sent(bid, "2", "900"), ["move", "0", "900", false]);
  assert.deepEqual(sent(ask, "3"), ["replace", "1", "3000", false]);
  assert.throws(() => resize(bid, "2.6"), /needs 600 USDC, and you have 500/);
  assert.throws(() => resize(ask, "3.5"), /needs 1\.5 WETH, and you have 1/);
  assert.throws(() => resize(bid, "0.0005"), /worth 0\.5, below the market's minimum/);
  assert.equal(resize({ ...bid, filled: "1" }, "0.0005").keepsPlace, true);
  assert.throws(() => resize(ask, "17"), /above the market's maximum/);
  assert.throws(() => resize(bid, "1.00001"), /multiple of 0\.0001/);
  assert.throws(() => resize(bid, "0"), /above zero/);
  assert.throws(() => resize(bid, "2"), /Enter the price/);
});

test("all of a balance is an amount that is accepted", () => {
  const cases: [Partial<Draft>, string][] = [
    [{}, "9.985"],
    [{ side: "sell" }, "1.2345"],
    [{ type: "market" }, "9.9109"],
    [{ type: "stop_market", stopPrice: "1000" }, "19.7722"],
    [{ type: "market_budget" }, "19970"],
  ];
  for (const [change, amount] of cases) {
    assert.equal(all(change), amount);
    assert.equal(review({ ...change, amount }).instruction.amount, toUnits(amount));
  }
  assert.equal(all({}, { available: () => "1000000" }), "25");
  assert.match(all({}, { available: () => "0.5" }), /below the market's minimum/);
});

test("every order without a limit carries a worst price, and its estimate stops there", () => {
  const cases: [Partial<Draft>, string, string, string, RegExp][] = [
    [
      { type: "market", side: "sell", amount: "120" },
      "1980",
      "73.6",
      "146328",
      /only 73\.6 could fill within/,
    ],
    [
      { type: "top_n", side: "sell", amount: "120" },
      "1980",
      "73.6",
      "146328",
      /only 73\.6 could fill within/,
    ],
    [{ type: "top_n", amount: "5", levels: "1" }, "2030.1", "1", "2010", /only 1 could fill, and/],
    [{ type: "market", amount: "5" }, "2030.1", "3", "6070", /only 3 could fill within the worst price/],
    [{ type: "market", amount: "5", slippage: "0" }, "2010", "1", "2010", /only 1 could fill within/],
    [
      { type: "market_budget", amount: "9000" },
      "2030.1",
      "3",
      "6070",
      /only 6,070 USDC could be spent within/,
    ],
    [{ type: "market_budget", amount: "4040.2" }, "2030.1", "2", "4040", /^$/],
    [{ type: "opponent", amount: "5" }, "2030.1", "1", "2010", /^$/],
    [{ type: "stop_market", side: "sell", stopPrice: "1500.01" }, "1485.01", "0", "0", /^$/],
    [{ type: "stop_market", stopPrice: "2500.99" }, "2525.99", "0", "0", /^$/],
  ];
  for (const [change, worstPrice, amount, cost, warning] of cases) {
    const found = review(change, RICH);
    assert.deepEqual([found.instruction.action, found.instruction.price], [change.type, 0n]);
    assert.equal(found.instruction.worstPrice, toUnits(worstPrice));
    assert.deepEqual([filled(change, RICH), toText(found.taking?.cost ?? 0n, COST_DECIMALS)], [amount, cost]);
    assert.match(found.warnings.join(), warning);
  }
});

test("an order with a limit carries no worst price, whatever slippage is left in the form", () => {
  assert.equal(review({ slippage: "none" }).instruction.worstPrice, 0n);
});

test("an ask beyond the worst price does not make a buy too dear", () => {
  assert.equal(filled({ type: "market", amount: "5" }, { book: THIN }), "3");
});

test("the mark stands in for an empty side, and with neither the order is refused", () => {
  const book = { bids: [], asks: [] };
  assert.equal(toText(review({ type: "market" }, { book }).params.worstPrice), "2020");
  assert.equal(toText(review({ type: "market", side: "sell" }, { book }).params.worstPrice), "1980");
  assert.throws(() => review({ type: "market", amount: "26" }, { book }), /worth 52,000, above/);
  const market = { ...MARKET, mark_price: null };
  assert.throws(() => review({ type: "market" }, { book, market }), /no ask and no mark price/);
});

test("on version 1 contracts, a limit stands in for the worst price, tightened until it is admitted", () => {
  const cases: [Partial<Draft>, Partial<OrderContext>, string, string][] = [
    [{ type: "market" }, {}, "ioc", "2014.95"],
    [{ type: "market", side: "sell" }, {}, "ioc", "1970.1"],
    [{ type: "stop_market", side: "sell", stopPrice: "1500" }, {}, "stop_limit", "1485"],
    // By the balance, the maximum and the minimum.
    [{ type: "market", amount: "9.99" }, {}, "ioc", "1998.99"],
    [{ type: "stop_market", stopPrice: "2490", amount: "8" }, {}, "stop_limit", "2496.25"],
    [{ type: "market", amount: "24.9" }, { available: () => "1000000" }, "ioc", "2008.03"],
    [{ type: "market", side: "sell", amount: "0.0005" }, { book: THIN }, "ioc", "2000"],
  ];
  for (const [change, context, action, limit] of cases) {
    const { instruction: sent } = review(change, { ...context, ...VERSION_1 });
    assert.deepEqual([sent.action, sent.selfTrade, sent.worstPrice], [action, "cancel_maker", 0n]);
    assert.equal(sent.price, toUnits(limit));
  }
  assert.equal(
    review({ type: "market", selfTrade: "cancel_both" }, VERSION_1).instruction.selfTrade,
    "cancel_both",
  );
  assert.equal(filled({ type: "market", amount: "9.99" }, VERSION_1), "8");
  assert.throws(() => review({ type: "market", amount: "11" }, VERSION_1), /needs 21,975\.03 USDC/);
});

test("on version 1 contracts, all of a balance leaves room for the slippage", () => {
  const amount = all({ type: "market" }, VERSION_1);
  assert.equal(amount, "9.9109");
  assert.equal(filled({ type: "market", amount }, VERSION_1), amount);
});

test("on version 1 contracts, the other types go as they are, and are estimated to the end of the book", () => {
  for (const type of ["market_budget", "top_n", "opponent"] as const) {
    const { instruction } = review({ type, slippage: "none" }, VERSION_1);
    assert.deepEqual([instruction.action, instruction.price, instruction.worstPrice], [type, 0n, 0n]);
  }
  const { taking } = review({ type: "top_n", side: "sell", amount: "120" }, { ...RICH, ...VERSION_1 });
  assert.equal(toText(taking?.cost ?? 0n, COST_DECIMALS), "146374.4");
});

const ROUND: Round = {
  market: MARKET.symbol,
  block: 1,
  status: "open",
  end_time: 60,
  price: "2000",
  amount: "1",
  open_until: 60,
};
const AUCTION: Partial<OrderContext> = {
  round: ROUND,
  book: { bids: [level("2100", "1")], asks: [level("1900", "1"), level("2500", "50")] },
  hasWorstPrices: false,
};

test("in an auction a market order is an ioc, measured from the clearing, the book or the mark", () => {
  const uncrossed = { ...AUCTION, round: { ...ROUND, price: null } };
  const empty = { ...uncrossed, book: { bids: [], asks: [] } };
  const cases: [Partial<Draft>, Partial<OrderContext>, string][] = [
    [{}, AUCTION, "2020"],
    [{ side: "sell" }, AUCTION, "1980"],
    // A walk of the book would find this too dear.
    [{ amount: "9.9" }, AUCTION, "2017.17"],
    [{}, { ...uncrossed, book: CONTEXT.book }, "2014.95"],
    [{}, empty, "2020"],
  ];
  for (const [change, context, limit] of cases) {
    const { instruction, taking } = review({ type: "market", ...change }, context);
    assert.deepEqual(
      [instruction.action, instruction.price, instruction.worstPrice],
      ["ioc", toUnits(limit), 0n],
    );
    assert.equal(taking, undefined);
  }
  const unpriced = { ...empty, market: { ...MARKET, mark_price: null } };
  assert.throws(() => review({ type: "market" }, unpriced), /Use a limit order/);
  assert.throws(() => review({ type: "market", amount: "10" }, AUCTION), /needs 20,000 USDC/);
  assert.throws(() => review({ type: "fok" }, AUCTION), /An auction takes only/);
});

test("a scaled base is sized in the market's unit, and held in the token's", () => {
  const market = { ...MARKET, base: { ...MARKET.base, symbol: "PEPE" }, base_exponent: 3, lot: "0.01" };
  const context = { ...CONTEXT, market, available: () => "12345.678" };
  assert.equal(all({ side: "sell" }, context), "12.34");
  assert.equal(review({ side: "sell", amount: "12.34" }, context).instruction.amount, toUnits("12.34"));
  assert.throws(
    () => review({ side: "sell", amount: "12.35" }, context),
    /needs 12,350 PEPE, and you have 12,345\.678/,
  );
});
