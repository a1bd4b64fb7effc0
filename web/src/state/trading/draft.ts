// The order form's fields, which a click on the book also sets.

import { effect, signal } from "@preact/signals";
import { AUCTION_TYPES } from "../../orders/auction.ts";
import type { Draft } from "../../orders/review.ts";
import { round, symbol } from "../market/market.ts";
import { trader } from "../session/session.ts";

export const draft = signal<Draft>({
  side: "buy",
  type: "market",
  price: "",
  stopPrice: "",
  amount: "",
  levels: "5",
  slippage: "1",
  selfTrade: "",
  lifetime: 0,
});

/** The swap form's slippage, which outlives the form. */
export const swapSlippage = signal("1");

/** A percentage of the balance that stands in for the amount, and so follows the prices and the balance. */
export const share = signal<bigint>();

export function editDraft(change: Partial<Draft>): void {
  // A share of one token is no share of the other.
  if ("amount" in change || (change.side ?? draft.peek().side) !== draft.peek().side) share.value = undefined;
  const edited = { ...draft.peek(), ...change };
  // Only a buy can have a budget.
  if (edited.type === "market_budget" && edited.side === "sell") edited.type = "market";
  if (round.peek() && !AUCTION_TYPES.includes(edited.type)) edited.type = "limit";
  // A budget is in quote and an amount in base, so the number must not carry over.
  if ((edited.type === "market_budget") !== (draft.peek().type === "market_budget")) edited.amount = "";
  draft.value = edited;
}

export function clearDraftWithMarketOrAccount(): void {
  effect(() => {
    if (trader.value) return () => editDraft({ amount: "" });
  });
  effect(() => {
    if (symbol.value) editDraft({ price: "", stopPrice: "", amount: "" });
  });
  effect(() => {
    if (round.value && !AUCTION_TYPES.includes(draft.peek().type)) editDraft({});
  });
}
