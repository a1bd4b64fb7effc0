// Brings a browser wallet to the exchange's chain (EIP-3326), and adds the chain if it must (EIP-3085).

import { BaseError, type Chain } from "viem";
import { addChain, getChainId, switchChain } from "viem/actions";
import { Refusal } from "../money/refusal.ts";
import type { Wallet } from "./client.ts";
import { explain, hasCode } from "./errors.ts";
import { sleep } from "./retry.ts";

const UNKNOWN_CHAIN = 4902;
// Declined, or behind an earlier prompt.
const PROMPT_CODES = [4001, -32002];
const MAX_POLLS = 5;

export async function switchToOwnChain(wallet: Wallet): Promise<void> {
  const { chain } = wallet;
  try {
    await switchChain(wallet, chain).catch((error: unknown) => {
      if (!isUnknownChain(error)) throw error;
    });
    // Some wallets answer for a chain that they lack as if they had switched.
    if (await hasSwitched(wallet)) return;
    if (chain.rpcUrls.default.http.length) {
      await addChain(wallet, { chain });
      // Adding a chain may or may not select it.
      if ((await getChainId(wallet)) !== chain.id) await switchChain(wallet, chain);
      if (await hasSwitched(wallet)) return;
    }
  } catch (error) {
    if (PROMPT_CODES.some((code) => hasCode(error, code))) throw error;
    throw new Refusal(`${manualSteps(chain)} The wallet said: ${explain(error)}`);
  }
  throw new Refusal(manualSteps(chain));
}

/**
 * Whether the wallet says that it lacks the chain. Phones wrap the code in another error, or give only the
 * words.
 */
function isUnknownChain(error: unknown): boolean {
  return (
    hasCode(error, UNKNOWN_CHAIN) || (error instanceof BaseError && /unrecognized chain/i.test(error.details))
  );
}

/**
 * Whether the wallet gets to the chain within a polling interval. It may answer a moment before it has
 * switched.
 */
async function hasSwitched(wallet: Wallet): Promise<boolean> {
  for (let look = 0; look < MAX_POLLS; look++) {
    if ((await getChainId(wallet)) === wallet.chain.id) return true;
    await sleep(wallet.pollingInterval / MAX_POLLS);
  }
  return false;
}

function manualSteps({ id, name, nativeCurrency, rpcUrls }: Chain): string {
  const [node] = rpcUrls.default.http;
  return (
    `Add ${name} in your wallet's network settings, and select it: chain ID ${id}, ` +
    `currency ${nativeCurrency.symbol}, and ${node ? `RPC URL ${node}` : "an RPC URL from the chain's own site"}.`
  );
}
