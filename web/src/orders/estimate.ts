// What an order would take from the book as that stands, by the rules that the contracts match by. It is no
// promise: the book may change before its turn.

import type { Market, Side } from "../api/models.ts";
import { COST_DECIMALS, DECIMALS, min, rescale, roundDown, roundUp, toUnits } from "../money/decimal.ts";
import { applySlippage } from "../money/slippage.ts";
import { budgetOf } from "./admission.ts";
import {
  markOf,
  oppositeOf,
  tokensPerUnit,
  worseBy,
  type OrderContext,
  type OrderParams,
} from "./context.ts";
import { isStop } from "./types.ts";

export const FOK_MAX_MAKERS = 200;
const BPS = 10_000n;
const FEE_CAP_BPS = 100n;

/** Why an order takes no more from the book. */
export type End =
  "whole" | "book" | "limit" | "levels" | "worst" | "band" | "budget" | "own" | "makers" | "unloaded";

export interface Estimate {
  filled: bigint;
  /** In quote, with `COST_DECIMALS`, before the fee. */
  cost: bigint;
  /** In the own units of the token that it gets. The contracts round up for each maker, and this for each level. */
  fee: bigint;
  /** The best price that it fills at, and the last; zero if it fills nothing. */
  first: bigint;
  last: bigint;
  end: End;
  /** The price at which it ends, if that is the band's edge, an own order's or the last that is loaded. */
  edge: bigint;
  /** The depth does not show the order of a level's makers, so it may fill more than this. */
  isInDoubt: boolean;
  /** Whether it may cancel an order of the same trader. */
  cancelsOwn: boolean;
  /** For a fill-or-kill order, how much of it there is to take. */
  found: bigint;
}

const NOTHING: Estimate = {
  filled: 0n,
  cost: 0n,
  fee: 0n,
  first: 0n,
  last: 0n,
  end: "book",
  edge: 0n,
  isInDoubt: false,
  cancelsOwn: false,
  found: 0n,
};

export function firesAtOnce({ type, side, stopPrice }: OrderParams, market: Market): boolean {
  const mark = markOf(market);
  return isStop(type) && mark > 0n && worseBy(side, mark, stopPrice) >= 0n;
}

/** Returns what the order would take at once; undefined if it waits for its stop price, or for its round. */
export function estimate(params: OrderParams, context: OrderContext): Estimate | undefined {
  const { type, amount } = params;
  if (context.round || (isStop(type) && !firesAtOnce(params, context.market))) return undefined;
  const walked = walk(params, context);
  if (type !== "fok" || walked.filled === amount || walked.end === "unloaded") return walked;
  return {
    ...NOTHING,
    end: walked.end,
    edge: walked.edge,
    isInDoubt: walked.isInDoubt,
    found: walked.filled,
  };
}

/**
 * Returns the fee on what a fill gives `side`, in that token's own units. A negative `bps` is a rebate, which
 * this leaves out.
 */
export function feeOn(side: Side, amount: bigint, cost: bigint, bps: number, context: OrderContext): bigint {
  const { market, hasCappedFees } = context;
  const got =
    side === "buy"
      ? rescale(amount * tokensPerUnit(market), DECIMALS, market.base.decimals)
      : rescale(cost, COST_DECIMALS, market.quote.decimals);
  const exact = got * BigInt(Math.max(bps, 0));
  const roundedUp = roundUp(exact, BPS);
  const isCapped = hasCappedFees && roundedUp > got * FEE_CAP_BPS;
  return (isCapped ? exact : roundedUp) / BPS;
}

function walk(params: OrderParams, context: OrderContext): Estimate {
  const { side, type, amount } = params;
  const { market, book } = context;
  const levels = oppositeOf(side, book);
  const horizon = book.horizon?.[side === "buy" ? "asks" : "bids"];
  const { limit, bound } = reachOf(params, context);
  const selfTrade = params.selfTrade || (type === "ioc" || type === "fok" ? "cancel_taker" : "cancel_maker");
  const [lot, isBudget] = [toUnits(market.lot), type === "market_budget"];
  const budget = side === "buy" ? budgetOf(params, context) : undefined;
  const own = new Map<bigint, bigint>();
  for (const { price, amount } of oppositeOf(side, context.own))
    own.set(price, (own.get(price) ?? 0n) + amount);

  const sum = { ...NOTHING };
  const ending = (end: End, edge = 0n) => ({ ...sum, end, edge });
  let makers = 0;
  for (const { price, amount: resting, orders = 1 } of levels) {
    if (horizon && worseBy(side, price, horizon) > 0n) break;
    if (limit && worseBy(side, price, limit) > 0n) return ending(bound, limit);
    const affordable = budget === undefined ? amount : roundDown((budget - sum.cost) / price, lot);
    const wanted = isBudget ? affordable : min(amount - sum.filled, affordable);
    if (!wanted) return ending(isBudget && sum.filled ? "whole" : "budget");

    const others = resting - min(own.get(price) ?? 0n, resting);
    if (others < resting) {
      sum.cancelsOwn ||= selfTrade !== "cancel_taker";
      if (selfTrade !== "cancel_maker") return { ...ending("own", price), isInDoubt: others > 0n };
    }
    if (type === "fok" && makers + orders > FOK_MAX_MAKERS) {
      return { ...ending("makers"), isInDoubt: makers < FOK_MAX_MAKERS && wanted < resting };
    }
    makers += orders;

    const taken = min(others, wanted);
    if (taken) [sum.first, sum.last] = [sum.first || price, price];
    sum.filled += taken;
    sum.cost += taken * price;
    sum.fee += feeOn(side, taken, taken * price, market.taker_fee_bps, context);
    if (isBudget ? taken === wanted : sum.filled === amount) return ending("whole");
    if (taken < others) return ending("budget");
  }
  if (horizon && !(limit && worseBy(side, limit, horizon) <= 0n)) return ending("unloaded", horizon);
  // An order that could rest is cancelled all the same, if the band is what held it.
  const mayRest = type === "limit" || type === "stop_limit";
  return horizon || (mayRest && bound === "band") ? ending(bound, limit) : ending("book");
}

/** Returns the last price that the order may take, zero for any, and what sets that. */
function reachOf(
  { side, price, worstPrice, levels }: OrderParams,
  { market, book }: OrderContext,
): { limit: bigint; bound: End } {
  const opposite = oppositeOf(side, book);
  const best = opposite[0]?.price;
  let reach: { limit: bigint; bound: End } = { limit: price, bound: "limit" };
  if (levels) reach = { limit: opposite.slice(0, levels).at(-1)?.price ?? 0n, bound: "levels" };
  if (!best || (price && worseBy(side, best, price) > 0n)) return reach;

  const reference = toUnits(market.oracle_price ?? "0") || best;
  const band =
    market.band_bps &&
    applySlippage(reference, BigInt(market.band_bps), toUnits(market.tick), side === "sell");
  for (const [limit, bound] of [
    [worstPrice, "worst"],
    [band, "band"],
  ] as const) {
    if (limit && (!reach.limit || worseBy(side, reach.limit, limit) > 0n)) reach = { limit, bound };
  }
  return reach;
}
