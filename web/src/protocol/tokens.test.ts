import assert from "node:assert/strict";
import { test } from "node:test";
import { custom, decodeFunctionData, pad, parseAbi, toHex, zeroAddress, type Hex } from "viem";
import type { Deployment } from "../api/models.ts";
import { openWallet } from "../wallet/client.ts";
import { planApproval } from "./tokens.ts";

const ABI = parseAbi([
  "function allowance(address, address)",
  "function approve(address, uint256)",
  "function increaseAllowance(address, uint256)",
]);
const [YES, NO, NOTHING] = [pad("0x01"), pad("0x00"), "0x"] as const;

/** Plans an approval of 10. `answer` is what the token returns for a call, and undefined for a revert. */
async function plan(allowance: number, answer: (call: string) => Hex | undefined): Promise<string[]> {
  const nameOf = (data: Hex) => {
    const { functionName, args } = decodeFunctionData({ abi: ABI, data });
    return functionName === "allowance" ? functionName : `${functionName} ${String(args[1])}`;
  };
  function request({ params: [{ data }] }: { params: [{ data: Hex }] }) {
    const found = nameOf(data) === "allowance" ? pad(toHex(allowance)) : answer(nameOf(data));
    return found ? Promise.resolve(found) : Promise.reject(new Error("execution reverted"));
  }
  const wallet = openWallet({ chain_id: 1 } as Deployment, zeroAddress, custom({ request }));
  const token = { symbol: "T", address: zeroAddress, decimals: 0 };
  return (await planApproval(wallet, token, zeroAddress, 10n)).map(({ data }) => nameOf(data));
}

test("an allowance is raised in the way that the token takes", async () => {
  assert.deepEqual(await plan(10, () => undefined), []);
  assert.deepEqual(await plan(3, () => NOTHING), ["approve 10"]);
  assert.deepEqual(await plan(3, (call) => (call === "approve 0" ? undefined : YES)), ["approve 10"]);
  for (const refused of [undefined, NO]) {
    assert.deepEqual(await plan(3, (call) => (call === "approve 10" ? refused : YES)), [
      "approve 0",
      "approve 10",
    ]);
    assert.deepEqual(await plan(3, (call) => (call.startsWith("approve") ? refused : YES)), [
      "increaseAllowance 7",
    ]);
    assert.deepEqual(await plan(3, () => refused), ["approve 10"]);
  }
});
