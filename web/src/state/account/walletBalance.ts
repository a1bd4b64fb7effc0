// What the wallet holds, of the tokens and of the chain's coin that can stand in for one of them.

import { computed, effect, signal, untracked } from "@preact/signals";
import type { Token } from "../../api/models.ts";
import { toText, toUnits } from "../../money/decimal.ts";
import { Refusal } from "../../money/refusal.ts";
import { shortOfFunds } from "../../orders/refusals.ts";
import type { Asset } from "../../orders/swapReview.ts";
import { coinSymbol } from "../../wallet/client.ts";
import { readCoinBalance, type CoinBalance } from "../../wallet/coinBalance.ts";
import { tasks } from "../activity.ts";
import { deployment, wrappedCoin } from "../exchange.ts";
import { poll } from "../polling.ts";
import { readyWallet } from "../session/session.ts";
import { balanceOf } from "./account.ts";

export const coinBalance = signal<CoinBalance>();
const tasksUnderWay = computed(() => tasks.value.filter(({ state }) => state === "working").length);

/** Returns the chain's coin as an asset, if this token wraps it and the contracts take the coin in its place. */
export function coinFor(token: Token): Asset | undefined {
  const deployed = deployment.value;
  if (!deployed || wrappedCoin.value?.toLowerCase() !== token.address.toLowerCase()) return undefined;
  return { ...token, symbol: coinSymbol(deployed), isCoin: true };
}

/** Returns what the wallet holds of an asset and can spend; undefined while that is unknown. */
export function inWallet(asset: Asset): Pick<CoinBalance, "held" | "spendable"> | undefined {
  if (asset.isCoin) return coinBalance.value;
  const text = balanceOf(asset)?.wallet;
  const held = text === undefined ? text : toUnits(text, asset.decimals);
  return held === undefined ? held : { held, spendable: held };
}

export function checkWalletPays(asset: Asset, units: bigint): void {
  const held = inWallet(asset)?.held;
  if (held === undefined) return;
  if (units > held) {
    throw new Refusal(shortOfFunds(asset, toText(units, asset.decimals), toText(held, asset.decimals)));
  }
  if (asset.isCoin && units === held) throw new Refusal(`Keep some ${asset.symbol} for gas. Max does.`);
}

export function watchCoinBalance(): void {
  effect(() => {
    const wallet = readyWallet.value;
    coinBalance.value = undefined;
    if (!wallet) return;
    const poller = untracked(() =>
      poll(
        () => readCoinBalance(wallet),
        (answer) => (coinBalance.value = answer),
      ),
    );
    const unsubscribe = tasksUnderWay.subscribe(() => void poller.refresh());
    return () => {
      poller.stop();
      unsubscribe();
    };
  });
}
