// One-click trading: a key in this browser that the trader lets sign orders until an expiry.

import { computed, effect, signal } from "@preact/signals";
import type { Address, LocalAccount } from "viem";
import { get } from "../../api/http.ts";
import type { Deployment, Signing } from "../../api/models.ts";
import { isUnderWay, runTask, transactAndReport, type Report, type Task } from "../activity.ts";
import { deployment } from "../exchange.ts";
import { poll } from "../polling.ts";
import { storedKey, storedOrNewKey, storeItem } from "../storage.ts";
import { chooseRoute, route } from "../trading/route.ts";
import { readySession, trader, type Session } from "./session.ts";

const TITLES = { grant: "Turn on one-click trading", revoke: "Revoke the trading key" };

/** The connected trader's key, while the chain says that it is in force. */
export const tradingKey = signal<{ key: LocalAccount; expiry: number }>();
export const isChangingKey = computed(() => Object.values(TITLES).some(isUnderWay));
let refresh: (() => Promise<void>) | undefined;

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
      (grant) => {
        // With the key revoked or expired, that route would refuse everything, cancels included.
        if (tradingKey.peek() && !grant && route.peek() === "one-click") chooseRoute("transaction");
        tradingKey.value = grant;
      },
    );
    refresh = poller.refresh;
    return poller.stop;
  });
}

export function grantTradingKey(seconds: number): Promise<Task["state"]> {
  return runTask(TITLES.grant, async (report) => {
    const session = readySession();
    const { wallet, deployment } = session;
    // Stored first, so that a grant never outlives the page's knowledge of it.
    const key = storedOrNewKey(keyName(deployment, wallet.account.address));
    const { time } = await fetchSigning(wallet.account.address);
    await setDelegate(session, key, time + seconds, report);
    await refresh?.();
  });
}

export function revokeTradingKey(key: LocalAccount): Promise<Task["state"]> {
  return runTask(TITLES.revoke, async (report) => {
    const session = readySession();
    const { wallet, deployment } = session;
    await setDelegate(session, key, 0, report);
    storeItem(keyName(deployment, wallet.account.address), null);
    await refresh?.();
  });
}

async function setDelegate({ wallet, adapter }: Session, key: LocalAccount, expiry: number, report: Report) {
  await transactAndReport(wallet, adapter.setDelegate(key.address, expiry), "the transaction", report);
}

function keyName({ chain_id, contracts }: Deployment, account: Address): string {
  return `trading-key:${chain_id}:${contracts.Gateway}:${account}`;
}
