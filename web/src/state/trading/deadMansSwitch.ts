// The connected account's dead man's switch, which a bot may set as well as this page.

import { computed, effect, signal } from "@preact/signals";
import { get } from "../../api/http.ts";
import type { Switch } from "../../api/models.ts";
import { describeLifetime } from "../../orders/lifetimes.ts";
import { openOrders, requests } from "../account/account.ts";
import type { Task } from "../activity.ts";
import { hasVoidOrders } from "../exchange.ts";
import { pollOrWarn } from "../polling.ts";
import { trader } from "../session/session.ts";
import { submit } from "./submit.ts";

/** Undefined while it is unknown, and where the contracts have none. */
export const deadMansSwitch = signal<Switch>();

/** It changes when the account's stream shows that the switch was set, or may have fired. */
const hint = computed(() => {
  const set = requests.value?.find(({ type, result }) => type === "cancel_after" && result !== null);
  return [set?.id, openOrders.value?.some((order) => order.void)].join();
});

/** Sets the switch to run out in so many seconds. Zero turns it off. */
export function setSwitch(seconds: number): Promise<Task["state"]> {
  const title = seconds
    ? `Set the dead man's switch to run out ${describeLifetime(seconds).toLowerCase()}`
    : "Turn off the dead man's switch";
  return submit(title, [{ action: "cancel_after" }], { lifetime: seconds });
}

export function watchSwitch(): void {
  effect(() => {
    const account = trader.value;
    deadMansSwitch.value = undefined;
    if (!account || !hasVoidOrders.value) return;
    const poller = pollOrWarn(
      () => get<Switch>(`accounts/${account}/switch`),
      (answer) => (deadMansSwitch.value = answer),
    );
    const stopWatching = hint.subscribe(() => void poller.refresh());
    return () => [poller.stop, stopWatching].forEach((stop) => stop());
  });
}
