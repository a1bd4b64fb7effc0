// The deployment and its markets.

import { batch, computed, signal, type Signal } from "@preact/signals";
import { get } from "../api/http.ts";
import type { Deployment, Market } from "../api/models.ts";
import { adapterFor } from "../protocol/versions/index.ts";
import { explain } from "../wallet/errors.ts";
import { pollOrWarn } from "./polling.ts";

export const deployment = signal<Deployment>();
export const markets = signal<Market[]>();

/** The contracts' calls, in the forms of their version. */
export const adapter = computed(() => deployment.value && adapterFor(deployment.value));

// All that the rest of the page may know of that version.
export const hasWorstPrices = computed(() => adapter.value?.policy.hasWorstPrices ?? false);
export const hasCappedFees = computed(() => adapter.value?.policy.hasCappedFees ?? false);
export const canProcess = computed(() => adapter.value?.policy.canProcess ?? false);
export const canReplace = computed(() => adapter.value?.policy.canReplace ?? false);
export const hasVoidOrders = computed(() => adapter.value?.policy.hasVoidOrders ?? false);
export const wrappedCoin = computed(() => adapter.value?.policy.wrappedCoin ?? null);

export const tokens = computed(() => {
  const all = (markets.value ?? []).flatMap((market) => [market.base, market.quote]);
  return [...new Map(all.map((token) => [token.address, token])).values()];
});

export function marketNamed(symbol: string | null | undefined): Market | undefined {
  return markets.value?.find((market) => market.symbol === symbol);
}

export function watchExchange(): void {
  pollOrWarn(
    () => Promise.all([get<Deployment>("deployment"), get<Market[]>("markets")]),
    ([deployed, listed]) =>
      batch(() => {
        setIfChanged(deployment, deployed);
        setIfChanged(markets, listed);
      }),
  );
}

function setIfChanged<Value>(target: Signal<Value>, value: Value): void {
  if (JSON.stringify(target.peek()) !== JSON.stringify(value)) target.value = value;
}

/** Returns a sentence for the trader about any error, a revert of this exchange's contracts included. */
export function explainError(error: unknown): string {
  return explain(error, (data) => adapter.peek()?.explainRevert(data, tokens.peek()));
}
