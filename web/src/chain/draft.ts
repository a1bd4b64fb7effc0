// Turns what the trader has typed into an instruction, or into the refusal that it would meet.

import type { Market, Order, Round, Side, Token } from "../api/models.ts";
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
import { affordable, sweep, within, type Book, type Level } from "../money/levels.ts";
import { attempt, Refusal } from "../money/refusal.ts";
import { readSlippage } from "../money/slippage.ts";
import { AUCTION_TYPES } from "./auction.ts";
import { estimate, NOTHING_AT_ONCE, type Estimate, type Terms } from "./estimate.ts";
import { hasLimit, isStop, type Instruction, type OrderType, type SelfTradeMode } from "./instruction.ts";
import { aboveMaximum, belowMinimum, CANCEL_ONLY, IN_AUCTION, offStep, shortOfFunds } from "./refusals.ts";
import { substituteFor, substituteLimit, takesSlippage, worstPriceOf } from "./worstPrice.ts";

const MOST_LEVELS = 50;
/** The contracts fund a buy without a limit by this many levels. */
const BUDGET_LEVELS = 16;

export interface Draft extends Record<"price" | "stopPrice" | "amount" | "levels" | "slippage", string> {
  side: Side;
  type: OrderType;
  selfTrade: SelfTradeMode;
}

export interface Setting {
  market: Market;
  book: Book;
  /** Set while the market is in an auction, when `book` may be crossed. */
  round?: Round | undefined;
  /** Whether the contracts take a worst price; never in an auction. */
  hasWorstPrices: boolean;
  /** Undefined while the trader's balance is unknown. */
  available: (token: Token) => string | undefined;
}

export interface Review {
  instruction: Instruction;
  /** The whole amount at the price that it may wait at, in quote, with `COST_DECIMALS`. */
  value: bigint;
  /** What `instruction` holds an order without a limit to; zero if nothing does. */
  worstPrice: bigint;
  taking: Estimate;
}

export function tokenSpent(side: Side, market: Market): Token {
  return side === "buy" ? market.quote : market.base;
}

/** How many of the base token make one of the unit that the market's amounts count. */
export function tokensPerUnit(market: Market): bigint {
  return 10n ** BigInt(market.base_exponent);
}

export function reviewOrder(draft: Draft, setting: Setting): Review {
  const { side, type, selfTrade } = draft;
  const { market, book, round } = setting;
  if (market.cancel_only) throw new Refusal(CANCEL_ONLY);
  if (round && !AUCTION_TYPES.includes(type)) throw new Refusal(IN_AUCTION);
  const stopPrice = readStopPrice(draft, market);
  const price = hasLimit(type) ? readStepped(draft.price, "price", market.tick) : 0n;
  const levels = type === "top_n" ? readLevels(draft.levels) : type === "opponent" ? 1 : undefined;
  const amount =
    type === "market_budget"
      ? readTyped(draft.amount, "budget")
      : readStepped(draft.amount, "amount", market.lot);
  const terms = { side, type, amount, price, stopPrice, worstPrice: readWorstPrice(draft, setting) };

  // An auction fills all at one price, so no walk of its book says anything.
  const opposite = round
    ? [{ price: goingPrice(side, setting), amount }]
    : oppositeOf(side, book).slice(0, levels);
  const value = admit(terms, opposite, setting);
  if (type === "post_only") checkRests(side, price, book);

  let instruction: Instruction = { action: type, market, side, price, amount, stopPrice, selfTrade };
  if (type === "top_n") instruction.levels = BigInt(levels ?? 0);
  let { worstPrice } = terms;
  const substitute = substituteFor(type, setting.hasWorstPrices);
  if (substitute) {
    worstPrice = substituteLimit(terms, market, quoteFunds(setting));
    // An ioc's own default would cancel the taker, and a market order's cancels the maker.
    instruction = {
      ...instruction,
      action: substitute,
      price: worstPrice,
      selfTrade: selfTrade || "cancel_maker",
    };
  } else instruction.worstPrice = worstPrice;
  if (round)
    return { instruction, value: amount * (price || worstPrice), worstPrice, taking: NOTHING_AT_ONCE };
  return { instruction, value, worstPrice, taking: estimate({ ...terms, worstPrice }, opposite, market) };
}

/** For a draft that is not yet an order; zero if it gives no worst price. */
export function previewWorstPrice(draft: Draft, setting: Setting): bigint {
  const worstPrice = attempt(() => readWorstPrice(draft, setting));
  return worstPrice instanceof Refusal ? 0n : worstPrice;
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
export function shareOfBalance(draft: Draft, setting: Setting, percent: bigint): bigint {
  const { market, book, available } = setting;
  const [tick, lot] = [toUnits(market.tick), toUnits(market.lot)];
  const funds = (toUnits(available(tokenSpent(draft.side, market)) ?? "0", FINEST_DECIMALS) * percent) / 100n;
  const units = rescale(funds, FINEST_DECIMALS, DECIMALS);
  if (draft.type === "market_budget") return units;
  if (draft.side === "sell") return roundDown(units / tokensPerUnit(market), lot);
  if (substituteFor(draft.type, setting.hasWorstPrices)) {
    const limit = previewWorstPrice(draft, setting);
    return limit && roundDown((units * ONE) / limit, lot);
  }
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

function readStopPrice(draft: Draft, market: Market): bigint {
  return isStop(draft.type) ? readStepped(draft.stopPrice, "stop price", market.tick) : 0n;
}

function readWorstPrice(draft: Draft, setting: Setting): bigint {
  const { market, hasWorstPrices } = setting;
  if (!takesSlippage(draft.type, hasWorstPrices)) return 0n;
  const reference = readStopPrice(draft, market) || goingPrice(draft.side, setting);
  return worstPriceOf(draft.side, reference, readSlippage(draft.slippage), market);
}

/** The price that would clear now, else the best opposite, else the mark; zero with none. */
function goingPrice(side: Side, { market, book, round }: Setting): bigint {
  if (round?.price) return toUnits(round.price);
  return oppositeOf(side, book)[0]?.price ?? toUnits(market.mark_price ?? "0");
}

function readLevels(typed: string): number {
  const levels = /^\d+$/.test(typed.trim()) ? Number(typed) : 0;
  if (levels < 1 || levels > MOST_LEVELS) throw new Refusal(`Levels must be from 1 to ${MOST_LEVELS}.`);
  return levels;
}

function oppositeOf(side: Side, book: Book): readonly Level[] {
  return side === "buy" ? book.asks : book.bids;
}

/** Refuses what the contracts would for its size, and returns the value that they would give it. */
function admit(terms: Terms, opposite: readonly Level[], setting: Setting): bigint {
  const { side, type, amount, price, stopPrice, worstPrice } = terms;
  const { market } = setting;
  const stated = amount * (type === "market_budget" ? ONE : price || stopPrice);
  const valued = opposite.slice(0, side === "buy" ? BUDGET_LEVELS : 1);
  // A level beyond the worst price counts towards the minimum, but cannot make an order too dear.
  const whole = stated || valueByBook(valued, amount);
  const value = stated || valueByBook(within(valued, worstPrice, side === "buy"), amount);

  const [tick, mark] = [toUnits(market.tick), toUnits(market.mark_price ?? "0")];
  const atMark = amount * roundDown(mark, tick);
  checkNotional(market, (whole || atMark) / ONE, (whole ? value : atMark) / ONE);
  if (side === "sell") checkFunds(setting, market.base, amount * tokensPerUnit(market), DECIMALS);
  else checkFunds(setting, market.quote, value || amount * tick, COST_DECIMALS);
  return value;
}

/** What the levels lack is priced at the last of them. */
function valueByBook(levels: readonly Level[], amount: bigint): bigint {
  const { filled, cost } = sweep(levels, amount);
  return cost + (amount - filled) * (levels.at(-1)?.price ?? 0n);
}

function checkNotional(market: Market, forMinimum: bigint, forMaximum: bigint): void {
  const [minimum, maximum] = [toUnits(market.min_notional), toUnits(market.max_notional ?? "0")];
  if (forMinimum && forMinimum < minimum) throw new Refusal(belowMinimum(forMinimum, minimum));
  if (maximum && forMaximum > maximum) throw new Refusal(aboveMaximum(forMaximum, maximum));
}

function quoteFunds({ market, available }: Setting): bigint | undefined {
  const funds = available(market.quote);
  return funds === undefined
    ? funds
    : rescale(toUnits(funds, FINEST_DECIMALS), FINEST_DECIMALS, COST_DECIMALS);
}

function checkFunds(setting: Setting, token: Token, needed: bigint, decimals: number): void {
  const available = setting.available(token);
  if (available && rescale(needed, decimals, FINEST_DECIMALS) > toUnits(available, FINEST_DECIMALS)) {
    throw new Refusal(shortOfFunds(token, toText(needed, decimals), available));
  }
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
