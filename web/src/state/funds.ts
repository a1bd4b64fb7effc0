import { encodeFunctionData, erc20Abi, type Address } from "viem";
import { readContract } from "viem/actions";
import type { Token } from "../api/models.ts";
import { Account } from "../chain/abi.ts";
import { rehearse, type Wallet } from "../chain/wallet.ts";
import { show, toText } from "../money/decimal.ts";
import { runTask, type Report } from "./activity.ts";
import { readySession } from "./session.ts";
import { transactAndReport } from "./transactions.ts";

export function deposit(token: Token, units: bigint): Promise<boolean> {
  return runTask(`Deposit ${sized(token, units)}`, (report) => {
    const { wallet, deployment } = readySession();
    return approveAndDeposit(wallet, deployment.contracts.Account, token, units, report);
  });
}

export function withdraw(token: Token, units: bigint): Promise<boolean> {
  return runTask(`Withdraw ${sized(token, units)}`, async (report) => {
    const { wallet, deployment } = readySession();
    const data = encodeFunctionData({ abi: Account, functionName: "withdraw", args: [token.address, units] });
    await transactAndReport(wallet, { to: deployment.contracts.Account, data }, "the withdrawal", report);
  });
}

/** It approves just this amount. */
export async function approveAndDeposit(
  wallet: Wallet,
  vault: Address,
  token: Token,
  units: bigint,
  report: Report,
): Promise<void> {
  const approval = (amount: bigint) => ({
    to: token.address,
    data: encodeFunctionData({ abi: erc20Abi, functionName: "approve", args: [vault, amount] }),
  });
  const allowance = await readContract(wallet, {
    abi: erc20Abi,
    address: token.address,
    functionName: "allowance",
    args: [wallet.account.address, vault],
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
  const data = encodeFunctionData({ abi: Account, functionName: "deposit", args: [token.address, units] });
  await transactAndReport(wallet, { to: vault, data }, `the deposit of ${token.symbol}`, report);
}

function sized(token: Token, units: bigint): string {
  return `${show(toText(units, token.decimals))} ${token.symbol}`;
}
