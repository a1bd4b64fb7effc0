// Version 1's errors, and those of the tokens, in plain words.

import { decodeErrorResult, isAddressEqual, parseAbi, type Abi, type Hex } from "viem";
import type { Token } from "../../../api/models.ts";
import { formatDecimal, toText } from "../../../money/decimal.ts";
import {
  aboveMaximum,
  belowMinimum,
  CANCEL_ONLY,
  offStep,
  shortOfFunds,
  TOO_SMALL,
} from "../../../orders/refusals.ts";
import { Account, Sequencer } from "./abi.ts";

// The vault passes on a token's own error. These are OpenZeppelin's and Solady's, and Solidity's own.
const FOREIGN_ERRORS = parseAbi([
  "error ERC20InsufficientBalance(address sender, uint256 balance, uint256 needed)",
  "error ERC20InsufficientAllowance(address spender, uint256 allowance, uint256 needed)",
  "error InsufficientAllowance()",
  "error InsufficientBalance()",
  "error Error(string reason)",
  "error Panic(uint256 code)",
]);

/** Decodes revert data. Returns undefined if `abi` has no such error. */
export function decodeRevert<const Errors extends Abi>(abi: Errors, data: Hex) {
  try {
    return decodeErrorResult({ abi, data });
  } catch {
    return undefined;
  }
}

/** Returns a sentence for the trader, or undefined for an error that it does not know. */
export function explainRevert(data: Hex, tokens: readonly Token[]): string | undefined {
  const error = decodeRevert([...Sequencer, ...Account, ...FOREIGN_ERRORS], data);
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
      return `The price may be at most ${formatDecimal(toText(error.args[1]))}.`;
    case "AmountTooLarge":
      return `The amount may be at most ${formatDecimal(toText(error.args[1]))}.`;
    case "BelowMinNotional":
      return belowMinimum(...error.args);
    case "AboveMaxNotional":
      return aboveMaximum(...error.args);
    case "CancelOnly":
      return CANCEL_ONLY;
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
    case "ZeroAmount":
      return TOO_SMALL;
    case "Error":
      return `The token refused the transfer: ${error.args[0]}`;
    case "Panic":
      return "The amount is too large, or more than the token lets you move.";
    case undefined:
      return undefined;
  }
}
