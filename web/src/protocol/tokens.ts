// Calls of ERC-20 tokens, which are the same for every version of the contracts.

import { encodeFunctionData, erc20Abi, parseAbi, type Address } from "viem";
import { call, readContract } from "viem/actions";
import type { Token } from "../api/models.ts";
import type { Call, Wallet } from "../wallet/client.ts";
import { isFinal } from "../wallet/errors.ts";

export const TestToken = parseAbi(["function mint(address to, uint256 amount)"]);

const APPROVALS = parseAbi([
  "function approve(address spender, uint256 amount)",
  "function increaseAllowance(address spender, uint256 amount)",
]);

export function readAllowance(wallet: Wallet, token: Token, spender: Address): Promise<bigint> {
  const args = [wallet.account.address, spender] as const;
  return readContract(wallet, { abi: erc20Abi, address: token.address, functionName: "allowance", args });
}

/**
 * Returns the calls that raise an allowance to `units`, in their order. Tokens differ: USDT changes an allowance only
 * from zero, BNB refuses to set one to zero, and some refuse by returning false.
 */
export async function planApproval(
  wallet: Wallet,
  token: Token,
  spender: Address,
  units: bigint,
): Promise<Call[]> {
  const allowance = await readAllowance(wallet, token, spender);
  if (allowance >= units) return [];
  const callOf = (functionName: "approve" | "increaseAllowance", amount: bigint) => ({
    to: token.address,
    data: encodeFunctionData({ abi: APPROVALS, functionName, args: [spender, amount] }),
  });
  const [approval, reset] = [callOf("approve", units), callOf("approve", 0n)];
  if (!allowance || (await isAccepted(wallet, approval))) return [approval];
  if (await isAccepted(wallet, reset)) return [reset, approval];
  const increase = callOf("increaseAllowance", units - allowance);
  // If nothing works, sending the plain approval gets the token's own reason.
  return [(await isAccepted(wallet, increase)) ? increase : approval];
}

/** Whether the token neither reverts nor returns false. Some return nothing. */
async function isAccepted(wallet: Wallet, request: Call): Promise<boolean> {
  try {
    const { data } = await call(wallet, request);
    return !data || BigInt(data) !== 0n;
  } catch (error) {
    if (isFinal(error)) return false;
    throw error;
  }
}

/** Returns the call that mints one of the sandbox's test tokens. */
export function mintCall(token: Token, to: Address, units: bigint): Call {
  return { to: token.address, data: encodeFunctionData({ abi: TestToken, args: [to, units] }) };
}
