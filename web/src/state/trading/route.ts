// How the trader has chosen to send requests.

import { computed, signal } from "@preact/signals";
import { deployment } from "../exchange.ts";
import { loadItem, storeItem } from "../storage.ts";

const ROUTES = ["transaction", "gasless", "one-click"] as const;
export type Route = (typeof ROUTES)[number];

const chosenRoute = signal(ROUTES.find((name) => name === loadItem("route")));
export const route = computed<Route>(() => (deployment.value?.relay && chosenRoute.value) || "transaction");

/** Whether a transaction should also process its requests, where it can, or leave them to a matcher. */
export const wantsInstant = signal(loadItem("instant") !== "no");

export function chooseInstant(isWanted: boolean): void {
  wantsInstant.value = isWanted;
  storeItem("instant", isWanted ? null : "no");
}

export function chooseRoute(chosen: Route): void {
  chosenRoute.value = chosen;
  storeItem("route", chosen);
}
