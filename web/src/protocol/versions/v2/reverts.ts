// The errors that version 2 adds, in plain words.

import type { Hex } from "viem";
import type { Token } from "../../../api/models.ts";
import { formatDecimal } from "../../../money/decimal.ts";
import { IN_AUCTION, TOO_SMALL } from "../../../orders/refusals.ts";
import { decodeRevert, explainRevert as explainV1Revert } from "../v1/reverts.ts";
import { Account, Router, Sequencer } from "./abi.ts";

/** Returns a sentence for the trader, or undefined for an error that it does not know. */
export function explainRevert(data: Hex, tokens: readonly Token[]): string | undefined {
  const error = decodeRevert([...Sequencer, ...Account, ...Router], data);
  switch (error?.errorName) {
    case "MarketInAuction":
      return IN_AUCTION;
    case "MalformedPacking":
      return "The contracts could not read the request.";
    case "TooLittleGas":
      return `The gas limit must leave ${formatDecimal(String(error.args[0]))} gas for matching. Raise it in your wallet.`;
    case "ChainDown":
      return "The chain's sequencer is reported down, so the oracle's price cannot be used.";
    case "ChainJustRestarted": {
      const resumesAt = new Date(Number(error.args[0]) * 1000).toUTCString();
      return `The chain has just restarted, so the oracle's price cannot be used until ${resumesAt}.`;
    }
    case "OwnerRequired":
      return "The exchange must keep an owner.";
    case "NotWrappedCoin":
      return "This token does not wrap the chain's coin one for one. Use the token itself.";
    case "CoinRefused":
      return "Your account does not accept the chain's coin. Take the wrapped token instead.";
    case "BelowMinAmountOut":
      return "The swap would give less than its minimum.";
    case "DeadlinePassed":
      return "The swap was not mined in time, so nothing was swapped.";
    case "QueueTooBusy":
      return "Too many requests are waiting for a swap to process them first. Try again once a matcher has been.";
    case "TooMuchWork":
      return "This swap meets more orders than one transaction can take. Split it.";
    case "SwapOutOfGas":
      return "The gas limit is too low for this swap. Raise it in your wallet.";
    case "SwapTooSmall":
      return TOO_SMALL;
    default:
      return explainV1Revert(data, tokens);
  }
}
