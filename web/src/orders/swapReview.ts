// What a swap's quote means for the trader, and the limits that hold the swap to it. Amounts are in the tokens' units.

import type { Market, Token } from "../api/models.ts";
import {
  COST_DECIMALS,
  DECIMALS,
  formatDecimal,
  max,
  min,
  ONE,
  percent,
  rescale,
  roundDown,
  roundUp,
  toUnits,
} from "../money/decimal.ts";
import { affordable, sweep, within, type Book } from "../money/levels.ts";
import { Refusal } from "../money/refusal.ts";
import { LARGE_SLIPPAGE_BPS } from "../money/slippage.ts";
import { describeGapToOwnSide, LARGE_IMPACT_PERCENT } from "./cautions.ts";
import type { OrderContext } from "./context.ts";

const BPS = 10_000n;
/** The limits from which the trader is asked again. */
const LARGE_BPS = { impact: 100n * LARGE_IMPACT_PERCENT, offMark: 500n, slippage: LARGE_SLIPPAGE_BPS };

/** A token, or the chain's coin under the address of the token that wraps it. */
export interface Asset extends Token {
  isCoin?: boolean;
}

export interface SwapRoute {
  market: Market;
  /** Whether it pays the base. */
  isAsk: boolean;
  pays: Asset;
  gets: Asset;
}

export interface Quote {
  /** After the fee. */
  out: bigint;
  used: bigint;
}

export interface ReviewedSwap extends SwapRoute, Quote {
  amountIn: bigint;
  minOut: bigint;
  /** What the book does not take of the amount that was typed. */
  stays: bigint;
  fee: bigint;
  /** In quote for each of the market's units, after the fee. */
  rate: bigint;
  /** How much worse the average price is than the best, before the fee. */
  impactBps: bigint;
  /** Why the trader should be asked again. */
  cautions: string[];
}

/**
 * Estimates a swap from the book, for a visitor with no wallet and so no node to ask. It ignores the price
 * band.
 */
export function quoteByBook({ market, isAsk, pays, gets }: SwapRoute, units: bigint, book: Book): Quote {
  const [lot, baseDecimals] = [toUnits(market.lot), decimalsOfUnit(market)];
  const amount = isAsk
    ? roundDown(rescale(units, baseDecimals, DECIMALS), lot)
    : affordable(book.asks, rescale(units, pays.decimals, DECIMALS) * ONE, lot);
  const { filled, cost } = sweep(isAsk ? book.bids : book.asks, amount);
  const base = rescale(filled, DECIMALS, baseDecimals);
  const quote = rescale(cost, COST_DECIMALS, (isAsk ? gets : pays).decimals);
  const [used, bought] = isAsk ? [base, quote] : [quote, base];
  return { used, out: (bought * (BPS - BigInt(market.taker_fee_bps))) / BPS };
}

/** Returns what a quote means for the trader, with the input and the minimum output to send. */
export function reviewSwap(
  route: SwapRoute,
  units: bigint,
  quote: Quote,
  slippageBps: bigint,
  { book, own }: Pick<OrderContext, "book" | "own">,
): ReviewedSwap {
  const { market, isAsk, pays, gets } = route;
  const { out, used } = quote;
  const best = (isAsk ? book.bids : book.asks)[0]?.price;
  if (!out || !used) {
    throw new Refusal(
      best
        ? `The book gives no ${gets.symbol} for this: it is too little for one lot, or the price is outside the market's band.`
        : `Nobody is ${isAsk ? "buying" : "selling"} ${market.base.symbol} just now.`,
    );
  }
  const bought = beforeFee(route, out);
  const price = priceOf(route, used, bought);
  const worseThan = (reference = 0n) =>
    reference && max(((isAsk ? reference - price : price - reference) * BPS) / reference, 0n);
  const [impactBps, offMark] = [worseThan(best), worseThan(toUnits(market.mark_price ?? "0"))];
  const acrossSpread = describeGapToOwnSide(isAsk ? "sell" : "buy", price, { market, book });

  const cautions = [];
  if (impactBps >= LARGE_BPS.impact) {
    cautions.push(`The average price is ${percent(impactBps, BPS)}% worse than the best in the book.`);
  } else if (offMark >= LARGE_BPS.offMark) {
    // A book whose best price is itself far off shows no impact.
    const mark = formatDecimal(market.mark_price ?? "");
    cautions.push(`The average price is ${percent(offMark, BPS)}% worse than the mark price, ${mark}.`);
  } else if (acrossSpread) cautions.push(`The average price is ${acrossSpread}.`);
  if (meetsOwnOrder(route, isAsk ? used : bought, book, own)) {
    cautions.push(
      "It reaches a price at which you have an order. You may trade with yourself, and pay both fees.",
    );
  }
  if (slippageBps >= LARGE_BPS.slippage) {
    cautions.push(`Your slippage lets it give ${percent(slippageBps, BPS)}% less than the quote.`);
  }

  // To few enough decimals that the page can show all of it.
  const step = rescale(1n, DECIMALS, gets.decimals) || 1n;
  return {
    ...route,
    ...quote,
    amountIn: min(units, isAsk ? used : budgetFor(used, pays, market)),
    minOut: min(roundUp(out * (BPS - slippageBps), step * BPS) / BPS, out),
    stays: units - used,
    fee: bought - out,
    rate: priceOf(route, used, out),
    impactBps,
    cautions,
  };
}

/** Whether a swap of `base` units gets to an order of the trader's. To the book the taker is the Router, and so a stranger. */
function meetsOwnOrder({ market, isAsk }: SwapRoute, base: bigint, book: Book, own: Book): boolean {
  const amount = rescale(base, decimalsOfUnit(market), DECIMALS);
  const side = isAsk ? "bids" : "asks";
  return own[side].some(({ price }) => {
    const ahead = within(book[side], price, !isAsk).filter((level) => level.price !== price);
    return sweep(ahead, amount).filled < amount;
  });
}

/**
 * The least budget that buys what the quote does: the minimum protects no more, so anyone could take the rest at any
 * price. A budget has 8 decimals, and must reach the market's minimum.
 */
function budgetFor(used: bigint, token: Token, market: Market): bigint {
  const scale = 10n ** BigInt(token.decimals);
  const budget = max(roundUp(used * ONE, scale) / scale, toUnits(market.min_notional));
  return roundUp(budget * scale, ONE) / ONE;
}

/**
 * Returns what a swap bought before its fee. Fees are rounded for each maker, but what was bought is whole
 * lots, or whole ticks of them.
 */
function beforeFee({ market, isAsk }: SwapRoute, out: bigint): bigint {
  const lot = toUnits(market.lot);
  const step = isAsk
    ? rescale(lot * toUnits(market.tick), COST_DECIMALS, market.quote.decimals)
    : rescale(lot, DECIMALS, decimalsOfUnit(market));
  const about = (out * BPS) / (BPS - BigInt(market.taker_fee_bps));
  return max(roundDown(about + step / 2n, step || 1n), out);
}

function priceOf({ market, isAsk }: SwapRoute, paid: bigint, received: bigint): bigint {
  const [base, quote] = isAsk ? [paid, received] : [received, paid];
  return rescale(quote, market.quote.decimals, DECIMALS + decimalsOfUnit(market)) / base;
}

/** The decimals at which the base token's units count the market's unit. */
function decimalsOfUnit(market: Market): number {
  return market.base.decimals + market.base_exponent;
}
