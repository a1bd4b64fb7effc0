// Signed requests, as contracts/periphery/TypedData.sol hashes them. The server is not asked what to sign.

import { bytesToBigInt, keccak256, stringToHex, type Address } from "viem";
import type { Deployment, Signing } from "../api/models.ts";
import { toText } from "../money/decimal.ts";
import type { Instruction } from "../orders/types.ts";
import { hasWorstPrice, toStruct } from "./instructions.ts";

/** Long enough to read a wallet's prompt, and short enough that a withheld bundle soon dies. */
const LIFETIME_SECONDS = 300;

const TYPES = {
  Bundle: [
    { name: "trader", type: "address" },
    { name: "signer", type: "address" },
    { name: "requests", type: "Request[]" },
    { name: "nonce", type: "uint256" },
    { name: "epoch", type: "uint256" },
    { name: "deadline", type: "uint256" },
  ],
  Request: [
    { name: "action", type: "string" },
    { name: "market", type: "string" },
    { name: "side", type: "string" },
    { name: "price", type: "string" },
    { name: "amount", type: "string" },
    { name: "stopPrice", type: "string" },
    { name: "expiry", type: "uint256" },
    { name: "selfTrade", type: "string" },
    { name: "levels", type: "uint256" },
    { name: "orderId", type: "uint256" },
    { name: "clientId", type: "uint256" },
  ],
} as const;
const TYPES_WITH_WORST_PRICE = {
  ...TYPES,
  Request: [...TYPES.Request, { name: "worstPrice", type: "string" }],
} as const;

// Counting up from a random start shares a storage slot, and collides with no other tab.
let nextNonce = bytesToBigInt(crypto.getRandomValues(new Uint8Array(12))) << 8n;

/** A signature names a market by its symbol, which one registered by its id alone may lack. */
export function isSignable({ market }: Instruction): boolean {
  return !market || keccak256(stringToHex(market.symbol)) === market.id;
}

export function typedBundle(
  deployment: Deployment,
  parties: Record<"trader" | "signer", Address>,
  instructions: readonly Instruction[],
  { epoch, time }: Signing,
) {
  const withWorstPrice = hasWorstPrice(instructions);
  return {
    domain: {
      name: "Fairbook",
      version: "1",
      chainId: deployment.chain_id,
      verifyingContract: deployment.contracts.Gateway,
    },
    types: (withWorstPrice ? TYPES_WITH_WORST_PRICE : TYPES) as typeof TYPES,
    primaryType: "Bundle",
    message: {
      ...parties,
      requests: instructions.map((item) => ({
        ...toRequest(item),
        ...(withWorstPrice && { worstPrice: spell(item.worstPrice ?? 0n) }),
      })),
      nonce: nextNonce++,
      epoch: BigInt(epoch),
      deadline: BigInt(time + LIFETIME_SECONDS),
    },
  } as const;
}

function spell(units: bigint): string {
  return units ? toText(units) : "";
}

function toRequest(item: Instruction) {
  const { price, amount, stopPrice, expiry, levels, orderId, clientId } = toStruct(item);
  return {
    action: item.action,
    market: item.market?.symbol ?? "",
    side: item.side ?? "",
    price: spell(price),
    amount: spell(amount),
    stopPrice: spell(stopPrice),
    expiry,
    selfTrade: item.selfTrade ?? "",
    levels,
    orderId,
    clientId,
  };
}
