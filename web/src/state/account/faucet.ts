// Test funds, on the sandbox only.

import { signal } from "@preact/signals";
import { parseEther } from "viem";
import { setBalance } from "viem/actions";
import type { Market } from "../../api/models.ts";
import { toUnits } from "../../money/decimal.ts";
import { tokensPerUnit } from "../../orders/context.ts";
import { mintCall } from "../../protocol/tokens.ts";
import { transact } from "../../wallet/transact.ts";
import { runTask } from "../activity.ts";
import { burner, isBurner, readySession } from "../session/session.ts";
import { refreshBalances } from "./account.ts";
import { approveAndDeposit } from "./funds.ts";

const GAS_MONEY = parseEther("10000");
const GRANT = { base: "20", quote: "50000" };

export const isFunding = signal(false);

/**
 * Gives the connected wallet gas and the market's two tokens. The burner mints, which spares a browser wallet
 * the prompts. Half of its own funds go straight to the vault.
 */
export async function getTestFunds(market: Market): Promise<void> {
  isFunding.value = true;
  await runTask("Get test funds", async (report) => {
    const session = readySession();
    const { wallet, deployment } = session;
    const [minter, deposits] = [burner(deployment), isBurner.value];
    for (const address of new Set([minter.account.address, wallet.account.address])) {
      await setBalance(
        minter.extend(() => ({ mode: "anvil" as const })),
        { address, value: GAS_MONEY },
      );
    }
    for (const side of ["quote", "base"] as const) {
      const token = market[side];
      const units = toUnits(GRANT[side], token.decimals) * (side === "base" ? tokensPerUnit(market) : 1n);
      report(`Minting ${token.symbol}…`);
      await transact(minter, mintCall(token, wallet.account.address, units));
      if (deposits) await approveAndDeposit(session, token, units / 2n, report);
      refreshBalances();
    }
  });
  isFunding.value = false;
}
