// Brings a browser wallet to the exchange's chain (EIP-3326), and adds the chain if it must (EIP-3085).

import { BaseError, type Chain } from "viem";
import { addChain, getChainId, switchChain } from "viem/actions";
import { Refusal } from "../money/refusal.ts";
import type { Wallet } from "./client.ts";
import { explain, hasCode } from "./errors.ts";
import { pause } from "./retry.ts";

const UNKNOWN_CHAIN = 4902;
// Declined, or behind an earlier prompt.
const TRADERS_TURN = [4001, -32002];
const LOOKS = 5;

export async function switchToOwnChain(wallet: Wallet): Promise<void> {
  const { chain } = wallet;
  try {
    await switchChain(wallet, chain).catch((error: unknown) => {
      if (!isUnknownChain(error)) throw error;
    });
    // Some wallets answer for a chain that they lack as if they had switched.
    if (await hasArrived(wallet)) return;
    if (chain.rpcUrls.default.http.length) {
      await addChain(wallet, { chain });
      // Adding a chain may or may not select it.
      if ((await getChainId(wallet)) !== chain.id) await switchChain(wallet, chain);
      if (await hasArrived(wallet)) return;
    }
  } catch (error) {
    if (TRADERS_TURN.some((code) => hasCode(error, code))) throw error;
    throw new Refusal(`${byHand(chain)} The wallet said: ${explain(error)}`);
  }
  throw new Refusal(byHand(chain));
}

/** Phones wrap the code in another error, or give only the words. */
function isUnknownChain(error: unknown): boolean {
  return (
    hasCode(error, UNKNOWN_CHAIN) || (error instanceof BaseError && /unrecognized chain/i.test(error.details))
  );
}

/** A wallet may answer a moment before it has switched. */
async function hasArrived(wallet: Wallet): Promise<boolean> {
  for (let look = 0; look < LOOKS; look++) {
    if ((await getChainId(wallet)) === wallet.chain.id) return true;
    await pause(wallet.pollingInterval / LOOKS);
  }
  return false;
}

function byHand({ id, name, nativeCurrency, rpcUrls }: Chain): string {
  const [node] = rpcUrls.default.http;
  return (
    `Add ${name} in your wallet's network settings, and select it: chain ID ${id}, ` +
    `currency ${nativeCurrency.symbol}, and ${node ? `RPC URL ${node}` : "an RPC URL from the chain's own site"}.`
  );
}
