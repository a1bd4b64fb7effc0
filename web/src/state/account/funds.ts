import type { Address } from "viem";
import type { Token } from "../../api/models.ts";
import { formatTokenAmount } from "../../orders/refusals.ts";
import type { Asset } from "../../orders/swapReview.ts";
import { approveCall, readAllowance } from "../../protocol/tokens.ts";
import { simulate, type Wallet } from "../../wallet/client.ts";
import { runTask, transactAndReport, type Report } from "../activity.ts";
import { readySession, type Session } from "../session/session.ts";

export function deposit(asset: Asset, units: bigint): Promise<boolean> {
  return runTask(`Deposit ${formatTokenAmount(asset, units)}`, (report) =>
    approveAndDeposit(readySession(), asset, units, report),
  );
}

export function withdraw(asset: Asset, units: bigint): Promise<boolean> {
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
  if (!asset.isCoin) await approve(wallet, call.to, asset, units, report);
  await transactAndReport(wallet, call, `the deposit of ${asset.symbol}`, report);
}

/** Approves just this amount, unless the present allowance covers it. */
export async function approve(
  wallet: Wallet,
  spender: Address,
  token: Token,
  units: bigint,
  report: Report,
): Promise<void> {
  const approval = (amount: bigint) => approveCall(token, spender, amount);
  const allowance = await readAllowance(wallet, token, spender);
  if (allowance < units) {
    // Some tokens, such as USDT, change an allowance only from zero.
    if (allowance > 0n) {
      await simulate(wallet, approval(units)).catch(() =>
        transactAndReport(wallet, approval(0n), "the reset of the old approval", report),
      );
    }
    await transactAndReport(wallet, approval(units), `the approval of ${token.symbol}`, report);
  }
}
