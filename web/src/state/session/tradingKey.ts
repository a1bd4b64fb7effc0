// One-click trading: a key in this browser that the trader lets sign orders until an expiry.

import { effect, signal } from "@preact/signals";
import type { Address, LocalAccount } from "viem";
import { get } from "../../api/http.ts";
import type { Deployment, Signing } from "../../api/models.ts";
import { runTask, transactAndReport, type Report } from "../activity.ts";
import { deployment } from "../exchange.ts";
import { poll } from "../polling.ts";
import { storedKey, storedOrNewKey, storeItem } from "../storage.ts";
import { readySession, trader, type Session } from "./session.ts";

/** The connected trader's key, while the chain says that it is in force. */
export const tradingKey = signal<{ key: LocalAccount; expiry: number }>();
let refresh: (() => void) | undefined;

export function fetchSigning(account: Address, signer = account): Promise<Signing> {
  return get<Signing>(`accounts/${account}/signing`, { signer });
}

export function watchTradingKey(): void {
  effect(() => {
    const [account, deployed] = [trader.value, deployment.value];
    tradingKey.value = undefined;
    if (!account || !deployed) return;
    const poller = poll(
      async () => {
        const key = storedKey(keyName(deployed, account));
        if (!key) return undefined;
        const { delegate_expiry: expiry, time } = await fetchSigning(account, key.address);
        return expiry !== null && expiry > time ? { key, expiry } : undefined;
      },
      (grant) => (tradingKey.value = grant),
    );
    refresh = poller.refresh;
    return poller.stop;
  });
}

export function grantTradingKey(seconds: number): Promise<boolean> {
  return runTask("Turn on one-click trading", async (report) => {
    const session = readySession();
    const { wallet, deployment } = session;
    // Stored first, so that a grant never outlives the page's knowledge of it.
    const key = storedOrNewKey(keyName(deployment, wallet.account.address));
    const { time } = await fetchSigning(wallet.account.address);
    await setDelegate(session, key, time + seconds, report);
  });
}

export function revokeTradingKey(key: LocalAccount): Promise<boolean> {
  return runTask("Revoke the trading key", async (report) => {
    const session = readySession();
    const { wallet, deployment } = session;
    await setDelegate(session, key, 0, report);
    storeItem(keyName(deployment, wallet.account.address), null);
  });
}

async function setDelegate({ wallet, adapter }: Session, key: LocalAccount, expiry: number, report: Report) {
  await transactAndReport(wallet, adapter.setDelegate(key.address, expiry), "the transaction", report);
  refresh?.();
}

function keyName({ chain_id, contracts }: Deployment, account: Address): string {
  return `trading-key:${chain_id}:${contracts.Gateway}:${account}`;
}
