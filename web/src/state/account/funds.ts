import { encodeFunctionData, erc20Abi, type Address } from "viem";
import { readContract } from "viem/actions";
import type { Token } from "../../api/models.ts";
import { sized } from "../../orders/refusals.ts";
import type { Asset } from "../../orders/swapReview.ts";
import { Account } from "../../protocol/abi.ts";
import { rehearse, type Wallet } from "../../wallet/client.ts";
import { runTask, transactAndReport, type Report } from "../activity.ts";
import { readySession } from "../session/session.ts";

export function deposit(token: Asset, units: bigint): Promise<boolean> {
  return runTask(`Deposit ${sized(token, units)}`, async (report) => {
    const { wallet, deployment } = readySession();
    const vault = deployment.contracts.Account;
    if (!token.isCoin) return approveAndDeposit(wallet, vault, token, units, report);
    const data = encodeFunctionData({ abi: Account, functionName: "depositCoin", args: [token.address] });
    await transactAndReport(
      wallet,
      { to: vault, data, value: units },
      `the deposit of ${token.symbol}`,
      report,
    );
  });
}

export function withdraw(token: Asset, units: bigint): Promise<boolean> {
  return runTask(`Withdraw ${sized(token, units)}`, async (report) => {
    const { wallet, deployment } = readySession();
    const args = [token.address, units] as const;
    const data = token.isCoin
      ? encodeFunctionData({
          abi: Account,
          functionName: "withdrawCoin",
          args: [...args, wallet.account.address],
        })
      : encodeFunctionData({ abi: Account, functionName: "withdraw", args });
    await transactAndReport(wallet, { to: deployment.contracts.Account, data }, "the withdrawal", report);
  });
}

export async function approveAndDeposit(
  wallet: Wallet,
  vault: Address,
  token: Token,
  units: bigint,
  report: Report,
): Promise<void> {
  await approve(wallet, vault, token, units, report);
  const data = encodeFunctionData({ abi: Account, functionName: "deposit", args: [token.address, units] });
  await transactAndReport(wallet, { to: vault, data }, `the deposit of ${token.symbol}`, report);
}

/** It approves just this amount, unless the present allowance covers it. */
export async function approve(
  wallet: Wallet,
  spender: Address,
  token: Token,
  units: bigint,
  report: Report,
): Promise<void> {
  const approval = (amount: bigint) => ({
    to: token.address,
    data: encodeFunctionData({ abi: erc20Abi, functionName: "approve", args: [spender, amount] }),
  });
  const allowance = await readContract(wallet, {
    abi: erc20Abi,
    address: token.address,
    functionName: "allowance",
    args: [wallet.account.address, spender],
  });
  if (allowance < units) {
    // Some tokens, such as USDT, change an allowance only from zero.
    if (allowance > 0n) {
      await rehearse(wallet, approval(units)).catch(() =>
        transactAndReport(wallet, approval(0n), "the reset of the old approval", report),
      );
    }
    await transactAndReport(wallet, approval(units), `the approval of ${token.symbol}`, report);
  }
}
