import { seenToChargeLimit } from "../wallet/gas.ts";
import { loadItem, storeItem } from "./storage.ts";

const NAME = "charges-gas-limit";

/** Keeps for later visits that the chain charges the whole gas limit, since learning it costs a transaction. */
export function rememberGasCharging(): void {
  seenToChargeLimit.value = Number(loadItem(NAME)) || undefined;
  seenToChargeLimit.subscribe((chainId) => chainId && storeItem(NAME, String(chainId)));
}
