// What the page asks of the spot contracts. Each version answers it in its own folder under versions/.

import type { Address, Hex, Log } from "viem";
import type { Deployment, Market, Token } from "../api/models.ts";
import type { Refusal } from "../money/refusal.ts";
import type { Asset, Quote, ReviewedSwap, SwapRoute } from "../orders/swapReview.ts";
import type { Instruction } from "../orders/types.ts";
import type { Call, Wallet } from "../wallet/client.ts";
import type { Bundle, BundleHeader } from "./bundle.ts";

/** The contracts of one deployment. A method that their version cannot serve throws a `Refusal`. */
export interface Adapter {
  policy: Policy;
  /**
   * Makes sure that each move reaches only an order of the market and side that it names, and returns the
   * instructions to send. Where the contracts cannot check that themselves, it looks at the order now.
   */
  guardMoves: (venue: Venue, instructions: readonly Instruction[]) => Promise<readonly Instruction[]>;
  /** Returns the call that queues the instructions for a matcher. */
  submit: (instructions: readonly Instruction[]) => Call;
  /** Returns the call that queues the instructions and also processes them, or only queues them if it cannot. */
  submitInstantly: (venue: Venue, instructions: readonly Instruction[]) => Promise<Call>;
  /** Returns the call that processes the queue up to `lastId`, or undefined if that has been done. */
  processQueue: (venue: Venue, lastId: number) => Promise<Call | undefined>;
  /** Returns the ids of the requests that a transaction queued. */
  queuedIds: (logs: Log[]) => number[];
  /** Returns the instructions as a bundle to be signed and relayed. */
  bundle: (header: BundleHeader, instructions: readonly Instruction[]) => Bundle;
  /** Returns the call that lets a key sign for the trader until `expiry`. Zero revokes it. */
  setDelegate: (key: Address, expiry: number) => Call;
  /** Returns the call that pays into the vault. A token must have been approved. */
  deposit: (asset: Asset, units: bigint) => Call;
  /** Returns the call by which `trader` takes funds out of the vault. */
  withdraw: (asset: Asset, units: bigint, trader: Address) => Call;
  /** The Router, or why this deployment takes no swap. */
  router: SwapRouter | Refusal;
  /** Returns a sentence for the trader, or undefined for revert data that it does not know. */
  explainRevert: (data: Hex, tokens: readonly Token[]) => string | undefined;
}

/** The few differences between versions that the forms must know, since they change what is offered or shown. */
export interface Policy {
  /** Whether an order without a limit can carry a worst price. */
  hasWorstPrices: boolean;
  /** Whether a fee is rounded down where rounding up would pass the cap. */
  hasCappedFees: boolean;
  /** Whether a trader's own transaction can process the queue. */
  canProcess: boolean;
  /** Whether a move can change an order's size too. */
  canReplace: boolean;
  /** Whether orders can be voided, at once or by a dead man's switch. */
  hasVoidOrders: boolean;
  /** The token for which the chain's coin can be paid in and out; null if there is none. */
  wrappedCoin: Address | null;
}

/** What planning a call needs: a node to read from, the contracts' addresses, and the markets. */
export interface Venue {
  wallet: Wallet;
  contracts: Deployment["contracts"];
  markets: readonly Market[];
}

export interface SwapRouter {
  address: Address;
  /** Asks what a swap of `units` would give now. */
  quote: (wallet: Wallet, route: SwapRoute, units: bigint) => Promise<Quote>;
  /** Throws if the Router is not this exchange's or the price has moved, so that no approval is given in vain. */
  check: (venue: Venue, reviewed: ReviewedSwap) => Promise<void>;
  /** Returns the swap's call, with its hints and its gas limit. */
  plan: (venue: Venue, reviewed: ReviewedSwap, deadline: bigint) => Promise<Call>;
  /** Returns what a mined swap used and gave. */
  outcome: (logs: Log[], sender: Address) => Quote;
  /** Turns an error whose wording needs the swap's tokens into a `Refusal`, and returns any other as it is. */
  refusal: (error: unknown, route: SwapRoute) => unknown;
}
