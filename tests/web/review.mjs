// Reads cases as JSON, and writes what the order form makes of each: "100%", and a review of the typed amount.

import { json } from "node:stream/consumers";
import { toTyped } from "../../web/src/money/decimal.ts";
import { attempt, Refusal } from "../../web/src/money/refusal.ts";
import { reviewOrder } from "../../web/src/orders/review.ts";
import { shareOfBalance } from "../../web/src/orders/sizing.ts";

const levels = (side) =>
  side.map(([price, amount, orders]) => ({ price: BigInt(price), amount: BigInt(amount), orders }));
const bookOf = ([bids, asks]) => ({ bids: levels(bids), asks: levels(asks) });

const answers = (await json(process.stdin)).map(({ draft, book, own, funds, ...rest }) => {
  const context = { ...rest, book: bookOf(book), own: bookOf(own), available: ({ symbol }) => funds[symbol] };
  const review = (amount) => {
    const found = attempt(() => reviewOrder({ ...draft, amount, lifetime: 0 }, context));
    return found instanceof Refusal ? { refusal: found.message } : { ...found, instruction: undefined };
  };
  const share = shareOfBalance(draft, context, 100n);
  return { all: share instanceof Refusal ? null : review(toTyped(share.units)), typed: review(draft.amount) };
});
console.log(JSON.stringify(answers, (_, value) => (typeof value === "bigint" ? String(value) : value)));
