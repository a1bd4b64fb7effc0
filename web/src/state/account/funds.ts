import type { Address } from "viem";
import type { Token } from "../../api/models.ts";
import { Refusal } from "../../money/refusal.ts";
import { formatTokenAmount } from "../../orders/refusals.ts";
import type { Asset } from "../../orders/swapReview.ts";
import { planApproval, readAllowance } from "../../protocol/tokens.ts";
import type { Wallet } from "../../wallet/client.ts";
import { runTask, transactAndReport, type Report, type Task } from "../activity.ts";
import { readySession, type Session } from "../session/session.ts";

/** For each allowance in use, the end of the last work that waits for it. */
const allowancesInUse = new Map<string, Promise<unknown>>();

export function deposit(asset: Asset, units: bigint): Promise<Task["state"]> {
  return runTask(`Deposit ${formatTokenAmount(asset, units)}`, (report) =>
    approveAndDeposit(readySession(), asset, units, report),
  );
}

export function withdraw(asset: Asset, units: bigint): Promise<Task["state"]> {
  return runTask(`Withdraw ${formatTokenAmount(asset, units)}`, async (report) => {
    const { wallet, adapter } = readySession();
    const call = adapter.withdraw(asset, units, wallet.account.address);
    await transactAndReport(wallet, call, "the withdrawal", report);
  });
}

export async function approveAndDeposit(
  { wallet, adapter }: Session,
  asset: Asset,
  units: bigint,
  report: Report,
): Promise<void> {
  const call = adapter.deposit(asset, units);
  await withAllowance(wallet, call.to, asset, units, report, () =>
    transactAndReport(wallet, call, `the deposit of ${asset.symbol}`, report),
  );
}

/**
 * Approves just this amount, unless the present allowance covers it, and then runs `spend`. An approval replaces the
 * one before it, so work that needs the same allowance waits its turn.
 */
export function withAllowance<Result>(
  wallet: Wallet,
  spender: Address,
  asset: Asset,
  units: bigint,
  report: Report,
  spend: () => Promise<Result>,
): Promise<Result> {
  if (asset.isCoin) return spend();
  const key = [wallet.account.address, asset.address, spender].join();
  const earlier = allowancesInUse.get(key);
  if (earlier) report(`Waiting for your earlier payment of ${asset.symbol}…`);
  const work = () => approve(wallet, spender, asset, units, report).then(spend);
  const done: Promise<Result> = (earlier ?? Promise.resolve()).then(work, work).finally(() => {
    if (allowancesInUse.get(key) === done) allowancesInUse.delete(key);
  });
  allowancesInUse.set(key, done);
  return done;
}

async function approve(wallet: Wallet, spender: Address, token: Token, units: bigint, report: Report) {
  const calls = await planApproval(wallet, token, spender, units);
  for (const call of calls) {
    const purpose =
      call === calls.at(-1) ? `the approval of ${token.symbol}` : "the reset of the old approval";
    await transactAndReport(wallet, call, purpose, report);
  }
  // A wallet lets its user lower the amount, and a token may ignore the call.
  const allowed = calls.length ? await readAllowance(wallet, token, spender) : units;
  if (allowed < units) {
    throw new Refusal(`Only ${formatTokenAmount(token, allowed)} is approved, so this went no further.`);
  }
}
