// Reads and transactions go through the wallet's own node, so the page needs none.

import {
  createClient,
  defineChain,
  type Account,
  type Address,
  type Chain,
  type Client,
  type Hex,
  type TransactionReceipt,
  type Transport,
} from "viem";
import {
  addChain,
  call,
  estimateGas,
  sendTransaction,
  switchChain,
  waitForTransactionReceipt,
} from "viem/actions";
import type { Deployment } from "../api/models.ts";
import { Refusal } from "../money/refusal.ts";
import { hasCode } from "./errors.ts";

export type Wallet = Client<Transport, Chain, Account>;

export interface Call {
  to: Address;
  data: Hex;
}

const SANDBOX_CHAIN_ID = 31337;
const UNKNOWN_CHAIN = 4902;
const POLL_MS = { sandbox: 200, elsewhere: 1_000 };
// Before it is mined, a call may come to need a fresh storage slot, or more levels of the book.
const GAS_MARGIN = { percent: 25n, fixed: 100_000n };

let lastSend: Promise<unknown> = Promise.resolve();

/** The node on which throwaway keys and minting are allowed; null on any real chain. */
export function sandboxNode(deployment: Deployment): string | null {
  return deployment.sandbox && deployment.chain_id === SANDBOX_CHAIN_ID ? deployment.rpc_url : null;
}

export function chainName(deployment: Deployment): string {
  return sandboxNode(deployment) ? "Fairbook sandbox" : `chain ${deployment.chain_id}`;
}

export function openWallet(deployment: Deployment, account: Account | Address, transport: Transport): Wallet {
  const node = sandboxNode(deployment);
  const chain = defineChain({
    id: deployment.chain_id,
    name: chainName(deployment),
    nativeCurrency: { name: "Ether", symbol: "ETH", decimals: 18 },
    rpcUrls: { default: { http: node ? [node] : [] } },
  });
  const pollingInterval = node ? POLL_MS.sandbox : POLL_MS.elsewhere;
  return createClient({ account, chain, transport, pollingInterval, ccipRead: false });
}

export async function switchToOwnChain(wallet: Wallet): Promise<void> {
  const { chain } = wallet;
  try {
    await switchChain(wallet, chain);
  } catch (error) {
    if (!hasCode(error, UNKNOWN_CHAIN)) throw error;
    if (!chain.rpcUrls.default.http.length) {
      throw new Refusal(`Your wallet does not know ${chain.name}. Add it in the wallet, then try again.`);
    }
    await addChain(wallet, { chain });
    await switchChain(wallet, chain);
  }
}

/** Throws what the contracts would, before anything is signed. */
export async function rehearse(wallet: Wallet, request: Call): Promise<void> {
  await call(wallet, request);
}

export async function transact(
  wallet: Wallet,
  request: Call,
  onSent?: () => void,
): Promise<TransactionReceipt> {
  // Some wallets drop the revert data from a failed estimate, and keep it for a call.
  await rehearse(wallet, request);
  const estimate = await estimateGas(wallet, { ...request, prepare: false });
  const gas = estimate + (estimate * GAS_MARGIN.percent) / 100n + GAS_MARGIN.fixed;
  const send = () => sendTransaction(wallet, { ...request, gas });
  const hash = await (wallet.account.type === "local" ? inTurn(send) : send());
  onSent?.();

  const replacements: string[] = [];
  const receipt = await waitForTransactionReceipt(wallet, {
    hash,
    timeout: 0,
    onReplaced: ({ reason }) => replacements.push(reason),
  }).catch(() => {
    throw new Refusal(
      `Transaction ${hash} was sent, and its fate is unknown. Check your wallet before you try again.`,
    );
  });
  if (replacements.some((reason) => reason !== "repriced")) {
    throw new Refusal("Your wallet replaced the transaction with another.");
  }
  if (receipt.status === "success") return receipt;
  // A receipt holds no reason, so the same call is asked for one.
  await call(wallet, { ...request, blockNumber: receipt.blockNumber });
  throw new Refusal("The transaction failed on the chain. It spent gas and changed nothing else.");
}

/** A browser wallet numbers its own transactions; two of the burner's at once would share a nonce. */
function inTurn(send: () => Promise<Hex>): Promise<Hex> {
  const sent = lastSend.then(send, send);
  lastSend = sent;
  return sent;
}
