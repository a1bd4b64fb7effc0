// Sends orders and amendments to the queue, by the route that the trader has chosen.

import type { LocalAccount } from "viem";
import { signTypedData } from "viem/actions";
import { Refusal } from "../../money/refusal.ts";
import { placesOrder, type Instruction } from "../../orders/types.ts";
import type { Venue } from "../../protocol/adapter.ts";
import { isSignable } from "../../protocol/bundle.ts";
import { relay } from "../../protocol/relay.ts";
import { simulate } from "../../wallet/client.ts";
import { runTask, transactAndReport, type Report, type Task, type TaskDetails } from "../activity.ts";
import { markets } from "../exchange.ts";
import { readySession, type Session } from "../session/session.ts";
import { fetchSigning, tradingKey } from "../session/tradingKey.ts";
import { route, wantsInstant } from "./route.ts";

interface SubmitOptions extends TaskDetails {
  /** Seconds, which become an expiry by the chain's clock, since this computer's may be wrong. */
  lifetime?: number;
  /** Called once the requests have left the page. */
  onSent?: () => void;
}

export const PROCESSING = "Process the queue";

/** Sends the instructions by the chosen route, as a task. */
export function submit(
  title: string,
  instructions: readonly Instruction[],
  { lifetime = 0, onSent, ...details }: SubmitOptions = {},
): Promise<Task["state"]> {
  const work = async (report: Report) => {
    const session = readySession();
    const { wallet, adapter } = session;
    const [chosen, key] = [route.value, tradingKey.value?.key];
    const isInstant = wantsInstant.value;
    if (chosen === "one-click" && !key) {
      throw new Refusal("One-click trading is off. Turn it on, or send this another way.");
    }
    const expiry = lifetime && (await fetchSigning(wallet.account.address)).time + lifetime;
    const guarded = await adapter.guardMoves(venueOf(session), instructions);
    const timed = guarded.map((item) => ({ ...item, expiry: BigInt(expiry) }));
    const call = adapter.submit(timed);

    let ids: number[];
    if (chosen === "transaction") {
      const planned = isInstant ? await adapter.submitInstantly(venueOf(session), timed) : call;
      const { logs } = await transactAndReport(wallet, planned, "the transaction", report, onSent);
      ids = adapter.queuedIds(logs);
    } else {
      await simulate(wallet, call);
      ids = await signAndRelay(session, chosen === "one-click" ? key : undefined, timed, report, onSent);
    }
    const id = ids.at(-1);
    if (id === undefined) throw new Refusal("Nothing was queued: your wallet's chain has no such exchange.");
    return { id, isOrder: placesOrder(timed.at(-1)?.action ?? ""), ids };
  };
  return runTask(title, work, details);
}

/** Does a matcher's work, up to and including this request. */
export function processUpTo(id: number): Promise<Task["state"]> {
  return runTask(PROCESSING, async (report) => {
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
  onSent?: () => void,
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
  const reportWaiting = (isSilent: boolean) =>
    report(
      isSilent
        ? "The relay does not answer, and may have queued this. Asking again…"
        : "Waiting for the relay…",
    );
  reportWaiting(false);
  onSent?.();
  return relay({ ...body, signature }, reportWaiting);
}
