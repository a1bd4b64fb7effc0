// Who is trading: a browser wallet found by EIP-6963, or the sandbox's burner.

import { computed, signal } from "@preact/signals";
import { custom, getAddress, http, type Address, type EIP1193Provider } from "viem";
import type { Deployment } from "../api/models.ts";
import { chainName, openWallet, sandboxNode, switchToOwnChain, type Wallet } from "../chain/wallet.ts";
import { Refusal } from "../money/refusal.ts";
import { deployment } from "./exchange.ts";
import { storedOrNewKey } from "./keys.ts";
import { recall, remember } from "./storage.ts";

export interface BrowserWallet {
  info: Record<"uuid" | "name" | "icon" | "rdns", string>;
  provider: EIP1193Provider;
}

interface Connection extends BrowserWallet {
  address: Address;
  chainId: number;
}

const BURNER = "burner";
const LAST_USED = "wallet";

export const browserWallets = signal<BrowserWallet[]>([]);
const connection = signal<Connection>();
const wantsBurner = signal(recall(LAST_USED) === BURNER);
let stopListening: (() => void) | undefined;

export const isSandbox = computed(() => Boolean(deployment.value && sandboxNode(deployment.value)));
export const isBurner = computed(() => wantsBurner.value && isSandbox.value);

const wallet = computed(() => {
  if (!deployment.value) return undefined;
  if (isBurner.value) return burner(deployment.value);
  const connected = connection.value;
  return connected && openWallet(deployment.value, connected.address, custom(connected.provider));
});

export const trader = computed(() => wallet.value?.account.address);
export const walletName = computed(() => (isBurner.value ? "Burner" : connection.value?.info.name));
export const isOnOtherChain = computed(
  () => connection.value !== undefined && connection.value.chainId !== deployment.value?.chain_id,
);

/** What any action needs. An action keeps it to its end, whatever is connected meanwhile. */
export function readySession(): { wallet: Wallet; deployment: Deployment } {
  if (!wallet.value || !deployment.value) throw new Refusal("Connect a wallet first.");
  if (isOnOtherChain.value) throw new Refusal(`Switch your wallet to ${chainName(deployment.value)} first.`);
  return { wallet: wallet.value, deployment: deployment.value };
}

export function burner(deployed: Deployment): Wallet {
  const node = sandboxNode(deployed);
  if (!node) throw new Refusal("A burner wallet and test funds exist on the sandbox only.");
  return openWallet(deployed, storedOrNewKey(BURNER), http(node));
}

export function discoverWallets(): void {
  addEventListener("eip6963:announceProvider", (event) => {
    const found = (event as CustomEvent<BrowserWallet>).detail;
    if (browserWallets.value.some(({ info }) => info.uuid === found.info.uuid)) return;
    browserWallets.value = [...browserWallets.value, found];
    // A locked wallet refuses, and is then simply not connected.
    if (recall(LAST_USED) === found.info.rdns) connectWallet(found, "eth_accounts").catch(() => undefined);
  });
  dispatchEvent(new Event("eip6963:requestProvider"));
}

export async function connectWallet(
  chosen: BrowserWallet,
  method: "eth_requestAccounts" | "eth_accounts" = "eth_requestAccounts",
): Promise<void> {
  const { provider, info } = chosen;
  const [address] = await provider.request({ method });
  if (!address) throw new Refusal("The wallet shared no account.");
  const chainId = Number(await provider.request({ method: "eth_chainId" }));
  disconnect();
  connection.value = { ...chosen, address: getAddress(address), chainId };
  remember(LAST_USED, info.rdns);

  const onAccounts = ([next]: string[]) => (next ? amend({ address: getAddress(next) }) : disconnect());
  const onChain = (id: string) => amend({ chainId: Number(id) });
  provider.on("accountsChanged", onAccounts);
  provider.on("chainChanged", onChain);
  stopListening = () => {
    provider.removeListener("accountsChanged", onAccounts);
    provider.removeListener("chainChanged", onChain);
  };
}

export function connectBurner(): void {
  disconnect();
  wantsBurner.value = true;
  remember(LAST_USED, BURNER);
}

export function disconnect(): void {
  stopListening?.();
  stopListening = connection.value = undefined;
  wantsBurner.value = false;
  remember(LAST_USED, null);
}

export async function switchChain(): Promise<void> {
  if (wallet.value) await switchToOwnChain(wallet.value);
}

function amend(change: Partial<Connection>): void {
  if (connection.value) connection.value = { ...connection.value, ...change };
}
