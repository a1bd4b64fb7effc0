import type { TransactionReceipt } from "viem";
import { transact, type Call, type Wallet } from "../chain/wallet.ts";
import type { Report } from "./activity.ts";

/** `purpose` is a noun, such as "the approval". */
export function transactAndReport(
  wallet: Wallet,
  call: Call,
  purpose: string,
  report: Report,
): Promise<TransactionReceipt> {
  report(wallet.account.type === "local" ? `Sending ${purpose}…` : `Confirm ${purpose} in your wallet`);
  return transact(wallet, call, () => report(`Waiting for ${purpose} to be mined…`));
}
