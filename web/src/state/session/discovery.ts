// The browser's wallets: those that announce themselves (EIP-6963), or else `window.ethereum`.

import { computed, signal } from "@preact/signals";
import type { EIP1193Provider } from "viem";

export interface BrowserWallet {
  info: { uuid: string; name: string; rdns: string; icon?: string };
  provider: EIP1193Provider;
}

const INJECTED = { uuid: "injected", rdns: "injected", name: "Browser wallet" };
const POLL_MS = 500;

const announced = signal<BrowserWallet[]>([]);
const injected = signal<BrowserWallet[]>([]);

/**
 * The wallets to offer. `window.ethereum` is often a proxy for an announced wallet, so it is listed only when
 * there is none.
 */
export const browserWallets = computed(() => (announced.value.length ? announced.value : injected.value));

/** Starts looking for wallets, and calls `onFound` once for each. */
export function findWallets(onFound: (wallet: BrowserWallet) => void): void {
  addEventListener("eip6963:announceProvider", (event) => {
    const { info, provider } = (event as CustomEvent<Partial<BrowserWallet> | null>).detail ?? {};
    if (!info || !isProvider(provider)) return;
    // Some wallets make a new uuid for each announcement.
    const isKnown = (known: BrowserWallet) => known.info.uuid === info.uuid || known.provider === provider;
    if (announced.value.some(isKnown)) return;
    announced.value = [...announced.value, { info, provider }];
    onFound({ info, provider });
  });
  dispatchEvent(new Event("eip6963:requestProvider"));

  // An in-app browser may inject its wallet after the page has loaded, with this event or with none.
  const timer = setInterval(look, POLL_MS);
  addEventListener("ethereum#initialized", look);
  look();

  function look(): void {
    const provider = (globalThis as { ethereum?: unknown }).ethereum;
    if (injected.value.length || !isProvider(provider)) return;
    clearInterval(timer);
    injected.value = [{ info: INJECTED, provider }];
    onFound({ info: INJECTED, provider });
  }
}

function isProvider(candidate: unknown): candidate is EIP1193Provider {
  return typeof (candidate as Partial<EIP1193Provider> | null | undefined)?.request === "function";
}
