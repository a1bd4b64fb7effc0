// Turns what the trader has typed into an instruction, or into the refusal that it would meet.

import type { Market, Order, Side } from "../api/models.ts";
import { formatDecimal, ONE, readTyped, toText, toUnits } from "../money/decimal.ts";
import { within, type Book } from "../money/levels.ts";
import { attempt, Refusal } from "../money/refusal.ts";
import { MAX_TICKS, readSlippage } from "../money/slippage.ts";
import { admit, admitMove, admitReduce, expectedPrice } from "./admission.ts";
import { AUCTION_TYPES } from "./auction.ts";
import { cautionsOf, expiryConcernOf, slippageConcernOf, type Cautions } from "./cautions.ts";
import { oppositeOf, quoteFunds, referencePrice, type OrderContext, type OrderParams } from "./context.ts";
import { estimate, feeOn, type Estimate } from "./estimate.ts";
import { expectationOf, type Expectation } from "./expectation.ts";
import { CANCEL_ONLY, IN_AUCTION, offStep } from "./refusals.ts";
import { hasLimit, isStop, type Instruction, type OrderType, type SelfTradeMode } from "./types.ts";
import { substituteFor, substituteLimit, takesSlippage, worstPriceOf } from "./worstPrice.ts";

const MAX_LEVELS = 50;

export interface Draft extends Record<"price" | "stopPrice" | "amount" | "levels" | "slippage", string> {
  side: Side;
  type: OrderType;
  selfTrade: SelfTradeMode;
  /** The seconds until it expires; zero for never. */
  lifetime: number;
}

export interface Review extends Cautions {
  instruction: Instruction;
  /** As the contracts get it: where they take no worst price, that has become a limit. */
  params: OrderParams;
  /** The whole amount at the price that it may wait at, in quote, with `COST_DECIMALS`. */
  value: bigint;
  /** What it would take at once; undefined if it waits for its stop price or its round. */
  taking: Estimate | undefined;
  /** On what it takes at once, or else on all of it. In the own units of the token that it gets. */
  fee: bigint;
  expected: Expectation;
  /** The seconds until a new order expires; zero for never. */
  lifetime: number;
}

/**
 * Returns the draft's instruction, with its estimate and cautions. It throws a `Refusal` if the draft is no
 * valid order.
 */
export function reviewOrder(draft: Draft, context: OrderContext): Review {
  const { market, book } = context;
  if (market.cancel_only) throw new Refusal(CANCEL_ONLY);
  const params = reviewSize(draft, context);
  const { type, levels, ...common } = params;
  if (type === "post_only") checkRests(params.side, params.price, book);
  const instruction: Instruction = { ...common, action: type, market };
  if (type === "top_n") instruction.levels = BigInt(levels ?? 0);
  const review = reviewOf(instruction, params, context);
  // These two stay in the form from one order to the next.
  const slippage = params.worstPrice && readSlippage(draft.slippage);
  const settings = [slippageConcernOf(params, slippage), expiryConcernOf(params, draft.lifetime)];
  const concerns = [...review.concerns, ...settings.filter((text) => text !== undefined)];
  return { ...review, concerns, lifetime: draft.lifetime };
}

/** Returns the parameters that would be sent, and throws unless the contracts admit an order of that size. */
export function reviewSize(draft: Draft, context: OrderContext): OrderParams {
  const { market, hasWorstPrices } = context;
  const conditions = readConditions(draft, context);
  const amount =
    draft.type === "market_budget"
      ? readTyped(draft.amount, "budget")
      : readStepped(draft.amount, "amount", market.lot);
  const params = { ...conditions, amount };
  admit(params, context);
  const type = substituteFor(draft.type, hasWorstPrices);
  if (!type) return params;

  const price = substituteLimit(params, market, quoteFunds(context));
  // An ioc's own default would cancel the taker, and a market order's cancels the maker.
  const substitute = { ...params, type, price, worstPrice: 0n, selfTrade: draft.selfTrade || "cancel_maker" };
  admit(substitute, context);
  return substitute;
}

/** Reads all of a draft but its amount. */
export function readConditions(draft: Draft, context: OrderContext): Omit<OrderParams, "amount"> {
  const { side, type, selfTrade } = draft;
  if (context.round && !AUCTION_TYPES.includes(type)) throw new Refusal(IN_AUCTION);
  const stopPrice = readStopPrice(draft, context.market);
  const price = hasLimit(type) ? readPrice(draft.price, "price", context.market) : 0n;
  const levels = type === "top_n" ? readLevels(draft.levels) : type === "opponent" ? 1 : undefined;
  return { side, type, selfTrade, price, stopPrice, levels, worstPrice: readWorstPrice(draft, context) };
}

/** Returns the worst price of a draft that is not yet an order; zero if it gives none. */
export function previewWorstPrice(draft: Draft, context: OrderContext): bigint {
  const worstPrice = attempt(() => readWorstPrice(draft, context));
  return worstPrice instanceof Refusal ? 0n : worstPrice;
}

/** What the trader has typed to move an order. An empty field leaves that part of it as it is. */
export interface MoveDraft {
  price: string;
  /** What should be left of it. */
  amount: string;
  postOnly: boolean;
}

export interface MoveReview extends Review {
  /** What it adds to the order as that was reviewed; negative to take some off. */
  change: bigint;
  keepsPlace: boolean;
}

/**
 * Reviews a move as the new limit order that it amounts to. A new amount makes it a replace, which carries only
 * the difference, so that a fill in the meantime never adds to what the trader offers.
 */
export function reviewMove(order: Order, draft: MoveDraft, context: OrderContext): MoveReview {
  const { market, book, round } = context;
  if (market.cancel_only) throw new Refusal(CANCEL_ONLY);
  const { side } = order;
  const [oldPrice, oldAmount] = [toUnits(order.price ?? "0"), toUnits(order.remaining)];
  const amount = draft.amount.trim() ? readStepped(draft.amount, "amount", market.lot) : oldAmount;
  const change = amount - oldAmount;
  const price = change && !draft.price.trim() ? oldPrice : readPrice(draft.price, "price", market);
  const keepsPlace = change < 0n && price === oldPrice;
  // In an auction a post-only move acts as any other.
  const type = draft.postOnly && !round ? "post_only" : "limit";
  if (type === "post_only" && !keepsPlace) checkRests(side, price, book);
  admitMove(order, price, amount, context);

  const kind = change ? "replace" : "move";
  const action = type === "post_only" ? (`${kind}_post_only` as const) : kind;
  const review = reviewOf(
    { action, orderId: order.id, market, side, price, amount: change },
    { side, type, selfTrade: order.stp, amount, price, stopPrice: 0n, worstPrice: 0n },
    context,
  );
  // Taking some off, and no more, can be no mistake of price.
  const calm = keepsPlace && { concerns: [], warnings: [] };
  return { ...review, ...calm, expected: { ...review.expected, before: order }, change, keepsPlace };
}

/** Returns the amount to take off the order, and what that leaves of it. */
export function reviewReduce(order: Order, typed: string, market: Market): { amount: bigint; left: bigint } {
  const amount = readStepped(typed, "amount", market.lot);
  const left = toUnits(order.remaining) - amount;
  if (left < 0n) throw new Refusal(`It has only ${formatDecimal(order.remaining)} left.`);
  admitReduce(order, left, market);
  return { amount, left };
}

function reviewOf(instruction: Instruction, params: OrderParams, context: OrderContext): Review {
  const { side, type, amount, stopPrice } = params;
  const { market } = context;
  const taking = estimate(params, context);
  const price = type === "stop_market" ? stopPrice : expectedPrice(params, context, 0n);
  const value = amount * (type === "market_budget" ? ONE : price);
  const rests = taking && !taking.filled && ["limit", "post_only", "stop_limit"].includes(type);
  const bps = rests ? market.maker_fee_bps : market.taker_fee_bps;
  return {
    instruction,
    params,
    value,
    taking,
    fee: taking && !rests ? taking.fee : feeOn(side, amount, value, bps, context),
    expected: expectationOf(params, taking),
    lifetime: 0,
    ...cautionsOf(params, taking, context),
  };
}

function readPrice(typed: string, name: string, { tick }: Market): bigint {
  const [price, highest] = [readStepped(typed, name, tick), MAX_TICKS * toUnits(tick)];
  if (price > highest) throw new Refusal(`The ${name} may be at most ${formatDecimal(toText(highest))}.`);
  return price;
}

function readStepped(typed: string, name: string, step: string): bigint {
  const units = readTyped(typed, name);
  if (units % toUnits(step)) throw new Refusal(offStep(name, units, toUnits(step)));
  return units;
}

function readStopPrice(draft: Draft, market: Market): bigint {
  return isStop(draft.type) ? readPrice(draft.stopPrice, "stop price", market) : 0n;
}

function readWorstPrice(draft: Draft, context: OrderContext): bigint {
  const { market, hasWorstPrices } = context;
  if (!takesSlippage(draft.type, hasWorstPrices)) return 0n;
  const reference = readStopPrice(draft, market) || referencePrice(draft.side, context);
  return worstPriceOf(draft.side, reference, readSlippage(draft.slippage), market);
}

function readLevels(typed: string): number {
  const levels = /^\d+$/.test(typed.trim()) ? Number(typed) : 0;
  if (levels < 1 || levels > MAX_LEVELS) throw new Refusal(`Levels must be from 1 to ${MAX_LEVELS}.`);
  return levels;
}

function checkRests(side: Side, price: bigint, book: Book): void {
  const [best] = within(oppositeOf(side, book), price, side === "buy");
  if (best) {
    const bound = side === "buy" ? "below the best ask" : "above the best bid";
    throw new Refusal(
      `A post-only ${side} must be ${bound}, ${formatDecimal(toText(best.price))}, or it would trade at once.`,
    );
  }
}
