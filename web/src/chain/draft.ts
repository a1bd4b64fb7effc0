// Turns what the trader has typed into an instruction, or into the refusal that it would meet.

import type { Market, Order, Side, Token } from "../api/models.ts";
import {
  COST_DECIMALS,
  FINEST_DECIMALS,
  ONE,
  DECIMALS,
  readTyped,
  rescale,
  roundDown,
  show,
  toText,
  toUnits,
} from "../money/decimal.ts";
import { affordable, sweep, type Book, type Level } from "../money/levels.ts";
import { attempt, Refusal } from "../money/refusal.ts";
import type { Instruction, OrderType, SelfTradeMode } from "./instruction.ts";
import { aboveMaximum, belowMinimum, CANCEL_ONLY, offStep, shortOfFunds } from "./refusals.ts";

const MOST_LEVELS = 50;
/** The contracts fund a buy without a limit by this many levels. */
const BUDGET_LEVELS = 16;

export interface Draft extends Record<"price" | "stopPrice" | "amount" | "levels", string> {
  side: Side;
  type: OrderType;
  selfTrade: SelfTradeMode;
}

export interface Setting {
  market: Market;
  book: Book;
  /** Undefined while the trader's balance is unknown. */
  available: (token: Token) => string | undefined;
}

export interface Review {
  instruction: Instruction;
  /** In quote, with `COST_DECIMALS`; zero if nothing gives a price. */
  value: bigint;
  /** What it would take from the book as that stands. */
  taking: { filled: bigint; cost: bigint };
  warning: string | undefined;
}

export function hasLimit(type: OrderType): boolean {
  return ["limit", "ioc", "fok", "post_only", "stop_limit"].includes(type);
}

export function isStop(type: OrderType): boolean {
  return type === "stop_market" || type === "stop_limit";
}

export function tokenSpent(side: Side, market: Market): Token {
  return side === "buy" ? market.quote : market.base;
}

export function reviewOrder(draft: Draft, setting: Setting): Review {
  const { side, type, selfTrade } = draft;
  const { market, book } = setting;
  if (market.cancel_only) throw new Refusal(CANCEL_ONLY);
  const stopPrice = isStop(type) ? readStepped(draft.stopPrice, "stop price", market.tick) : 0n;
  const price = hasLimit(type) ? readStepped(draft.price, "price", market.tick) : 0n;
  const levels = type === "top_n" ? readLevels(draft.levels) : type === "opponent" ? 1 : undefined;
  const isBudget = type === "market_budget";
  const amount = isBudget
    ? readTyped(draft.amount, "budget")
    : readStepped(draft.amount, "amount", market.lot);

  const opposite = oppositeOf(side, book).slice(0, levels);
  const reached = price ? opposite.filter((level) => crosses(side, price, level)) : opposite;
  const wanted = isBudget ? affordable(opposite, amount * ONE, toUnits(market.lot)) : amount;
  const taking = sweep(isStop(type) ? [] : reached, wanted);
  let value = amount * (isBudget ? ONE : price || stopPrice);
  if (!value) value = valueByBook(opposite.slice(0, side === "buy" ? BUDGET_LEVELS : 1), amount);

  if (value) checkNotional(market, value / ONE);
  if (side === "buy") checkFunds(setting, market.quote, value, COST_DECIMALS);
  else checkFunds(setting, market.base, amount, DECIMALS);
  if (type === "post_only") checkRests(side, price, book);

  const instruction = { action: type, market, side, price, amount, stopPrice, selfTrade };
  return {
    instruction: type === "top_n" ? { ...instruction, levels: BigInt(levels ?? 0) } : instruction,
    value,
    taking,
    warning: isStop(type)
      ? stopWarning(side, stopPrice, market)
      : liquidityWarning(type, taking.filled, wanted),
  };
}

/** Without a `book`, a post-only move is left for the contracts to judge. */
export function reviewMove(
  order: Order,
  typed: string,
  postOnly: boolean,
  market: Market,
  book?: Book,
): Instruction {
  if (market.cancel_only) throw new Refusal(CANCEL_ONLY);
  const price = readStepped(typed, "price", market.tick);
  if (postOnly && book) checkRests(order.side, price, book);
  return { action: postOnly ? "move_post_only" : "move", orderId: order.id, price };
}

export function reviewReduce(order: Order, typed: string, market: Market): Instruction {
  return { action: "reduce", orderId: order.id, amount: readStepped(typed, "amount", market.lot) };
}

/** The amount, or the budget, that `percent` of the available balance comes to. */
export function shareOfBalance(draft: Draft, { market, book, available }: Setting, percent: bigint): bigint {
  const [tick, lot] = [toUnits(market.tick), toUnits(market.lot)];
  const funds = (toUnits(available(tokenSpent(draft.side, market)) ?? "0", FINEST_DECIMALS) * percent) / 100n;
  const units = rescale(funds, FINEST_DECIMALS, DECIMALS);
  if (draft.type === "market_budget") return units;
  if (draft.side === "sell") return roundDown(units, lot);
  if (hasLimit(draft.type) || isStop(draft.type)) {
    const price = attempt(() => readTyped(hasLimit(draft.type) ? draft.price : draft.stopPrice, "price"));
    return price instanceof Refusal ? 0n : roundDown((units * ONE) / price, lot);
  }
  // The contracts round the average price up to a tick.
  const asks = book.asks.map((level) => ({ ...level, price: level.price + tick }));
  return affordable(asks, units * ONE, lot);
}

function readStepped(typed: string, name: string, step: string): bigint {
  const units = readTyped(typed, name);
  if (units % toUnits(step)) throw new Refusal(offStep(name, units, toUnits(step)));
  return units;
}

function readLevels(typed: string): number {
  const levels = /^\d+$/.test(typed.trim()) ? Number(typed) : 0;
  if (levels < 1 || levels > MOST_LEVELS) throw new Refusal(`Levels must be from 1 to ${MOST_LEVELS}.`);
  return levels;
}

function oppositeOf(side: Side, book: Book): readonly Level[] {
  return side === "buy" ? book.asks : book.bids;
}

function crosses(side: Side, price: bigint, level: Level): boolean {
  return side === "buy" ? level.price <= price : level.price >= price;
}

/** What the levels lack is priced at the last of them. */
function valueByBook(levels: readonly Level[], amount: bigint): bigint {
  const { filled, cost } = sweep(levels, amount);
  return cost + (amount - filled) * (levels.at(-1)?.price ?? 0n);
}

function checkNotional(market: Market, notional: bigint): void {
  const [minimum, maximum] = [toUnits(market.min_notional), toUnits(market.max_notional ?? "0")];
  if (notional < minimum) throw new Refusal(belowMinimum(notional, minimum));
  if (maximum && notional > maximum) throw new Refusal(aboveMaximum(notional, maximum));
}

function checkFunds(setting: Setting, token: Token, needed: bigint, decimals: number): void {
  const available = setting.available(token);
  if (available && rescale(needed, decimals, FINEST_DECIMALS) > toUnits(available, FINEST_DECIMALS)) {
    throw new Refusal(shortOfFunds(token, toText(needed, decimals), available));
  }
}

function checkRests(side: Side, price: bigint, book: Book): void {
  const [best] = oppositeOf(side, book);
  if (best && crosses(side, price, best)) {
    const bound = side === "buy" ? "below the best ask" : "above the best bid";
    throw new Refusal(
      `A post-only ${side} must be ${bound}, ${show(toText(best.price))}, or it would trade at once.`,
    );
  }
}

function stopWarning(side: Side, stopPrice: bigint, market: Market): string | undefined {
  if (!market.mark_price) return undefined;
  const mark = toUnits(market.mark_price);
  const isDue = side === "buy" ? mark >= stopPrice : mark <= stopPrice;
  return isDue ? "The mark price has already reached the stop price, so this would fire at once." : undefined;
}

/** No refusal: the book may change before the order's turn comes. */
function liquidityWarning(type: OrderType, filled: bigint, wanted: bigint): string | undefined {
  if (type === "limit" || type === "post_only") return undefined;
  if (!filled) return "As the book stands, none of this would fill, and it would be cancelled.";
  if (filled === wanted || type === "opponent") return undefined;
  const fate = type === "fok" ? "so it would be killed" : "and the rest would be cancelled";
  return `As the book stands, only ${show(toText(filled))} could fill, ${fate}.`;
}
