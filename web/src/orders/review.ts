// Turns what the trader has typed into an instruction, or into the refusal that it would meet.

import type { Market, Order, Side } from "../api/models.ts";
import { ONE, readTyped, show, toText, toUnits } from "../money/decimal.ts";
import { within, type Book } from "../money/levels.ts";
import { attempt, Refusal } from "../money/refusal.ts";
import { MOST_TICKS, readSlippage } from "../money/slippage.ts";
import { admit, expectedPrice } from "./admission.ts";
import { AUCTION_TYPES } from "./auction.ts";
import { cautionsOf, fairPrice, type Cautions } from "./cautions.ts";
import { goingPrice, oppositeOf, quoteFunds, type Setting, type Terms } from "./context.ts";
import { estimate, feeOn, type Estimate } from "./estimate.ts";
import { CANCEL_ONLY, IN_AUCTION, offStep } from "./refusals.ts";
import { hasLimit, isStop, type Instruction, type OrderType, type SelfTradeMode } from "./types.ts";
import { substituteFor, substituteLimit, takesSlippage, worstPriceOf } from "./worstPrice.ts";

const MOST_LEVELS = 50;

export interface Draft extends Record<"price" | "stopPrice" | "amount" | "levels" | "slippage", string> {
  side: Side;
  type: OrderType;
  selfTrade: SelfTradeMode;
}

export interface Review extends Cautions {
  instruction: Instruction;
  /** As the contracts get it: where they take no worst price, that has become a limit. */
  terms: Terms;
  /** The whole amount at the price that it may wait at, in quote, with `COST_DECIMALS`. */
  value: bigint;
  /** What it would take at once; undefined if it waits for its stop price or its round. */
  taking: Estimate | undefined;
  /** On what it takes at once, or else on all of it. In the own units of the token that it gets. */
  fee: bigint;
  /** What a fill should cost, near enough; zero if nothing says. */
  fairPrice: bigint;
}

export function reviewOrder(draft: Draft, setting: Setting): Review {
  const { market, book } = setting;
  if (market.cancel_only) throw new Refusal(CANCEL_ONLY);
  const terms = reviewSize(draft, setting);
  const { type, levels, ...common } = terms;
  if (type === "post_only") checkRests(terms.side, terms.price, book);
  const instruction: Instruction = { ...common, action: type, market };
  if (type === "top_n") instruction.levels = BigInt(levels ?? 0);
  return reviewOf(instruction, terms, setting);
}

/** The terms that would be sent, if the contracts admit an order of that size. */
export function reviewSize(draft: Draft, setting: Setting): Terms {
  const { market, hasWorstPrices } = setting;
  const conditions = readConditions(draft, setting);
  const amount =
    draft.type === "market_budget"
      ? readTyped(draft.amount, "budget")
      : readStepped(draft.amount, "amount", market.lot);
  const terms = { ...conditions, amount };
  admit(terms, setting);
  const type = substituteFor(draft.type, hasWorstPrices);
  if (!type) return terms;

  const price = substituteLimit(terms, market, quoteFunds(setting));
  // An ioc's own default would cancel the taker, and a market order's cancels the maker.
  const substitute = { ...terms, type, price, worstPrice: 0n, selfTrade: draft.selfTrade || "cancel_maker" };
  admit(substitute, setting);
  return substitute;
}

/** All of a draft but its amount. */
export function readConditions(draft: Draft, setting: Setting): Omit<Terms, "amount"> {
  const { side, type, selfTrade } = draft;
  if (setting.round && !AUCTION_TYPES.includes(type)) throw new Refusal(IN_AUCTION);
  const stopPrice = readStopPrice(draft, setting.market);
  const price = hasLimit(type) ? readPrice(draft.price, "price", setting.market) : 0n;
  const levels = type === "top_n" ? readLevels(draft.levels) : type === "opponent" ? 1 : undefined;
  return { side, type, selfTrade, price, stopPrice, levels, worstPrice: readWorstPrice(draft, setting) };
}

/** For a draft that is not yet an order; zero if it gives no worst price. */
export function previewWorstPrice(draft: Draft, setting: Setting): bigint {
  const worstPrice = attempt(() => readWorstPrice(draft, setting));
  return worstPrice instanceof Refusal ? 0n : worstPrice;
}

/** A move takes as a new limit order would, for what is left of the order. */
export function reviewMove(order: Order, typed: string, postOnly: boolean, setting: Setting): Review {
  const { market, book, round } = setting;
  if (market.cancel_only) throw new Refusal(CANCEL_ONLY);
  const price = readPrice(typed, "price", market);
  // In an auction a post-only move acts as any other.
  const type = postOnly && !round ? "post_only" : "limit";
  if (type === "post_only") checkRests(order.side, price, book);
  const amount = toUnits(order.remaining);
  return reviewOf(
    { action: type === "post_only" ? "move_post_only" : "move", orderId: order.id, price },
    { side: order.side, type, selfTrade: order.stp, amount, price, stopPrice: 0n, worstPrice: 0n },
    setting,
  );
}

export function reviewReduce(order: Order, typed: string, market: Market): Instruction {
  return { action: "reduce", orderId: order.id, amount: readStepped(typed, "amount", market.lot) };
}

function reviewOf(instruction: Instruction, terms: Terms, setting: Setting): Review {
  const { side, type, amount, stopPrice } = terms;
  const { market } = setting;
  const taking = estimate(terms, setting);
  const price = type === "stop_market" ? stopPrice : expectedPrice(terms, setting, 0n);
  const value = amount * (type === "market_budget" ? ONE : price);
  const rests = taking && !taking.filled && ["limit", "post_only", "stop_limit"].includes(type);
  const bps = rests ? market.maker_fee_bps : market.taker_fee_bps;
  return {
    instruction,
    terms,
    value,
    taking,
    fee: taking && !rests ? taking.fee : feeOn(side, amount, value, bps, setting),
    fairPrice: fairPrice(terms, taking, setting),
    ...cautionsOf(terms, taking, setting),
  };
}

function readPrice(typed: string, name: string, { tick }: Market): bigint {
  const [price, highest] = [readStepped(typed, name, tick), MOST_TICKS * toUnits(tick)];
  if (price > highest) throw new Refusal(`The ${name} may be at most ${show(toText(highest))}.`);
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

function readWorstPrice(draft: Draft, setting: Setting): bigint {
  const { market, hasWorstPrices } = setting;
  if (!takesSlippage(draft.type, hasWorstPrices)) return 0n;
  const reference = readStopPrice(draft, market) || goingPrice(draft.side, setting);
  return worstPriceOf(draft.side, reference, readSlippage(draft.slippage), market);
}

function readLevels(typed: string): number {
  const levels = /^\d+$/.test(typed.trim()) ? Number(typed) : 0;
  if (levels < 1 || levels > MOST_LEVELS) throw new Refusal(`Levels must be from 1 to ${MOST_LEVELS}.`);
  return levels;
}

function checkRests(side: Side, price: bigint, book: Book): void {
  const [best] = within(oppositeOf(side, book), price, side === "buy");
  if (best) {
    const bound = side === "buy" ? "below the best ask" : "above the best bid";
    throw new Refusal(
      `A post-only ${side} must be ${bound}, ${show(toText(best.price))}, or it would trade at once.`,
    );
  }
}
