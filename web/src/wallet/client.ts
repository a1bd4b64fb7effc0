// The client of the trader's wallet. Reads and transactions go through the wallet's own node, so the page needs none.

import {
  createClient,
  defineChain,
  type Account,
  type Address,
  type Chain,
  type Client,
  type Hex,
  type Transport,
} from "viem";
import { call } from "viem/actions";
import type { Deployment } from "../api/models.ts";
import { withRetries } from "./retry.ts";

export type Wallet = Client<Transport, Chain, Account>;

export interface Call {
  to: Address;
  data: Hex;
  /** The chain's coin that goes with it. */
  value?: bigint;
  /** The limit, for a call that needs more than its estimate shows. */
  gas?: bigint;
  /** Set where no event of the call names its sender. */
  isAnonymous?: boolean;
}

export const COIN_DECIMALS = 18;
const SANDBOX_CHAIN_ID = 31337;
const POLL_MS = { sandbox: 200, elsewhere: 1_000 };

/** The node on which throwaway keys and minting are allowed; null on any real chain. */
export function sandboxNode(deployment: Deployment): string | null {
  return deployment.sandbox && deployment.chain_id === SANDBOX_CHAIN_ID ? deployment.rpc_url : null;
}

export function chainName(deployment: Deployment): string {
  return deployment.chain_name ?? `chain ${deployment.chain_id}`;
}

export function coinSymbol(deployment: Deployment): string {
  return deployment.coin_symbol ?? "ETH";
}

export function openWallet(deployment: Deployment, account: Account | Address, transport: Transport): Wallet {
  const node = sandboxNode(deployment);
  const chain = defineChain({
    id: deployment.chain_id,
    name: chainName(deployment),
    nativeCurrency: { name: coinSymbol(deployment), symbol: coinSymbol(deployment), decimals: COIN_DECIMALS },
    rpcUrls: { default: { http: deployment.public_rpc_url ? [deployment.public_rpc_url] : [] } },
    blockExplorers: deployment.explorer_url
      ? { default: { name: "Explorer", url: deployment.explorer_url } }
      : undefined,
  });
  const pollingInterval = node ? POLL_MS.sandbox : POLL_MS.elsewhere;
  return createClient({
    account,
    chain,
    transport: withRetries(transport),
    pollingInterval,
    ccipRead: false,
  });
}

/** Runs the call on the node, so that it throws what the contracts would before anything is signed. */
export async function simulate(wallet: Wallet, request: Call): Promise<void> {
  await call(wallet, request);
}
