// Sends orders and amendments to the queue, by the route that the trader has chosen.

import { computed, signal } from "@preact/signals";
import type { LocalAccount } from "viem";
import { signTypedData } from "viem/actions";
import { Refusal } from "../../money/refusal.ts";
import type { Instruction } from "../../orders/types.ts";
import type { Venue } from "../../protocol/adapter.ts";
import { isSignable } from "../../protocol/bundle.ts";
import { relay } from "../../protocol/relay.ts";
import { simulate } from "../../wallet/client.ts";
import { runTask, transactAndReport, type Report } from "../activity.ts";
import { deployment, markets } from "../exchange.ts";
import { readySession, type Session } from "../session/session.ts";
import { fetchSigning, tradingKey } from "../session/tradingKey.ts";
import { loadItem, storeItem } from "../storage.ts";

const ROUTES = ["transaction", "gasless", "one-click"] as const;
export type Route = (typeof ROUTES)[number];

/** What the relay takes in one bundle. */
export const MAX_BUNDLE_SIZE = 100;

const chosenRoute = signal(ROUTES.find((name) => name === loadItem("route")));
export const route = computed<Route>(() => (deployment.value?.relay && chosenRoute.value) || "transaction");

/** Whether a transaction should also process its requests, where it can, or leave them to a matcher. */
export const wantsInstant = signal(loadItem("instant") !== "no");

export function chooseInstant(isWanted: boolean): void {
  wantsInstant.value = isWanted;
  storeItem("instant", isWanted ? null : "no");
}

export function chooseRoute(chosen: Route): void {
  chosenRoute.value = chosen;
  storeItem("route", chosen);
}

/**
 * Sends the instructions by the chosen route, as a task. `lifetime`, in seconds, becomes an expiry by the
 * chain's clock, since this computer's may be wrong.
 */
export function submit(title: string, instructions: readonly Instruction[], lifetime = 0): Promise<boolean> {
  return runTask(title, async (report) => {
    const session = readySession();
    const { wallet, adapter } = session;
    const [chosen, key] = [route.value, tradingKey.value?.key];
    const isInstant = wantsInstant.value;
    if (chosen === "one-click" && !key) {
      throw new Refusal("One-click trading is off. Turn it on, or send this another way.");
    }
    const expiry = lifetime && (await fetchSigning(wallet.account.address)).time + lifetime;
    const timed = instructions.map((item) => ({ ...item, expiry: BigInt(expiry) }));
    const call = adapter.submit(timed);

    let ids: number[];
    if (chosen === "transaction") {
      const planned = isInstant ? await adapter.submitInstantly(venueOf(session), timed) : call;
      const { logs } = await transactAndReport(wallet, planned, "the transaction", report);
      ids = adapter.queuedIds(logs);
    } else {
      await simulate(wallet, call);
      ids = await signAndRelay(session, chosen === "one-click" ? key : undefined, timed, report);
    }
    const id = ids.at(-1);
    if (id === undefined) throw new Refusal("Nothing was queued: your wallet's chain has no such exchange.");
    return { id, isOrder: timed.at(-1)?.market !== undefined };
  });
}

/** Does a matcher's work, up to and including this request. */
export function processUpTo(id: number): Promise<boolean> {
  return runTask("Process the queue", async (report) => {
    const session = readySession();
    const call = await session.adapter.processQueue(venueOf(session), id);
    if (call) await transactAndReport(session.wallet, call, "the transaction", report);
  });
}

export function venueOf({ wallet, deployment }: Session): Venue {
  return { wallet, contracts: deployment.contracts, markets: markets.value ?? [] };
}

async function signAndRelay(
  { wallet, adapter }: Session,
  key: LocalAccount | undefined,
  instructions: readonly Instruction[],
  report: Report,
): Promise<number[]> {
  if (!instructions.every(isSignable)) {
    throw new Refusal("This market has no symbol for a signature to name. Send a transaction.");
  }
  const account = key ?? wallet.account;
  const [trader, signer] = [wallet.account.address, account.address];
  const { epoch, time } = await fetchSigning(trader, signer);
  const { typedData, body } = adapter.bundle({ trader, signer, epoch, time }, instructions);
  if (account.type !== "local") report("Sign it in your wallet");
  const signature = await signTypedData(wallet, { account, ...typedData });
  report("Waiting for the relay…");
  return relay({ ...body, signature });
}
