// Sends orders and amendments to the queue, by the route that the trader has chosen.

import { computed, signal } from "@preact/signals";
import { parseEventLogs, type LocalAccount } from "viem";
import { signTypedData } from "viem/actions";
import type { Deployment } from "../../api/models.ts";
import { Refusal } from "../../money/refusal.ts";
import type { Instruction } from "../../orders/types.ts";
import { Sequencer } from "../../protocol/abi.ts";
import { isSignable, typedBundle } from "../../protocol/bundle.ts";
import { planInstant, planProcessing, type Venue } from "../../protocol/instant.ts";
import { encodeSubmit } from "../../protocol/instructions.ts";
import { relay } from "../../protocol/relay.ts";
import { rehearse, type Wallet } from "../../wallet/client.ts";
import { runTask, transactAndReport, type Report } from "../activity.ts";
import { deployment, markets } from "../exchange.ts";
import { readySession } from "../session/session.ts";
import { signingTerms, tradingKey } from "../session/tradingKey.ts";
import { recall, remember } from "../storage.ts";

const ROUTES = ["transaction", "gasless", "one-click"] as const;
export type Route = (typeof ROUTES)[number];

/** What the relay takes in one bundle. */
export const MOST_AT_ONCE = 100;

const chosenRoute = signal(ROUTES.find((name) => name === recall("route")));
export const route = computed<Route>(() => (deployment.value?.relay && chosenRoute.value) || "transaction");

/** Whether the contracts let a trader's own transaction process the queue. */
export const canProcess = computed(() => deployment.value?.features.includes("instant") ?? false);
/** Whether a transaction does so, or leaves its requests to a matcher. */
export const wantsInstant = signal(recall("instant") !== "no");

export function chooseInstant(isWanted: boolean): void {
  wantsInstant.value = isWanted;
  remember("instant", isWanted ? null : "no");
}

export function chooseRoute(chosen: Route): void {
  chosenRoute.value = chosen;
  remember("route", chosen);
}

/** `lifetime`, in seconds, becomes an expiry by the chain's clock, since this computer's may be wrong. */
export function submit(title: string, instructions: readonly Instruction[], lifetime = 0): Promise<boolean> {
  return runTask(title, async (report) => {
    const { wallet, deployment } = readySession();
    const [chosen, key] = [route.value, tradingKey.value?.key];
    const isInstant = canProcess.value && wantsInstant.value;
    if (chosen === "one-click" && !key) {
      throw new Refusal("One-click trading is off. Turn it on, or send this another way.");
    }
    const expiry = lifetime && (await signingTerms(wallet.account.address)).time + lifetime;
    const timed = instructions.map((item) => ({ ...item, expiry: BigInt(expiry) }));
    const call = { to: deployment.contracts.Sequencer, data: encodeSubmit(timed) };

    let ids: number[];
    if (chosen === "transaction") {
      const planned = isInstant ? await planInstant(venueOf(wallet, deployment), timed) : call;
      const { logs } = await transactAndReport(wallet, planned, "the transaction", report);
      ids = parseEventLogs({ abi: Sequencer, logs }).map((log) => Number(log.args.requestId));
    } else {
      await rehearse(wallet, call);
      ids = await signAndRelay(wallet, deployment, chosen === "one-click" ? key : undefined, timed, report);
    }
    const id = ids.at(-1);
    if (id === undefined) throw new Refusal("Nothing was queued: your wallet's chain has no such exchange.");
    return { id, isOrder: timed.at(-1)?.market !== undefined };
  });
}

/** Does a matcher's work, up to and including this request. */
export function processUpTo(id: number): Promise<boolean> {
  return runTask("Process the queue", async (report) => {
    const { wallet, deployment } = readySession();
    const call = await planProcessing(venueOf(wallet, deployment), id);
    if (call) await transactAndReport(wallet, call, "the transaction", report);
  });
}

export function venueOf(wallet: Wallet, { contracts }: Deployment): Venue {
  return { wallet, contracts, markets: markets.value ?? [] };
}

async function signAndRelay(
  wallet: Wallet,
  deployed: Deployment,
  key: LocalAccount | undefined,
  instructions: readonly Instruction[],
  report: Report,
): Promise<number[]> {
  if (!instructions.every(isSignable)) {
    throw new Refusal("This market has no symbol for a signature to name. Send a transaction.");
  }
  const account = key ?? wallet.account;
  const parties = { trader: wallet.account.address, signer: account.address };
  const bundle = typedBundle(
    deployed,
    parties,
    instructions,
    await signingTerms(parties.trader, parties.signer),
  );
  if (account.type !== "local") report("Sign it in your wallet");
  const signature = await signTypedData(wallet, { account, ...bundle });
  report("Waiting for the relay…");
  const requests = bundle.message.requests.map(({ worstPrice, ...rest }) => ({
    ...rest,
    worst_price: worstPrice,
  }));
  return relay({ ...bundle.message, requests, signature });
}
