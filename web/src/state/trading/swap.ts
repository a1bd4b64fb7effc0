// Swaps from the wallet, with no deposit.

import type { Market } from "../../api/models.ts";
import { Refusal } from "../../money/refusal.ts";
import { CANCEL_ONLY, NO_SWAP_IN_AUCTION, sized } from "../../orders/refusals.ts";
import type { Quote, SwapRoute, SwapTerms } from "../../orders/swapReview.ts";
import { checkSwap, planSwap, readQuote, swappedIn, swapRefusal } from "../../protocol/swap.ts";
import type { Wallet } from "../../wallet/client.ts";
import { kindOf } from "../../wallet/contractWallet.ts";
import { refreshBalances } from "../account/account.ts";
import { approve } from "../account/funds.ts";
import { runTask, transactAndReport } from "../activity.ts";
import { deployment, explainError } from "../exchange.ts";
import { book, round } from "../market/market.ts";
import { poll } from "../polling.ts";
import { readySession } from "../session/session.ts";
import { signingTerms } from "../session/tradingKey.ts";
import { canProcess, venueOf } from "./submit.ts";

/** The owners of a wallet that is a contract need time to sign. The minimum holds however long they take. */
const LIFETIME_SECONDS = { key: 300, contract: 86_400 };
/** However busy the book, the wallet's node is asked no more often than this. */
const REQUOTE_MS = 1_000;
const NO_ROUTER = "This exchange has no Router, so it takes no swap. Deposit, and place an order.";

/** Why the market on screen takes no swap at all. */
export function whyNoSwap(market: Market): string | undefined {
  if (!canProcess.value)
    return "These are version 1 contracts, which take no swap. Deposit, and place an order.";
  if (!deployment.value?.contracts.Router) return NO_ROUTER;
  if (market.cancel_only) return CANCEL_ONLY;
  return round.value && NO_SWAP_IN_AUCTION;
}

/** Asks the Router now, and again as the book changes. It returns what stops that. */
export function followQuote(
  wallet: Wallet,
  route: SwapRoute,
  units: bigint,
  use: (quote: Quote | Refusal) => void,
): () => void {
  const router = deployment.peek()?.contracts.Router;
  if (!router) return () => undefined;
  const refusal = (error: unknown) => new Refusal(explainError(swapRefusal(error, route)));
  const poller = poll(() => readQuote(wallet, router, route, units).catch(refusal), use);
  let quotedBook = book.peek();
  const timer = setInterval(() => {
    if (book.peek() === quotedBook || document.hidden) return;
    quotedBook = book.peek();
    poller.refresh();
  }, REQUOTE_MS);
  return () => {
    poller.stop();
    clearInterval(timer);
  };
}

/** The terms go as they are: nothing here makes them worse than what the trader saw. */
export function swap(terms: SwapTerms): Promise<boolean> {
  const { pays, gets, amountIn, minOut } = terms;
  return runTask(`Swap ${sized(pays, amountIn)} for at least ${sized(gets, minOut)}`, async (report) => {
    const { wallet, deployment } = readySession();
    const [venue, router, trader] = [
      venueOf(wallet, deployment),
      deployment.contracts.Router,
      wallet.account.address,
    ];
    if (!router) throw new Refusal(NO_ROUTER);
    try {
      await checkSwap(venue, router, terms);
      if (!pays.isCoin) await approve(wallet, router, pays, amountIn, report);
      const lifetime = LIFETIME_SECONDS[(await kindOf(wallet)) === "contract" ? "contract" : "key"];
      // By the chain's clock, since this computer's may be wrong.
      const deadline = BigInt((await signingTerms(trader)).time + lifetime);
      const call = await planSwap(venue, router, terms, deadline);
      const { logs } = await transactAndReport(wallet, call, "the swap", report);
      const { out, used } = swappedIn(logs, router, trader);
      refreshBalances();
      return `Received ${sized(gets, out)} for ${sized(pays, used)}`;
    } catch (error) {
      throw swapRefusal(error, terms);
    }
  });
}
