// Who is trading: a browser wallet, or the sandbox's burner.

import { batch, computed, signal } from "@preact/signals";
import { custom, getAddress, http, type EIP1193Provider } from "viem";
import type { Deployment } from "../../api/models.ts";
import { attempt, Refusal } from "../../money/refusal.ts";
import type { Adapter } from "../../protocol/adapter.ts";
import { chainName, openWallet, sandboxNode, type Wallet } from "../../wallet/client.ts";
import { pinProvider, readWalletStatus, type WalletStatus } from "../../wallet/provider.ts";
import { switchToOwnChain } from "../../wallet/switchChain.ts";
import { adapter, deployment } from "../exchange.ts";
import { loadItem, storedOrNewKey, storeItem } from "../storage.ts";
import { findWallets, type BrowserWallet } from "./discovery.ts";

export interface Session {
  wallet: Wallet;
  deployment: Deployment;
  adapter: Adapter;
}

const BURNER = "burner";
const LAST_USED = "wallet";
const EVENTS = ["accountsChanged", "chainChanged", "connect", "disconnect"] as const;
// The wallet is reconnecting by itself, as MetaMask does when it changes chain.
const TRY_AGAIN_LATER = 1013;

/** The browser wallet in use. It stays chosen while it is locked, so that unlocking it connects it again. */
const chosen = signal<BrowserWallet>();
const walletStatus = signal<WalletStatus>();
const wantsBurner = signal(loadItem(LAST_USED) === BURNER);
let stopListening: (() => void) | undefined;
/** Counts what is learnt of the wallet, so that a slow answer never replaces a newer one. */
let revision = 0;

export const isSandbox = computed(() => Boolean(deployment.value && sandboxNode(deployment.value)));
export const isBurner = computed(() => wantsBurner.value && isSandbox.value);

const wallet = computed(() => {
  if (!deployment.value) return undefined;
  if (isBurner.value) return burner(deployment.value);
  if (!chosen.value || !walletStatus.value) return undefined;
  const [{ provider }, { address }] = [chosen.value, walletStatus.value];
  const known = () => (chosen.peek()?.provider === provider ? walletStatus.peek() : undefined);
  const confirmed = async () => known() && refresh(provider);
  const wanted = { address, chainId: deployment.value.chain_id };
  return openWallet(deployment.value, address, custom(pinProvider(provider, wanted, { known, confirmed })));
});

export const trader = computed(() => wallet.value?.account.address);
export const walletName = computed(() => (isBurner.value ? "Burner" : chosen.value?.info.name));
export const isOnOtherChain = computed(
  () => walletStatus.value !== undefined && walletStatus.value.chainId !== deployment.value?.chain_id,
);

/**
 * Returns the wallet and the contracts that an action needs, or throws why there are none. An action keeps them
 * to its end, whatever is connected meanwhile.
 */
export function readySession(): Session {
  if (!wallet.value || !deployment.value || !adapter.value) throw new Refusal("Connect a wallet first.");
  if (isOnOtherChain.value) throw new Refusal(`Switch your wallet to ${chainName(deployment.value)} first.`);
  return { wallet: wallet.value, deployment: deployment.value, adapter: adapter.value };
}

/** The connected wallet, if it is on the exchange's chain. */
export const readyWallet = computed(() => {
  const session = attempt(readySession);
  return session instanceof Refusal ? undefined : session.wallet;
});

export function burner(deployed: Deployment): Wallet {
  const node = sandboxNode(deployed);
  if (!node) throw new Refusal("A burner wallet and test funds exist on the sandbox only.");
  return openWallet(deployed, storedOrNewKey(BURNER), http(node));
}

/**
 * Starts looking for the browser's wallets. The wallet of the last visit is connected again, with no prompt, if
 * it still shares an account.
 */
export function discoverWallets(): void {
  findWallets((found) => {
    if (chosen.value || loadItem(LAST_USED) !== found.info.rdns) return;
    choose(found, undefined);
    void refresh(found.provider);
  });
  // For a wallet that changed while the trader was in it, and sent no event.
  addEventListener("focus", () => void (chosen.value && refresh(chosen.value.provider)));
}

export async function connectWallet(found: BrowserWallet): Promise<void> {
  await found.provider.request({ method: "eth_requestAccounts" });
  const now = await readWalletStatus(found.provider);
  if (!now) throw new Refusal("The wallet shared no account.");
  choose(found, now);
}

export function connectBurner(): void {
  disconnect();
  wantsBurner.value = true;
  storeItem(LAST_USED, BURNER);
}

export function disconnect(): void {
  stopListening?.();
  revision++;
  batch(() => {
    stopListening = chosen.value = walletStatus.value = undefined;
    wantsBurner.value = false;
  });
  storeItem(LAST_USED, null);
}

export async function switchChain(): Promise<void> {
  const provider = chosen.value?.provider;
  if (wallet.value && provider) await switchToOwnChain(wallet.value).finally(() => refresh(provider));
}

function choose(found: BrowserWallet, now: WalletStatus | undefined): void {
  batch(() => {
    disconnect();
    chosen.value = found;
    walletStatus.value = now;
  });
  storeItem(LAST_USED, found.info.rdns);
  stopListening = listen(found.provider);
}

function listen(provider: EIP1193Provider): () => void {
  const listeners = EVENTS.map((event) => {
    const listener = (detail: unknown) => {
      if (chosen.value?.provider !== provider) return;
      const before = walletStatus.value;
      const isGone =
        event === "disconnect"
          ? (detail as { code?: number } | undefined)?.code !== TRY_AGAIN_LATER
          : event === "accountsChanged" && Array.isArray(detail) && !detail.length;
      if (isGone) {
        setStatus(undefined);
        return;
      }
      // At once, since the wallet may be slow to answer, and the page must not go on as it was meanwhile.
      if (event === "accountsChanged" && before && Array.isArray(detail)) {
        setStatus({ ...before, address: getAddress(String(detail[0])) });
      }
      if (event === "chainChanged" && before) setStatus({ ...before, chainId: Number(detail) });
      void refresh(provider);
    };
    return [event, listener] as const;
  });
  // Some in-app wallets have no events.
  const events: Partial<EIP1193Provider> = provider;
  for (const [event, listener] of listeners) events.on?.(event, listener);
  return () => listeners.forEach(([event, listener]) => events.removeListener?.(event, listener));
}

async function refresh(provider: EIP1193Provider): Promise<WalletStatus | undefined> {
  const asked = ++revision;
  // Some wallets refuse to answer while they are locked.
  const now = await readWalletStatus(provider).catch(() => undefined);
  if (chosen.value?.provider !== provider) return undefined;
  if (asked === revision) setStatus(now);
  return now;
}

function setStatus(now: WalletStatus | undefined): void {
  revision++;
  if (now?.address !== walletStatus.value?.address || now?.chainId !== walletStatus.value?.chainId)
    walletStatus.value = now;
}
