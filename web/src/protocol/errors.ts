// Whatever a wallet, a node or the contracts throw, in plain words.

import { decodeErrorResult, isAddressEqual, parseAbi, type Hex } from "viem";
import type { Token } from "../api/models.ts";
import { show, toText } from "../money/decimal.ts";
import {
  aboveMaximum,
  belowMinimum,
  CANCEL_ONLY,
  IN_AUCTION,
  offStep,
  shortOfFunds,
} from "../orders/refusals.ts";
import { revertData } from "../wallet/errors.ts";
import { Account, Router, Sequencer } from "./abi.ts";

// The vault passes on a token's own error. These are OpenZeppelin's and Solady's, and Solidity's own.
const FOREIGN_ERRORS = parseAbi([
  "error ERC20InsufficientBalance(address sender, uint256 balance, uint256 needed)",
  "error ERC20InsufficientAllowance(address spender, uint256 allowance, uint256 needed)",
  "error InsufficientAllowance()",
  "error InsufficientBalance()",
  "error Error(string reason)",
]);

/** The contracts' own error, if that is what this is. */
export function revertOf(error: unknown): ReturnType<typeof decode> {
  const data = revertData(error);
  return data && decode(data);
}

function decode(data: Hex) {
  try {
    return decodeErrorResult({ abi: [...Sequencer, ...Account, ...Router, ...FOREIGN_ERRORS], data });
  } catch {
    return undefined;
  }
}

export function explainRevert(data: Hex, tokens: readonly Token[]): string | undefined {
  const error = decode(data);
  switch (error?.errorName) {
    case "InsufficientBalance": {
      const [address, needed = 0n, available = 0n] = (error.args as typeof error.args | undefined) ?? [];
      const token = address && tokens.find((known) => isAddressEqual(known.address, address));
      if (!token) return "The balance is too small.";
      return shortOfFunds(token, toText(needed, token.decimals), toText(available, token.decimals));
    }
    case "PriceOffTick":
      return offStep("price", ...error.args);
    case "AmountOffLot":
      return offStep("amount", ...error.args);
    case "PriceTooLarge":
      return `The price may be at most ${show(toText(error.args[1]))}.`;
    case "AmountTooLarge":
      return `The amount may be at most ${show(toText(error.args[1]))}.`;
    case "BelowMinNotional":
      return belowMinimum(...error.args);
    case "AboveMaxNotional":
      return aboveMaximum(...error.args);
    case "CancelOnly":
      return CANCEL_ONLY;
    case "MarketInAuction":
      return IN_AUCTION;
    case "QueueFull":
      return "The queue is full, and takes only cancels and reduces just now.";
    case "InvalidExpiry":
      return "The expiry has already passed.";
    case "UnknownOrder":
      return `There is no order #${error.args[0]}.`;
    case "NotOrderOwner":
      return `Order #${error.args[0]} belongs to another account.`;
    case "UnexpectedField":
      return "The request sets something that its type does not take.";
    case "MalformedPacking":
      return "The contracts could not read the request.";
    case "TooLittleGas":
      return `The gas limit must leave ${show(String(error.args[0]))} gas for matching. Raise it in your wallet.`;
    case "ChainDown":
      return "The chain's sequencer is reported down, so the oracle's price cannot be used.";
    case "ChainJustRestarted": {
      const resumesAt = new Date(Number(error.args[0]) * 1000).toUTCString();
      return `The chain has just restarted, so the oracle's price cannot be used until ${resumesAt}.`;
    }
    case "OwnerRequired":
      return "The exchange must keep an owner.";
    case "UnknownMarket":
    case "TokenNotListed":
      return "The contracts that your wallet sees do not have this market.";
    case "DepositTooLarge":
      return "The vault has no room for so much of this token.";
    case "ERC20InsufficientBalance":
      return "Your wallet holds too little of the token.";
    case "ERC20InsufficientAllowance":
    case "InsufficientAllowance":
      return "Your approval of the token is for less than this amount.";
    case "SafeERC20FailedOperation":
      return "The token refused the transfer.";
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
    case "ZeroAmount":
      return "The amount is too small to trade.";
    case "Error":
      return `The token refused the transfer: ${error.args[0]}`;
    case undefined:
      return undefined;
  }
}
