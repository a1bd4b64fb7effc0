// Swaps from the wallet, with no deposit.

import type { Market } from "../../api/models.ts";
import { Refusal } from "../../money/refusal.ts";
import { CANCEL_ONLY, formatTokenAmount, NO_SWAP_IN_AUCTION } from "../../orders/refusals.ts";
import type { Quote, ReviewedSwap, SwapRoute } from "../../orders/swapReview.ts";
import type { Wallet } from "../../wallet/client.ts";
import { readAccountKind } from "../../wallet/contractWallet.ts";
import { refreshBalances } from "../account/account.ts";
import { withAllowance } from "../account/funds.ts";
import { runTask, transactAndReport, type Task } from "../activity.ts";
import { adapter, explainError } from "../exchange.ts";
import { round } from "../market/market.ts";
import { readySession } from "../session/session.ts";
import { fetchSigning } from "../session/tradingKey.ts";
import { venueOf } from "./submit.ts";

/**
 * How long a swap may take to be mined. The owners of a wallet that is a contract need time to sign. The
 * minimum holds however long they take.
 */
const LIFETIME_SECONDS = { key: 300, contract: 86_400 };

/** Why the market on screen takes no swap at all. */
export function whyNoSwap(market: Market): string | undefined {
  const router = adapter.value?.router;
  if (router instanceof Refusal) return router.message;
  if (market.cancel_only) return CANCEL_ONLY;
  return round.value && NO_SWAP_IN_AUCTION;
}

/** Asks the Router what a swap of `units` would give now. It never throws: a failure becomes a `Refusal`. */
export async function quoteSwap(
  wallet: Wallet,
  route: SwapRoute,
  units: bigint,
): Promise<Quote | Refusal | undefined> {
  const router = adapter.peek()?.router;
  if (!router || router instanceof Refusal) return router;
  return router
    .quote(wallet, route, units)
    .catch((error: unknown) => new Refusal(explainError(router.refusal(error, route))));
}

/**
 * Approves and swaps, as a task. The amounts go as reviewed: nothing here makes them worse than what the trader
 * saw.
 */
export function swap(reviewed: ReviewedSwap): Promise<Task["state"]> {
  const { pays, gets, amountIn, minOut } = reviewed;
  return runTask(
    `Swap ${formatTokenAmount(pays, amountIn)} for at least ${formatTokenAmount(gets, minOut)}`,
    async (report) => {
      const session = readySession();
      const { wallet } = session;
      const [venue, router, trader] = [venueOf(session), session.adapter.router, wallet.account.address];
      if (router instanceof Refusal) throw router;
      try {
        await router.check(venue, reviewed);
        const { logs } = await withAllowance(wallet, router.address, pays, amountIn, report, async () => {
          const lifetime =
            LIFETIME_SECONDS[(await readAccountKind(wallet)) === "contract" ? "contract" : "key"];
          // By the chain's clock, since this computer's may be wrong.
          const deadline = BigInt((await fetchSigning(trader)).time + lifetime);
          const call = await router.plan(venue, reviewed, deadline);
          return transactAndReport(wallet, call, "the swap", report);
        });
        const { out, used } = router.outcome(logs, trader);
        refreshBalances();
        return `Received ${formatTokenAmount(gets, out)} for ${formatTokenAmount(pays, used)}`;
      } catch (error) {
        throw router.refusal(error, reviewed);
      }
    },
  );
}
