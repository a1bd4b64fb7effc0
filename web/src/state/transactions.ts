import { effect, signal, untracked } from "@preact/signals";
import type { TransactionReceipt } from "viem";
import { transact, type Stage } from "../wallet/transact.ts";
import type { Call, Wallet } from "../wallet/client.ts";
import type { Report } from "./activity.ts";
import { isOnOtherChain } from "./session/session.ts";

/** `purpose` is a noun, such as "the approval". */
export function transactAndReport(
  wallet: Wallet,
  call: Call,
  purpose: string,
  report: Report,
): Promise<TransactionReceipt> {
  const notes = {
    queued: "Waiting for your earlier transaction…",
    sending: wallet.account.type === "local" ? `Sending ${purpose}…` : `Confirm ${purpose} in your wallet`,
    sent: `Waiting for ${purpose} to be mined…`,
    proposed: `Waiting for your wallet to carry out ${purpose}. It may need more signatures.`,
  };
  const stage = signal<Stage>();
  const stop = effect(() => {
    if (!stage.value) return;
    const isUnseen = isOnOtherChain.value && (stage.value === "sent" || stage.value === "proposed");
    const note = isUnseen
      ? `Switch your wallet back to follow ${purpose}, which was sent.`
      : notes[stage.value];
    untracked(() => report(note));
  });
  return transact(wallet, call, (next) => (stage.value = next)).finally(stop);
}
