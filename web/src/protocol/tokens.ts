// Calls of ERC-20 tokens, which are the same for every version of the contracts.

import { encodeFunctionData, erc20Abi, parseAbi, type Address } from "viem";
import { readContract } from "viem/actions";
import type { Token } from "../api/models.ts";
import type { Call, Wallet } from "../wallet/client.ts";

export const TestToken = parseAbi(["function mint(address to, uint256 amount)"]);

export function readAllowance(wallet: Wallet, token: Token, spender: Address): Promise<bigint> {
  const args = [wallet.account.address, spender] as const;
  return readContract(wallet, { abi: erc20Abi, address: token.address, functionName: "allowance", args });
}

export function approveCall(token: Token, spender: Address, units: bigint): Call {
  const data = encodeFunctionData({ abi: erc20Abi, functionName: "approve", args: [spender, units] });
  return { to: token.address, data };
}

/** Returns the call that mints one of the sandbox's test tokens. */
export function mintCall(token: Token, to: Address, units: bigint): Call {
  return { to: token.address, data: encodeFunctionData({ abi: TestToken, args: [to, units] }) };
}
