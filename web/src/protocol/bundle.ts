// Signed requests, as contracts/lib/signing/TypedData.sol hashes them. The server is not asked what to sign.

import {
  bytesToBigInt,
  keccak256,
  stringToHex,
  type Address,
  type TypedDataDefinition,
  type TypedDataParameter,
} from "viem";
import type { Deployment, Signing } from "../api/models.ts";
import type { Instruction } from "../orders/types.ts";

/**
 * How long a signature lasts: long enough to read a wallet's prompt, and short enough that a withheld bundle
 * soon dies.
 */
const LIFETIME_SECONDS = 300;

const BUNDLE_FIELDS = [
  { name: "trader", type: "address" },
  { name: "signer", type: "address" },
  { name: "requests", type: "Request[]" },
  { name: "nonce", type: "uint256" },
  { name: "epoch", type: "uint256" },
  { name: "deadline", type: "uint256" },
] as const;

/** Who signs for whom, with the signer's epoch and the chain's time. */
export type BundleHeader = Record<"trader" | "signer", Address> & Pick<Signing, "epoch" | "time">;

export interface Bundle {
  /** What the wallet or the trading key signs. */
  typedData: TypedDataDefinition;
  /** What the relay takes, beside the signature. */
  body: Record<string, unknown>;
}

// Counting up from a random start shares a storage slot, and collides with no other tab.
let nextNonce = bytesToBigInt(crypto.getRandomValues(new Uint8Array(12))) << 8n;

/**
 * Whether the instruction can go in a bundle. A signature names a market by its symbol, which one registered by
 * its id alone may lack.
 */
export function isSignable({ market }: Instruction): boolean {
  return !market || keccak256(stringToHex(market.symbol)) === market.id;
}

/** Returns a bundle with a fresh nonce. `fields` is the EIP-712 type of each of the `requests`. */
export function makeBundle(
  deployment: Deployment,
  { trader, signer, epoch, time }: BundleHeader,
  fields: readonly TypedDataParameter[],
  requests: readonly object[],
): Bundle {
  const message = {
    trader,
    signer,
    requests,
    nonce: nextNonce++,
    epoch: BigInt(epoch),
    deadline: BigInt(time + LIFETIME_SECONDS),
  };
  const domain = {
    name: "Fairbook",
    version: "1",
    chainId: deployment.chain_id,
    verifyingContract: deployment.contracts.Gateway,
  };
  const types = { Bundle: BUNDLE_FIELDS, Request: fields };
  return { typedData: { domain, types, primaryType: "Bundle", message }, body: message };
}
