// Holds a browser wallet (EIP-1193) to one account and chain. It can change either at any moment, and not all
// wallets say so.

import { getAddress, type Address, type EIP1193Provider } from "viem";
import { Refusal } from "../money/refusal.ts";
import { hasCode } from "./errors.ts";

export interface WalletStatus {
  address: Address;
  chainId: number;
}

interface Request {
  method: string;
  params?: unknown;
}

export const CANNOT_SIGN = "Your wallet cannot sign gasless requests. Send a transaction, or use one-click.";

const UNSUPPORTED = [4200, -32601];

/** EIP-1193's code for a wallet that is not connected to the chain. */
export const CHAIN_DISCONNECTED = 4901;

class WalletChanged extends Refusal {
  readonly code = CHAIN_DISCONNECTED;
}

/** Returns the wallet's account and chain, with no prompt; undefined if it is locked, or shares no account. */
export async function readWalletStatus(provider: EIP1193Provider): Promise<WalletStatus | undefined> {
  const [address] = await provider.request({ method: "eth_accounts" });
  if (!address) return undefined;
  return { address: getAddress(address), chainId: Number(await provider.request({ method: "eth_chainId" })) };
}

/**
 * The provider for one account on one chain: it reads no other chain, and prompts for no other account.
 * `known` is what the wallet last announced, and `confirmed` asks it afresh.
 */
export function pinProvider(
  provider: EIP1193Provider,
  wanted: WalletStatus,
  wallet: { known: () => WalletStatus | undefined; confirmed: () => Promise<WalletStatus | undefined> },
) {
  const ask = provider.request.bind(provider) as (request: Request) => Promise<unknown>;

  function checkChain(now: WalletStatus | undefined): void {
    if (!now) throw new WalletChanged("Your wallet was locked or disconnected, so this went no further.");
    if (now.chainId !== wanted.chainId)
      throw new WalletChanged("Your wallet changed chain, so this went no further.");
  }

  async function checkAccount(): Promise<void> {
    const now = await wallet.confirmed();
    checkChain(now);
    if (now?.address !== wanted.address) {
      throw new WalletChanged("Your wallet changed account, so this went no further.");
    }
  }

  async function request(call: Request): Promise<unknown> {
    if (/^(eth_chainId|wallet_(switch|add)EthereumChain)$/.test(call.method)) return ask(call);
    if (call.method.endsWith("_sendTransaction")) {
      await checkAccount();
      return ask(call);
    }
    if (call.method.startsWith("eth_sign")) {
      await checkAccount();
      const signature = await ask(call).catch((error: unknown) => {
        throw UNSUPPORTED.some((code) => hasCode(error, code)) ? new Refusal(CANNOT_SIGN) : error;
      });
      // Unlike a transaction, a signature can still be held back.
      await checkAccount();
      return signature;
    }
    checkChain(wallet.known());
    const answer = await ask(call);
    checkChain(wallet.known());
    return answer;
  }
  return { request };
}
