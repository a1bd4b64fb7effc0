// The Router's quotes and swaps.

import { encodeFunctionData, isAddressEqual, parseEventLogs, type Address, type Log } from "viem";
import { readContract } from "viem/actions";
import { max, min } from "../../../money/decimal.ts";
import { Refusal } from "../../../money/refusal.ts";
import { formatTokenAmount, NO_SWAP_IN_AUCTION } from "../../../orders/refusals.ts";
import type { Quote, ReviewedSwap, SwapRoute } from "../../../orders/swapReview.ts";
import type { Call, Wallet } from "../../../wallet/client.ts";
import { readCoinBalance } from "../../../wallet/coinBalance.ts";
import { revertData } from "../../../wallet/errors.ts";
import { chargesGasLimit, gasLimit, TRANSACTION_GAS_CAP } from "../../../wallet/gas.ts";
import type { SwapRouter, Venue } from "../../adapter.ts";
import { decodeRevert } from "../v1/reverts.ts";
import { Router, Sequencer } from "./abi.ts";
import { readHints } from "./hints.ts";
import { GAS_PER_STEP, readWaiting } from "./instant.ts";

/** The most steps that a Router spends on the requests that wait. */
const QUEUE_STEPS = 3_000n;

/** Returns the calls of the Router at this address. */
export function routerAt(address: Address): SwapRouter {
  return {
    address,
    quote: (wallet, route, units) => readQuote(wallet, address, route, units),
    check: (venue, reviewed) => checkSwap(venue, address, reviewed),
    plan: (venue, reviewed, deadline) => planSwap(venue, address, reviewed, deadline),
    outcome: (logs, sender) => swappedIn(logs, address, sender),
    refusal: swapRefusal,
  };
}

async function readQuote(wallet: Wallet, router: Address, route: SwapRoute, units: bigint): Promise<Quote> {
  const [out, used] = await readContract(wallet, {
    abi: Router,
    address: router,
    functionName: "quoteExactIn",
    args: [route.market.id, route.isAsk, units],
  });
  return { out, used };
}

async function checkSwap(
  { wallet, contracts }: Venue,
  router: Address,
  reviewed: ReviewedSwap,
): Promise<void> {
  const [vault, { out }] = await Promise.all([
    readContract(wallet, { abi: Router, address: router, functionName: "account" }),
    readQuote(wallet, router, reviewed, reviewed.amountIn),
  ]);
  if (!isAddressEqual(vault, contracts.Account)) throw new Refusal("The Router is not this exchange's.");
  if (out < reviewed.minOut) throw belowMinOut(reviewed, out, reviewed.minOut);
}

async function planSwap(
  venue: Venue,
  router: Address,
  reviewed: ReviewedSwap,
  deadline: bigint,
): Promise<Call> {
  const { wallet } = venue;
  const { market, isAsk, pays, gets, amountIn, minOut } = reviewed;
  const hints = await readHints(venue, await readWaiting(venue));
  const data = encodeFunctionData({
    abi: Router,
    functionName: "swapExactInWith",
    args: [market.id, isAsk, amountIn, minOut, wallet.account.address, deadline, Boolean(gets.isCoin), hints],
  });
  const call = { to: router, data, value: pays.isCoin ? amountIn : 0n };
  if (chargesGasLimit(wallet)) return { ...call, gas: await gasLimit(wallet, call) };
  const [needed, { held, gasPrice }] = await Promise.all([gasLimit(wallet, call), readCoinBalance(wallet)]);
  // Gas to spare must not price out a wallet that can afford the swap itself.
  const ample = min(
    min(needed + QUEUE_STEPS * GAS_PER_STEP, TRANSACTION_GAS_CAP),
    (held - call.value) / gasPrice,
  );
  return { ...call, gas: max(needed, ample) };
}

function swappedIn(logs: Log[], router: Address, sender: Address): Quote {
  // The receipt of a wallet that is a contract may hold other people's logs too.
  const own = logs.filter(({ address }) => isAddressEqual(address, router));
  const [log] = parseEventLogs({ abi: Router, logs: own, eventName: "Swapped", args: { sender } });
  if (!log) throw new Refusal("The transaction was mined, and made no swap.");
  return { out: log.args.amountOut, used: log.args.amountUsed };
}

function swapRefusal(error: unknown, route: SwapRoute): unknown {
  const data = revertData(error);
  const revert = data && decodeRevert([...Router, ...Sequencer], data);
  if (revert?.errorName === "BelowMinAmountOut") return belowMinOut(route, ...revert.args);
  if (revert?.errorName === "MarketInAuction") return new Refusal(NO_SWAP_IN_AUCTION);
  if (revert?.errorName !== "SwapTooSmall") return error;
  return new Refusal(`A swap must sell at least ${formatTokenAmount(route.pays, revert.args[0])}.`);
}

function belowMinOut({ gets }: SwapRoute, out: bigint, minOut: bigint): Refusal {
  return new Refusal(
    `The price moved, so nothing was swapped: it would give ${formatTokenAmount(gets, out)}, below your minimum of ${formatTokenAmount(gets, minOut)}.`,
  );
}
